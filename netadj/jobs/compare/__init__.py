"""``netadj compare``."""
