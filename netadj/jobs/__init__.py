"""A file or folder for each command: it reads the inputs, calls the layers below, and returns a result to write."""
