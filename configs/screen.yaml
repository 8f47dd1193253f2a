# Every module of the example, with several settings combined into one p-value for each.
cases: ../example_data/cases.parquet
controls: ../example_data/controls.parquet
modules: ../example_data/modules.tsv
sparsity: [0.25, 0.3, 0.5]
whiten: both
permutations: 2000
