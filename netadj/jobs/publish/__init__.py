"""``netadj publish``."""
