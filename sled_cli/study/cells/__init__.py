"""Single cells, for `--cells`. They become a draft whose samples are donors, so the usual design and stages apply.

`reading.py` finds the counts, and `sheet_joining.py` what is known of each cell. `selection.py` chooses the cells,
and `joining.py` gathers them into samples. The stages follow, in the order of stages/order.py. `summing.py` makes the
first pass over the counts, which is all that pseudobulk needs. For `within`, `holding.py` makes the second, and
`reducing.py` lets go of the cells.
"""
