"""Readings grouped into runs and setups, and how steady those were."""
