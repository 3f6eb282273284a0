"""A file for each meter's dump."""
