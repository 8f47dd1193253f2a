# What the R package's sLED(X, Y) does by default, with X the controls. Add the input files as flags.
relation: covariance
sparsity: 0.2
permutations: 100
align: none
solver: pmd
