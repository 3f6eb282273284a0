"""Points, instruments, edits, layouts and tide files."""
