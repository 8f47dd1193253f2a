"""What DataFrames, arrays and AnnData objects give as a table."""

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from sled_cli.config.reading import ReadingSettings
from sled_cli.errors import DataError
from sled_cli.formats.annotated import from_anndata
from sled_cli.formats.format import Request
from sled_cli.formats.in_memory import from_python
from sled_cli.formats.tiles import tiles_of
from sled_cli.notices import Notices
from tests.formats.reading import refusal, request_for
from tests.support import write_h5ad

COUNTS = np.array([[1.0, 2, 100, 4], [5, np.nan, 100, -1], [9, 10, 100, 12]])


def annotated(matrix=COUNTS):
    genes = pd.DataFrame({"code": list("wxyz"), "Symbol": list("WXYZ")}, ["g1", "g2", "__no_feature", "g4"])
    return anndata.AnnData(matrix, pd.DataFrame({"age": [50, None, 70]}, ["A", "B", "C"]), genes)


@pytest.mark.parametrize("storage", [np.array, sparse.csr_matrix, sparse.csc_matrix])
def test_library_sizes_count_unread_genes_but_no_counters_or_gaps(storage):
    request = Request(
        ReadingSettings(missing_value=-1),
        Notices(),
        wanted_samples=lambda ids, annotation: [2, 1],
        wanted_genes=lambda ids, symbols: [3, 1],
    )
    table = from_anndata("data", annotated(storage(COUNTS)), request)
    assert (table.row_ids, table.symbols, table.column_ids) == (["g2", "g4"], ["X", "Z"], ["B", "C"])
    assert table.column_annotation == {"age": ["", "70"]}
    np.testing.assert_array_equal(table.values, [[np.nan, 10], [-1, 12]])
    assert table.totals.tolist() == [5, 9 + 10 + 12]


def test_the_user_can_name_the_columns_of_var_that_hold_ids_and_symbols():
    table = from_anndata("data", annotated(), request_for(Notices(), gene_column="Symbol", symbol_column="code"))
    assert (table.row_ids, table.symbols) == (list("WXYZ"), list("wxyz"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gene_column": "id"}, "var has no column 'id'. Its columns: 'code', 'Symbol'."),
        ({"layer": "raw"}, "has no layers/raw. Choose with --layer; its layers are: none."),
    ],
)
def test_a_part_that_an_anndata_lacks_is_refused_with_those_that_it_has(options, message):
    with pytest.raises(DataError, match=message):
        from_anndata("data", annotated(), request_for(Notices(), **options))


def test_an_hdf5_file_of_another_kind_is_not_called_damaged(tmp_path):
    with h5py.File("cells.loom", "w") as store:
        store["matrix"] = COUNTS
    assert "an HDF5 file, but not AnnData" in refusal(tmp_path / "cells.loom")


def test_masked_values_are_missing():
    masked = np.ma.masked_equal(COUNTS, 100)
    expected = np.where(COUNTS == 100, np.nan, COUNTS)
    np.testing.assert_array_equal(from_python("data", masked, ReadingSettings(), alone=False).values, expected)
    np.testing.assert_array_equal(from_anndata("data", annotated(masked), request_for(Notices())).values, expected.T)


def test_text_describes_the_samples_only_in_a_frame_that_holds_all_groups():
    frame = pd.DataFrame({"g1": [1.5, 2.5], "group": ["case", None], "g2": ["3", "4"]})
    table = from_python("data", frame, ReadingSettings(), alone=True)
    assert table.row_annotation == {"group": ["case", ""]}
    assert table.values.tolist() == [[1.5, 3], [2.5, 4]]
    with pytest.raises(DataError, match="Every value must be a number"):
        from_python("data", frame, ReadingSettings(), alone=False)


def test_each_level_of_a_frames_index_is_part_of_the_id():
    frame = pd.DataFrame({"g1": [1.5, 2.5]}, pd.MultiIndex.from_tuples([("A", "x"), ("A", "y")]))
    assert from_python("data", frame, ReadingSettings(), alone=False).row_ids == ["('A', 'x')", "('A', 'y')"]


def test_an_array_must_have_two_axes():
    with pytest.raises(DataError, match=r"expected samples by genes, but the shape is \(4,\)"):
        from_python("data", COUNTS[0], ReadingSettings(), alone=False)


def test_raw_comes_with_its_own_genes():
    data = annotated()
    data.raw = annotated(2 * COUNTS)
    table = from_anndata("data", data[:, :1].copy(), request_for(Notices(), layer="raw"))
    assert table.row_ids == list(data.var_names)
    np.testing.assert_array_equal(table.values, 2 * COUNTS.T)


def test_a_sparse_matrix_of_coordinates_gives_its_values():
    (tile,) = tiles_of(sparse.coo_matrix(COUNTS))
    np.testing.assert_array_equal(tile.values.toarray(), COUNTS)


def test_an_h5ad_whose_matrix_does_not_fit_its_ids_is_refused(tmp_path):
    write_h5ad(annotated(), "x.h5ad")
    with h5py.File("x.h5ad", "r+") as store:
        del store["X"]
        store["X"] = COUNTS.T
    assert "the shape (4, 3), but obs has 3 rows and var 4" in refusal(tmp_path / "x.h5ad")
