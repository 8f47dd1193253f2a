"""The shape of a finding's change. It is found after the test, and apart from it, so it serves every method.

measures.py measures one labelling. evidence.py sets the true labels against relabellings of its own, with blocks.py's
search for genes whose links changed together. rule.py weighs that evidence, and names the shape.
naming.py takes a module through these steps.
"""
