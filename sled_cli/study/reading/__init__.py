"""From what formats/ gives to a sheet, or to a matrix of genes by samples."""
