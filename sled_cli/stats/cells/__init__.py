"""Co-expression among each donor's cells, with the donor as the unit. docs/cells.md has the definitions.

A *donor* here is one sample of the study: the cells that one person has in one group and one level of --by.

1. evening.py says which share of its reads each cell keeps, and thinning.py draws them.
2. reduction.py turns a donor's counts into correlations, and table.py keeps them. No later step sees a cell.
3. donors.py compares one module's matrices under any labelling, and features.py measures the difference.
4. methods/of_donors/ makes statistics of that.

data.py is what the rest of sled sees. It describes a finding with ties.py, shapes.py and effect_sizes.py.
"""
