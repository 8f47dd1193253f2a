"""Objects of Python and R are read rightly, or refused in words that are true."""

import gzip
from pathlib import Path

import anndata
import dask.array
import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import sparse

from sled_cli import DataError, UsageError, sled_test
from sled_cli.formats import tiles
from sled_cli.formats.source import Source
from sled_cli.notices import Notices
from sled_cli.outputs.tables import read_tsv
from sled_cli.study.reading.sheet_file import read_sheet
from tests.support import DATA, GROUPS, load, refused, sled, small_study, with_plain_strings, write_h5ad

OBJECTS = DATA / "objects"
DESIGN = {"group_column": "group", "case": "tumour", "control": "normal", "permutations": 9}
STORAGE = [np.array, sparse.csr_matrix, sparse.csc_matrix]


def values_tested(data, **options):
    return sled_test(data, **DESIGN | options)._prepared.study.values


@pytest.mark.parametrize("name", ["06_dense", "06_csr", "06_csc", "07_csr"])
def test_an_h5ad_of_an_old_anndata_is_read_with_its_layers_raw_and_categories(study, name):
    options = {"expression": OBJECTS / f"anndata_{name}.h5ad.gz", "samples": None}
    for layer, factor in ((None, 1), ("doubled", 2), ("raw", 3)):
        found, _ = load(layer=layer, **options)
        np.testing.assert_allclose(found.values, factor * study[0].T)
        assert (found.genes, found.samples) == (list(study[0].index), list(study[1].index))
        assert found.symbols[1] == "sym1"
    found, notices = load(strata="site", drop_incomplete=True, **options)
    assert [name for _, name, _ in notices.dropped] == ["S02", "S06", "S10", "S14"]
    assert found.design.strata.tolist() == [0, 1, 1] * 4


def test_an_h5ad_with_indices_out_of_range_is_refused(study):
    write_h5ad(anndata.AnnData(sparse.csr_matrix(study[0].T), study[1]), "x.h5ad")
    with h5py.File("x.h5ad", "r+") as store:
        store["X/indices"][5] = 10**9
    refused(f"run --expression x.h5ad {GROUPS}", "x.h5ad", "damaged")


def test_an_h5ad_with_a_column_of_a_newer_kind_is_not_called_damaged(study):
    write_h5ad(anndata.AnnData(study[0].T.to_numpy(), study[1]), "x.h5ad")
    with h5py.File("x.h5ad", "r+") as store:
        store["obs/group"].attrs["encoding-version"] = "99.0.0"
    refused(f"run --expression x.h5ad {GROUPS}", "x.h5ad", "Upgrade anndata")


def computes(lazy_matrix):
    """anndata 0.12.6 cannot itself load a lazy sparse matrix under SciPy 1.17."""
    try:
        lazy_matrix.compute()
    except AttributeError:
        return False
    return True


@pytest.mark.parametrize("storage", STORAGE)
@pytest.mark.parametrize("opened", ["backed", "lazy"])
def test_an_anndata_on_disk_gives_the_values_of_one_in_memory(study, storage, opened):
    if opened == "lazy" and not hasattr(anndata.experimental, "read_lazy"):
        pytest.skip("It came with anndata 0.12, which needs Python 3.11.")
    matrix, sheet = study
    values = matrix.T.to_numpy()
    data = anndata.AnnData(storage(values), sheet, matrix[[]], layers={"doubled": storage(2 * values)})
    path = write_h5ad(data, "x.h5ad")
    on_disk = anndata.read_h5ad(path, backed="r") if opened == "backed" else anndata.experimental.read_lazy(path)
    if opened == "lazy" and not computes(on_disk.X):
        with pytest.raises(DataError, match="path of its h5ad file"):
            values_tested(on_disk)
        return
    np.testing.assert_array_equal(values_tested(on_disk), values)
    np.testing.assert_array_equal(values_tested(on_disk, layer="doubled"), 2 * values)


@pytest.mark.parametrize("storage", STORAGE)
def test_a_dask_array_as_x_is_read_by_chunks_with_its_library_sizes(study, monkeypatch, storage):
    monkeypatch.setattr(tiles, "VALUES_AT_ONCE", 12)
    counts = (2 ** study[0].T).round()
    chunked = dask.array.from_array(counts.to_numpy(), chunks=5).map_blocks(storage)
    data = anndata.AnnData(chunked, study[1], study[0][[]])
    genes = ["G1A", "G5A", "G11A"]
    expected = np.log2(counts.div(counts.sum(axis=1), axis=0) * 1e6 + 1)[genes]
    np.testing.assert_allclose(values_tested(data, module=genes, transform="log-cpm"), expected)


def test_a_dask_array_serves_as_a_matrix(study):
    values = study[0].T.to_numpy()
    chunked = dask.array.from_array(values, chunks=5)
    np.testing.assert_array_equal(values_tested(chunked, samples=study[1].reset_index()), values)


def test_an_object_that_fails_while_it_is_read_is_a_data_error(study):
    def fail(block):
        raise OSError("the store is gone")

    chunked = dask.array.from_array(study[0].T.to_numpy(), chunks=5).map_blocks(
        fail, dtype=float, meta=np.empty((0, 0))
    )
    for data in (chunked, anndata.AnnData(chunked, study[1])):
        with pytest.raises(DataError, match="expression: .*the store is gone"):
            sled_test(data, samples=study[1], **DESIGN)


@pytest.mark.parametrize(
    ("column", "what"),
    [(1j, "complex"), (pd.date_range("2020", periods=16), "dates"), (np.full(16, np.complex128(1j), object), "")],
)
def test_values_that_are_no_real_numbers_are_refused_and_not_cast(study, column, what):
    frame = study[0].T.assign(odd=column, digits="1")
    with pytest.raises(DataError, match=f"cases.*{what}"):
        sled_test(frame[:8], frame[8:])


def test_a_complex_anndata_is_refused(study):
    with pytest.raises(DataError, match="complex"):
        sled_test(anndata.AnnData(study[0].T.to_numpy() + 1j, study[1]), **DESIGN)


@settings(max_examples=15)
@given(st.text(st.sampled_from("\r\n\t\0\"'=,\\a\x0b\x85\u2028\udc80é "), max_size=4))
@example("\r")
@example("\0")
@example("\udc80")
def test_any_text_in_an_id_is_saved_and_read_back(text):
    matrix, sheet = small_study()
    genes = pd.Index([f"g{text}g{number}" for number in range(12)], dtype=object)
    result = sled_test(matrix.set_axis(genes).T, samples=sheet, modules={f"m{text}m": list(genes)}, **DESIGN)
    stored = read_tsv(result.save("saved", force=True, no_report=True) / "genes.tsv")
    assert stored[["module", "gene"]].to_numpy().tolist() == result.genes[["module", "gene"]].to_numpy().tolist()
    assert result.leverage.sum() == pytest.approx(1)


def test_a_carriage_return_in_a_files_gene_id_reaches_the_report(study, quick_figures):
    with_plain_strings(study[0].rename(index=lambda gene: f"{gene}\rx")).to_parquet("x.parquet")
    sled(f"run --expression x.parquet --samples sheet.tsv {GROUPS} --method adaptive --permutations 9 --workers 1")
    assert set(pd.read_csv("sled_results/genes.tsv", sep="\t").gene) == {f"{gene}\rx" for gene in study[0].index}


def cells_and_sheet(n_cells, n_genes):
    """Nothing has a name, and the donors' numbers are also the genes'."""
    cells = pd.DataFrame(np.random.default_rng(0).normal(size=(n_cells, n_genes)))
    donors = np.arange(n_cells) % 40
    return cells, pd.DataFrame({"donor": donors, "group": np.where(donors < 20, "tumour", "normal")})


@pytest.mark.parametrize(("n_cells", "n_genes"), [(4000, 30), (400, 12), (50, 30), (40, 300)])
@pytest.mark.parametrize("first_gene", [0, 5])
def test_numbered_genes_are_not_taken_for_numbered_donors(n_cells, n_genes, first_gene):
    cells, sheet = cells_and_sheet(n_cells, n_genes)
    cells.columns += first_gene
    assert values_tested(cells, samples=sheet).shape == (n_cells, n_genes)


@pytest.mark.parametrize("genes", [range(30), range(1, 31), [*range(3), *range(4, 31)], [f"G{n}" for n in range(30)]])
@pytest.mark.parametrize(("first_cell", "n_cells"), [(0, 2040), (1, 200)])
def test_row_numbers_are_never_joined_to_donors(genes, first_cell, n_cells):
    cells, sheet = cells_and_sheet(n_cells, 30)
    cells = cells.set_axis(genes, axis=1).set_axis(cells.index + first_cell)
    sheet.to_csv("cells.csv", index=False)
    for samples in ("cells.csv", sheet.add_prefix("barcode", axis=0)):
        with pytest.raises(DataError, match="only row numbers.*'donor'"):
            values_tested(cells, samples=samples)


def test_numbered_samples_still_join_a_sheet_with_a_row_for_each_lane(study):
    numbers = {sample: number for number, sample in enumerate(study[1].index, 1)}
    lanes = pd.concat([study[1].rename(index=numbers)[1:]] * 2).reset_index()
    lanes.to_csv("lanes.csv", index=False)
    assert values_tested(study[0].rename(columns=numbers), samples="lanes.csv").shape == (15, 12)


@pytest.mark.parametrize(("first_id", "sample_column"), [(101, None), (1, "sample")])
@pytest.mark.parametrize("genes", [[f"q{number}z" for number in range(32)], range(20)])
def test_lanes_are_joined_whatever_the_number_of_genes(first_id, sample_column, genes):
    """The sheet has 32 rows."""
    ids = range(first_id, first_id + 16)
    pd.DataFrame({"sample": [*ids] * 2, "group": ["tumour", "normal"] * 16}).to_csv("lanes.csv", index=False)
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(16, len(genes))), ids, genes)
    for data in (frame, frame.T):
        assert values_tested(data, samples="lanes.csv", sample_column=sample_column).shape == frame.shape


def test_objects_that_cannot_serve_are_named(study):
    data = anndata.AnnData(study[0].T.to_numpy(), study[1])
    data.raw = data
    with pytest.raises(DataError, match="a Raw cannot serve"):
        values_tested(data.raw, samples=study[1])
    with pytest.raises(UsageError, match="not a Series"):
        values_tested(data, samples=study[1].group)


def test_a_file_of_numbered_cells_is_read_the_right_way_round():
    cells, sheet = cells_and_sheet(4000, 30)
    cells.to_csv("x.tsv", sep="\t")
    sheet.to_csv("sheet.tsv", sep="\t")
    assert load()[0].values.shape == (4000, 30)


def test_numbered_genes_are_not_taken_for_the_rows_of_a_longer_sheet():
    cells, sheet = cells_and_sheet(500, 300)
    sheet["id"] = [f"cell{number}" for number in range(500)]
    some = cells.set_axis(sheet["id"])[10:30]
    assert values_tested(some, samples=sheet, sample_column="id").shape == (20, 300)


@pytest.mark.parametrize("name", ["workspace.RData", "list.rds"])
def test_a_matrix_is_read_from_among_functions_models_and_other_objects(study, name):
    found, _ = load(expression=OBJECTS / name, samples=OBJECTS / "workspace.RData")
    np.testing.assert_allclose(found.values, study[0].T)


@pytest.mark.parametrize(
    ("name", "mention"),
    [
        ("complex_column.rds", "complex numbers in 'z'"),
        ("complex_matrix.rds", "complex numbers in 'S00'"),
        ("repeated_column.rds", "'S00'.* more than once"),
        ("no_row_names.RData", "cannot convert the table 'odd'"),
        ("raw_vector.RData", "a kind of R object"),
    ],
)
def test_a_sound_r_file_that_cannot_serve_is_not_called_damaged(study, name, mention):
    with pytest.raises(DataError, match=f"{name}: .*{mention}") as caught:
        load(expression=OBJECTS / name)
    assert "damaged" not in str(caught.value) and "cut short" not in str(caught.value)


def test_a_column_that_is_a_matrix_is_no_data(study):
    found, notices = load(expression=OBJECTS / "matrix_column.rds")
    np.testing.assert_allclose(found.values, study[0].T)
    assert "annotation, not data: 'z'" in " ".join(notices.notes)


def test_a_sheet_from_r_keeps_its_factors_gaps_and_repeated_columns(study):
    sheet = read_sheet(Source(OBJECTS / "odd_sheet.RData", Notices()), "group")
    assert sheet.column("group") == list(study[1].group)
    assert sheet.column("site")[:4] == ["b", "a", "", "b"]
    assert sheet.column("visits")[:3] == ["1", "", "3"]
    assert sheet.column("smoker")[:3] == ["True", "False", ""]
    assert sheet.names.count("age") == 2
    np.testing.assert_allclose(load(expression=OBJECTS / "odd_sheet.RData")[0].values, study[0].T)


@pytest.mark.parametrize("option", ["strata", "covariates", "subject"])
def test_an_r_column_that_is_no_plain_vector_cannot_serve_the_design(study, option):
    with pytest.raises(DataError, match="workspace.RData: column 'notes' is a list"):
        load(samples=OBJECTS / "workspace.RData", **{option: "notes"})


def test_a_complex_column_can_be_set_aside(study):
    np.testing.assert_allclose(load(expression=OBJECTS / "complex_column.rds", annotation="z")[0].values, study[0].T)


@pytest.mark.parametrize("unpack", [bytes, gzip.decompress])
def test_an_r_file_that_is_cut_short_is_called_so(study, unpack):
    Path("x.rds").write_bytes(unpack((OBJECTS / "list.rds").read_bytes())[:700])
    refused(f"run --expression x.rds --samples sheet.tsv {GROUPS}", "x.rds", "cut short")
