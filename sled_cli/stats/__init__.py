"""The statistics. Matrices are samples by genes; labels are True for cases."""
