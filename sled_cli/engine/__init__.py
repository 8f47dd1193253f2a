"""The compiled kernels, and the only importer of Numba and llvmlite."""
