"""Matches ids that a tool has altered on one side, wherever only one reading is possible."""
