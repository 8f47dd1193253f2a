"""What is done to the joined samples, a file for each stage. order.py lists them."""
