"""The statistics, a file per method. Matrices are samples by genes; labels are True for cases."""
