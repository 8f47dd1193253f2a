"""Measurements of speed, memory, size and power. Each script runs as `python -m benchmarks.NAME`."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["MKL_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
