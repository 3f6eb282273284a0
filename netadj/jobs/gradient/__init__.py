"""``netadj gradient``."""
