"""Other published tests, for comparison."""
