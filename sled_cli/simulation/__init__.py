"""Simulated studies with a known difference."""
