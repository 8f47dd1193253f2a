"""The tests. method.py says what one is, and registry.py lists them."""
