"""The parts of every page: its tables, its templates, and the names of the users' files."""
