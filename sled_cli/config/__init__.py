"""Every option, declared once, with a file for each command. Flags, YAML keys and Python arguments are made from these.

Nothing here imports NumPy, so that `--help` is quick.
"""
