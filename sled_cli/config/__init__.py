"""Every option, declared once, with a file for each command. Flags, YAML keys and Python arguments are made from these.

Checkpoints depend on the options' names and defaults. run.json and `--help` show the order of the fields, which follows
from that of a class's bases, the last base first.

Importing this package must not import NumPy, so that `--help` is quick.
"""
