"""``netadj calibrate``."""
