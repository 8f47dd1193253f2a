VERSION = "0.3.0"
# Of result folders, shards and checkpoints. A change needs a migration; see docs/development.md.
FORMAT_VERSION = 3
