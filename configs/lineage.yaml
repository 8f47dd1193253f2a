# T-cell against B-cell leukemias, in half of the patients. The tutorial builds modules here, tests them, and
# replicates them in the other half.
expression: ../example_data/expression.tsv.gz
samples: ../example_data/discovery.tsv
group-column: lineage
case: T
control: B
