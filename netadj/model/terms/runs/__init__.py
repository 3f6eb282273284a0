"""The unknowns of a run: its offset, and all that moves its zero."""
