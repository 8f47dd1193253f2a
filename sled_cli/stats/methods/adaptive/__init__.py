"""The adaptive test: several views of the difference at once, paid for by permutation, with a test for each gene."""
