"""What is done to the values before any method sees them."""
