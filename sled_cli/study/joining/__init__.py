"""Brings the groups together in one matrix, from one file and a sheet or from two files."""
