"""What is done to the values before any method sees them. Start with alignment.py, which every test goes through.

Before that, a study may need its gaps filled (gaps.py), its covariates removed (covariates.py), or its trait made into
two groups (trait.py). levelling.py has the arithmetic of alignment, and thinning.py that of evening the gaps.
"""
