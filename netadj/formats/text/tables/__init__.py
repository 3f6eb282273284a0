"""What the columns of a table mean: their names and units, times, positions, and those left over."""
