"""From bytes to typed cells: encodings, rows, numbers, times and workbooks."""
