"""Builds modules from a co-expression network."""
