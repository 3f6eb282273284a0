"""Dates, times of day and zones as people spell them."""
