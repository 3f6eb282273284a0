"""The network, its datum and its unknowns. Nothing here opens a file or prints."""
