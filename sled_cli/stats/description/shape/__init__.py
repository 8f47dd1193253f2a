"""The shape of a finding's change. It is found after the test, and apart from it, so it serves every method.

measures.py measures one labelling, with blocks.py's search for genes whose links changed together. evidence.py sets the
true labels against relabellings of its own. rule.py weighs that evidence, and names the shape.
"""
