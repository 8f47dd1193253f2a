# BCR/ABL against NEG leukemias, in one module of 37 myeloid genes. `make example` runs this.
# It is the best of the ten modules in screen.yaml, and does not pass once that choice is allowed for:
# see docs/tutorial.md.
cases: ../example_data/cases.parquet
controls: ../example_data/controls.parquet
modules: ../example_data/modules.tsv
select: magenta
sparsity: [0.25, 0.3, 0.5]
whiten: both
permutations: 2000
