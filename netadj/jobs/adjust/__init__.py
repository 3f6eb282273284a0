"""``netadj adjust``."""
