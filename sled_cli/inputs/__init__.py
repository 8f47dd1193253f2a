"""Files in, a validated Study out."""
