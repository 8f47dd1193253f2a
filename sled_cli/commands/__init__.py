"""A function per command, and the Python API."""
