"""What a finding consists of. Nothing here changes a p-value.

Start with leverage.py, which ranks its genes. change.py says what happened to their correlations, influence.py whether
a few samples carry it, and overlap.py whether another gene set tells the same story.
"""
