# The settings of the paper's application (section 4.1). Add the input files as flags.
relation: correlation
sparsity: 0.1
permutations: 1000
