"""Bytes to a table, a file per format. Nothing here knows of cases and controls."""
