"""Evening: the better measured group gives up data at random, until the groups are measured alike.

A permutation test asks whether the groups are exchangeable, and groups that were measured differently are not, whatever
their co-expression. Each thing that can be uneven has a file here. Its stage follows the seed, does nothing unless the
groups differ by more than relabelling explains, and records an `Evening`. stages/order.py runs each where its data are
in the right state: samples before the design is fixed, reads before the logs, and gaps before they are filled.
"""
