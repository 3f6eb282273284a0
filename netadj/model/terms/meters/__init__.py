"""The unknowns of a meter: its factor, its periodic errors, its biases and its coefficients."""
