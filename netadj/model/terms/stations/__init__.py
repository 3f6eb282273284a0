"""The unknowns of a station: its gravity, its rate and its vertical gradient."""
