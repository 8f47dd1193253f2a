"""Runs blocks of permutations on a pool, in shards or on Dask, with checkpoints."""
