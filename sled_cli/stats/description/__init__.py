"""What a finding consists of. Nothing here changes a module's p-value.

shape/ says what kind of change it is, and effect_sizes.py how large. ties.py has each gene's tie to its module.
leverage.py ranks the genes, and change.py describes the top ones. influence.py asks whether a few samples carry the
finding, and overlap.py whether another gene set tells the same story.
"""
