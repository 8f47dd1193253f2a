"""The shape of a finding's change. It is found after the test, and apart from it, so it serves every method.

evidence.py measures what speaks for each shape, against relabellings of its own. blocks.py is its search for genes
whose links changed together. rule.py weighs the evidence, and names the shape.
"""
