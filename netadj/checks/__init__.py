"""A file for each diagnosis. Nothing here opens a file or prints."""
