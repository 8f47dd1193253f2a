"""A function per command: plan, run, collect."""
