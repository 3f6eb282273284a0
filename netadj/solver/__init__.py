"""Sparse least squares with robust weights. It knows nothing of gravity."""
