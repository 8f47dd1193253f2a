"""The methods that can compare donors' correlation matrices, for `--cells within`. stats/cells/ has the arithmetic."""
