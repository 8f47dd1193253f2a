# BCR/ABL against NEG leukemias, in all ten modules of the example data. `make example` runs this.
cases: ../example_data/cases.parquet
controls: ../example_data/controls.parquet
modules: ../example_data/modules.tsv
method: [adaptive, sled]
sparsity: 0.3
report-modules: 1
