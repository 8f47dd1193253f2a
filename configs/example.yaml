# BCR/ABL against NEG leukemias, in one module of 35 red-cell genes. `make example` runs this.
# It is the best of ten modules, picked to show a report with something in it. screen.yaml is the fair test.
cases: ../example_data/cases.parquet
controls: ../example_data/controls.parquet
modules: ../example_data/modules.tsv
select: purple
sparsity: 0.3
permutations: 10000
