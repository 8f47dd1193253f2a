# Every key of `sled run`, at its default. An empty key is unset. Paths are relative to this file.

# The data: two files ...
cases:                  # the cases' matrix
controls:               # the controls' matrix
# ... or one file and a sheet.
expression:             # one matrix with both groups
samples:                # the sample sheet; with two files, it supplies the design's columns
group-column:           # the sheet's column of groups
case:                   # the cases' value in that column
control:                # the controls' value
groups:                 # or three or more values, such as [a, b, c]
trait:                  # or a column of numbers, in place of any groups
by:                     # test within each level of this column

# Reading. The empty ones are detected; set them when sled asks.
genes-in:               # rows or columns
sample-column:          # the sheet's column of sample ids
decimal:                # point or comma
encoding:               # the code page of text that is not Unicode, such as cp1250
worksheet:              # the matrix's worksheet in an xlsx file
layer:                  # a layer of an h5ad file, or raw, in place of X
object:                 # the matrix's name in an .RData file
long: []                # a long table's columns: [sample, gene, value]
gene-column:            # the matrix's column or header row of ids
symbol-column:          # and of symbols
annotation: []          # columns that are not data
data-columns: []        # columns that are, though taken for annotation
measure:                # which of each sample's columns to read, such as iBAQ
keep-flagged: false     # keep decoys, contaminants and calibrators
exact-ids: false        # match no altered ids
set-layout:             # gmt, table, columns or gmx
set-columns: []         # a table of sets' columns: [gene, set]
transform: none         # none, counts (for raw RNA-seq counts), log2 (of x + 1) or log-cpm
missing: drop-genes     # drop-genes, impute or error
missing-value:          # a number that means "not measured", such as 0
duplicates: max-mean    # max-mean, mean, sum or error

# The design: columns of the sheet.
covariates: []          # regressed out, such as [age, sex]
remove-factors: 0       # regress out this many principal components of all genes
categorical: []         # those covariates whose numbers are labels
strata: []              # permute only within these
subject:                # move a subject's samples together, or swap them within a pair
cells:                  # single cells: within (among each donor's cells) or pseudobulk (the donors' sums)
min-cells: 10           # leave out donors with fewer cells, in each level of by
drop-incomplete: false  # leave out samples with a gap in any of these

# Which genes. With neither file, all genes are tested as one module.
module:                 # one gene list
modules:                # a GMT file or gene/module table; each set is tested
select: []              # only these sets
min-genes: 3            # skip smaller sets
max-genes: 1000000      # skip larger sets

# The test.
relation: correlation   # correlation, covariance or adjacency
correlation: pearson    # pearson, spearman or bicor
beta: [6]               # adjacency is |r|^beta
sparsity: [0.2]         # the paper's c, above 0 and at most 1; smaller names fewer genes; or auto
solver: pmd             # pmd, pmd-converged, fps or l0
method: [sled]          # any of adaptive, sled, gsnca, gsca, dgca, max, mboot, ustat, sfrob, rproj
whiten: off             # off, on or both
align: auto             # plain or robust centres and scales within groups, and auto chooses; none pools raw values
permutations: 1000      # or auto; the smallest p-value is 1 / (permutations + 1)
seed: 1                 # the same seed gives the same result
permutation-file:       # your own relabellings, in place of random ones
background: 0           # compare the modules with this many decoy sets, for p_specific
fdr: 0.05               # a module with q up to this is a finding
stop-after:             # stop a test at this many exceedances
precision: mixed        # double computes every null value in float64

# Running.
workers:                # by default, the CPUs granted to the job
memory:                 # such as 16G; by default, what the job has been granted
shard:                  # I/N: do one part, for `sled merge`
scheduler:              # a Dask scheduler's address
dry-run: false          # say what was understood, and write nothing

# Output.
out:                    # by default, sled_results in the working folder
force: false            # replace another run's results, but never your own files
no-report: false        # write no report and no figures
report-modules: 5       # how many top modules get figures, intervals and edges
figure-format: [png]    # add pdf or svg
quiet: false            # print only warnings and errors
