"""Builds modules from a co-expression network, by the steps of WGCNA.

Start with network.py, which gives the distances between genes. tree_cut.py cuts their tree into branches, and
clustering.py makes modules of those.
"""
