"""Observations that people wrote down: tables and fixed-width records."""
