import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import GROUPS, load, sled, small_study, write

GENES = [
    "nan",
    "NA",
    "TP53",
    "HLA-A",
    "1-Mar",
    "7SK",
    "a b",
    "x,y",
    "p;q",
    "A1BG|1",
    "0123",
    "IL1β",
    "MAX",
    "3'UTR",
    "None",
    "SET",
]


@st.composite
def files(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    genes = draw(st.lists(st.sampled_from(GENES), min_size=3, unique=True))
    pattern = draw(st.sampled_from(["{:05d}", "S{}", "TCGA-{}-01", "donor {}", "1{}"]))
    samples = [pattern.format(number) for number in rng.permutation(draw(st.integers(8, 14))) + 3]
    shape = (len(genes), len(samples))
    values = draw(
        st.sampled_from([rng.normal(size=shape), rng.normal(size=shape).round(5) * 1e-6, rng.integers(0, 99999, shape)])
    )
    matrix = pd.DataFrame(values, pd.Index(genes, name=draw(st.sampled_from([None, "gene", "ID"]))), samples)
    frame = matrix.T if draw(st.booleans()) else matrix
    if draw(st.integers(0, 5)) == 0:
        return matrix, frame.to_parquet()
    separator = draw(st.sampled_from("\t,; "))
    quoting = 2 if separator == " " else draw(st.sampled_from([0, 1, 2]))
    text = frame.to_csv(
        sep=separator,
        decimal=draw(st.sampled_from(".,")),
        quoting=quoting,
        index_label=draw(st.sampled_from([None, False])),
        lineterminator=draw(st.sampled_from(["\n", "\r\n"])),
    )
    text = (
        draw(st.sampled_from(["", "# made by a script\n", "Expression\n\n"]))
        + text
        + draw(st.sampled_from(["", "\n\n"]))
    )
    data = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    return matrix, gzip.compress(data) if draw(st.booleans()) else data


def write_sheet(matrix):
    rows = [f"{sample}\t{'tumour' if index < 4 else 'normal'}\n" for index, sample in enumerate(matrix.columns)]
    write("sheet.tsv", "sample\tgroup\n" + "".join(sorted(rows)))


@settings(max_examples=max(300, settings.default.max_examples))
@given(files())
def test_a_random_study_in_a_random_layout_reads_back(file):
    matrix, data = file
    Path("x.tsv").write_bytes(data)
    write_sheet(matrix)
    found, _ = load()
    assert (found.genes, found.samples) == (list(matrix.index), list(matrix.columns))
    np.testing.assert_array_equal(found.values, matrix.to_numpy().T)


@st.composite
def damage(draw, data):
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, 10_000)) % (len(data) + 1)
        patch = draw(
            st.sampled_from([b"", b'"', b"\t", b"\n", b",", b"\0", b"#", b"inf", b"[", b": "]) | st.binary(max_size=4)
        )
        data = data[:start] + patch + data[start + draw(st.sampled_from([0, 1, 7, 60, 10**6])) :]
    return data


def check_no_crash(command):
    output = sled(f"{command} --dry-run", expect=None)
    if output.code != 0:
        assert output.code in (1, 2)
        assert output.err.startswith("Error: ")
        assert output.err.count("\n") == 1


@settings(max_examples=settings.default.max_examples * 10 // 3)
@given(files(), st.data(), st.booleans())
def test_a_damaged_matrix_never_crashes(file, data, two_files):
    write_sheet(file[0])
    Path("good").write_bytes(file[1])
    Path("x.tsv").write_bytes(data.draw(damage(file[1])))
    check_no_crash(
        "run --cases x.tsv --controls good" if two_files else f"run --expression x.tsv --samples sheet.tsv {GROUPS}"
    )


@settings(max_examples=settings.default.max_examples * 10 // 3)
@given(st.sampled_from(["sheet.tsv", "sets", "table", "list", "run.yaml", "labels", "book", "gct"]), st.data())
def test_no_other_damaged_file_crashes(name, data):
    matrix, sheet = small_study()
    sheet.assign(age=range(30, 46), batch=["a", "b"] * 8).to_csv("sheet.tsv", sep="\t")
    write("sets", "one\tna\tG1A\tG2A\tG3A\ntwo\tna\tG4A\tG5A\tG6A\tG7A\n")
    write("table", "gene,module\n" + "".join(f"G{number}A,m{number % 2}\n" for number in range(12)))
    write("list", "G1A\nG2A\nG3A\nG4A\n")
    write("run.yaml", "covariates: [age]\nstrata: batch\nsparsity:\n  - 0.5\n")
    write("labels", "\t".join(matrix.columns) + "\n" + "\t".join("01" * 8) + "\n")
    write("gct", "#1.2\n12\t16\n" + matrix.assign(Description="na").iloc[:, [-1, *range(16)]].to_csv(sep="\t"))
    book = io.BytesIO()
    matrix.to_excel(book)
    Path("book").write_bytes(book.getvalue())
    Path(name).write_bytes(data.draw(damage(Path(name).read_bytes())))
    genes = {"list": "--module list", "table": "--modules table"}.get(name, "--modules sets")
    expression = name if name in ("book", "gct") else "x.tsv"
    check_no_crash(
        f"run --expression {expression} --samples sheet.tsv {GROUPS} --config run.yaml {genes} "
        "--permutation-file labels"
    )
