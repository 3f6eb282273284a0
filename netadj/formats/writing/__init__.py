"""Tables to text, and sets of files to a folder."""
