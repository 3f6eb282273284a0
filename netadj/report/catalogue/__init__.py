"""A published catalogue as sheets to print and as KML."""
