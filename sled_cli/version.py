VERSION = "0.2.0"
# Of result folders, shards and checkpoints. A change needs a migration; see docs/development.md.
FORMAT_VERSION = 2
