"""Arrays in, arrays out. Matrices are samples by genes; labels are True for cases."""
