"""sLED (Zhu, Lei, Devlin and Roeder 2017). Start with plain.py, which states the statistic in a page.

method.py has the engine compute it. sparsity.py says how sparse its vectors are, and whitening.py is an addition to
the published test. costs.py and wording.py change no result.
"""
