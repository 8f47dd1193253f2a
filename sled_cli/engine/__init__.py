"""The compiled kernels, and the only importer of Numba and llvmlite.

A *labelling* says which samples are cases, and its D is the cases' gene-gene matrix less the controls'. A *stack* holds
the D of several labellings, which are its *members*. "By member and gene" gives an array's axes in order. The two
*ends* of a spectrum are the top of D, at index 0, and the top of -D, at index 1.

sparse_statistics.py is the place to start. It takes stacks from a pool (pool.py or scored_pool.py), finds their extreme
eigenvectors (lanczos.py), and gives those to a solver (pmd.py, fantope.py or sparse_eigenvalue.py).
"""
