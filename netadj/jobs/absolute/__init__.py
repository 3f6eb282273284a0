"""``netadj absolute``."""
