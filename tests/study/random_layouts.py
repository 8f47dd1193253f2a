"""One study, written down in any of the ways that instruments and scripts write them."""

import csv
from dataclasses import dataclass

import numpy as np
import openpyxl

N_GENES = 14
N_SAMPLES = 16
GENE_NAMES = {
    "symbols": "TP53 EGFR MYC C1orf112 HLA-A CD4 IL6 STAT1 JUN FOS ACTB BRCA1 KRAS PTEN".split(),  # noqa: SIM905
    "ensembl": [f"ENSG{1000 + 37 * number:011d}" for number in range(N_GENES)],
    "chemicals": [
        *(f"{first},{first + 2}-dihydroxybenzoate" for first in range(1, 5)),
        *("lactic acid", "glucose", "Urea", "PC(34:1)", "N,N-dimethylglycine", "alanine", "ATP", "Cer 18:1;O2"),
        *("X - 11261", "bilirubin (2)"),
    ],
}
SAMPLE_IDS = {
    "words": lambda number: f"P{number:02d}",
    "biobank": lambda number: str(1_000_003 + 70_001 * number),
    "from 1": lambda number: str(number + 1),
    "from 101": lambda number: str(number + 101),
}


@dataclass
class Written:
    options: dict  # for `load`
    cases: np.ndarray  # samples by genes
    controls: np.ndarray


def write_study(choose, rng):
    """`choose` takes one of a list. Each line of labels is a name, and a cell for each sample or gene."""
    values = 8 + rng.normal(size=(N_SAMPLES, N_GENES)) + rng.normal(size=(N_SAMPLES, 1))
    values = choose([values.round(4), (2**values).round()])
    is_case = rng.permutation(N_SAMPLES) < 7
    codes = choose([("tumour", "normal"), ("1", "0")])
    groups = ("group", [codes[0] if case else codes[1] for case in is_case])
    name_of = SAMPLE_IDS[choose(list(SAMPLE_IDS))]
    ids = (choose(["sample_id", "eid", "code"]), [name_of(number) for number in range(N_SAMPLES)])
    barcodes = ("barcode", [f"BC-{number}" for number in rng.permutation(900)[:N_SAMPLES]])
    ages = ("age", [str(age) for age in rng.integers(20, 80, N_SAMPLES)])
    sites = ("hospital", [str(site) for site in rng.choice(["north", "south"], N_SAMPLES)])

    options = {"group_column": "group", "case": codes[0], "control": codes[1], "samples": None}
    sample_lines = [ids, *some(choose, [barcodes, ages, sites])]
    if choose([True, True, False]):
        sheet_lines = [ids, groups, *some(choose, [barcodes, ages])]
        options["samples"] = write_sheet(choose, rng, sheet_lines)
    else:
        sample_lines.append(groups)

    genes = GENE_NAMES[choose(list(GENE_NAMES))]
    classes = ("CodeClass", ["Endogenous"] * (N_GENES - 3) + ["Housekeeping"] * 3)
    accessions = ("Accession", [f"NM_{number:06d}.1" for number in rng.permutation(9000)[:N_GENES]])
    gene_lines = [(choose(["gene", "Name", "Assay"]), genes), *some(choose, [classes, accessions])]
    tested = range(N_GENES)
    if choose([False, True]):
        tested = sorted(rng.permutation(N_GENES)[:9])
        options["module"] = "list.txt"
        with open("list.txt", "w") as file:
            file.writelines(f"{genes[gene]}\n" for gene in tested)

    options["expression"] = write_matrix(choose, rng, values, sample_lines, gene_lines)
    return Written(options, values[is_case][:, tested], values[~is_case][:, tested])


def some(choose, lines):
    return [line for line in lines if choose([False, True])]


def arranged(choose, rng, lines):
    """With the cells in another order or not, the lines in any order, and perhaps row numbers before them."""
    count = len(lines[0][1])
    order = choose([np.arange(count), rng.permutation(count)])
    lines = [lines[position] for position in choose([range(len(lines)), rng.permutation(len(lines))])]
    lines = [(name, [cells[position] for position in order]) for name, cells in lines]
    name, first = choose([(None, 0), (None, 0), ("", 0), ("", 1), ("Unnamed: 0", 0), ("No", 1)])
    if name is not None:
        lines.insert(0, (name, [str(first + number) for number in range(count)]))
    return order, lines


def write_sheet(choose, rng, lines):
    _, lines = arranged(choose, rng, lines)
    return save("sheet", list(zip(*([name, *cells] for name, cells in lines))), "csv")


def write_matrix(choose, rng, values, sample_lines, gene_lines):
    sample_order, sample_lines = arranged(choose, rng, sample_lines)
    gene_order, gene_lines = arranged(choose, rng, gene_lines)
    values = values[np.ix_(sample_order, gene_order)]
    beside, above = sample_lines, gene_lines
    if choose([True, False]):
        beside, above, values = gene_lines, sample_lines, values.T
    body = [
        [*(cells[row] for _, cells in beside), *(f"{value:.10g}" for value in values[row])]
        for row in range(len(values))
    ]
    header = choose([shared_row, staircase, row_of_names])([name for name, _ in beside], above)
    return save("x", header + body, choose(["csv", "csv", "tsv", "xlsx"]))


def needs_its_name(line):
    """In two of the layouts, one row has no room for its name."""
    return line[0] == "group"


def shared_row(names, above):
    """The first row names all columns, and the others follow it, as in MetaboAnalyst's tables."""
    (_, first), *others = sorted(above, key=needs_its_name)
    blanks = [""] * (len(names) - 1)
    return [[*names, *first], *([name, *blanks, *cells] for name, cells in others)]


def staircase(names, above):
    """The last row names all columns, and the others stand above its values, as in Metabolon's."""
    *others, (_, last) = sorted(above, key=needs_its_name, reverse=True)
    blanks = [""] * (len(names) - 1)
    return [*([*blanks, name, *cells] for name, cells in others), [*names, *last]]


def row_of_names(names, above):
    """A row of its own names the columns of annotation, as pandas and nSolver write it."""
    blanks = [""] * (len(names) - 1)
    return [*([name, *blanks, *cells] for name, cells in above), [*names, *[""] * len(above[0][1])]]


def save(stem, rows, kind):
    name = f"{stem}.{kind}"
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([cell or None for cell in row])
        book.save(name)
        return name
    with open(name, "w", newline="") as file:
        csv.writer(file, delimiter="," if kind == "csv" else "\t").writerows(rows)
    return name
