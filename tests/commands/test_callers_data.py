"""What a caller passes is the same afterwards, bit for bit."""

import hashlib
import pickle

import anndata
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from sled_cli import sled_modules, sled_replicate, sled_test
from sled_cli.config.run import RunSettings
from sled_cli.formats.in_memory import from_python
from sled_cli.formats.tiles import Compressed, tiles_of

N_SAMPLES = 36
N_GENES = 10


def inside_a_larger_array(values):
    larger = np.zeros((2 * len(values), values.shape[1] + 3), values.dtype)
    larger[::2, 2:-1] = values
    return larger[::2, 2:-1]


def with_unsorted_indices(values):
    """SciPy sorts such a matrix in place, in many of its methods."""
    flipped = sparse.csr_matrix(values[:, ::-1])
    return sparse.csr_matrix((flipped.data, values.shape[1] - 1 - flipped.indices, flipped.indptr), values.shape)


ARRAYS = {
    "C": np.ascontiguousarray,
    "Fortran": np.asfortranarray,
    "view": inside_a_larger_array,
    "masked": np.ma.masked_invalid,
    "csr": with_unsorted_indices,
    "csc": sparse.csc_matrix,
}
FRAMES = {
    "DataFrame over C": lambda values: pd.DataFrame(np.ascontiguousarray(values), copy=False),
    "DataFrame over Fortran": lambda values: pd.DataFrame(np.asfortranarray(values), copy=False),
    "DataFrame of columns": lambda values: pd.DataFrame(dict(enumerate(values.T))),
    "DataFrame of objects": lambda values: pd.DataFrame(values.astype(object)),
}
KINDS = [*ARRAYS, *FRAMES, "AnnData C", "AnnData Fortran", "AnnData csr", "AnnData csc"]
DESIGNS = [
    {"group_column": "group", "case": "a", "control": "b"},
    {"group_column": "group", "case": "a", "control": "b", "by": "batch"},
    {"group_column": "group", "groups": "a,b,c"},
    {"trait": "age"},
    {},  # Two matrices.
]
# Each of these steps works in place.
CLEANING = st.fixed_dictionaries(
    {
        "transform": st.sampled_from(["none", "log2", "log-cpm"]),
        "missing": st.sampled_from(["drop-genes", "impute"]),
        "covariates": st.sampled_from([None, "weight"]),
        "missing_value": st.sampled_from([None, None, -1]),
        "module": st.sampled_from([None, None, [0, 2, 3, 5, 7, 9]]),
    }
)


def matrix_of(kind, values, rows):
    """With the samples and genes numbered, as an array's are."""
    if kind in ARRAYS:
        return ARRAYS[kind](values[rows])
    if kind in FRAMES:
        frame = FRAMES[kind](values[rows])
        frame.index = rows
        return frame
    samples = pd.DataFrame(index=[str(row) for row in rows])
    return anndata.AnnData(ARRAYS[kind.split()[1]](values[rows]), samples)


def state_of(data):
    """A digest of all that a caller could see change, including the memory around a view."""
    if isinstance(data, anndata.AnnData):
        return [state_of(part) for part in (data.X, data.obs, data.var)]
    if isinstance(data, pd.DataFrame):
        return [list(data.index), list(data.columns), [state_of(column.to_numpy()) for _, column in data.items()]]
    if sparse.issparse(data):
        return [state_of(part) for part in (data.data, data.indices, data.indptr)]
    if isinstance(data, np.ndarray):
        whole = data.base if isinstance(data.base, np.ndarray) else data
        content = repr(data.tolist()).encode() if data.dtype == object else pickle.dumps(data) + whole.tobytes()
        return data.dtype, data.shape, data.flags.writeable, hashlib.sha256(content).hexdigest()
    return repr(data)


@settings(max_examples=max(100, settings.default.max_examples))
@given(
    kind=st.sampled_from(KINDS),
    dtype=st.sampled_from([np.float64, np.float64, np.float32, np.int64]),
    design=st.sampled_from(DESIGNS),
    cleaning=CLEANING,
    in_order=st.booleans(),
    with_gap=st.booleans(),
    call=st.sampled_from(["sled", "adaptive", "modules", "replicate"]),
)
def test_a_call_leaves_its_inputs_as_they_were_and_gives_the_same_twice(
    kind, dtype, design, cleaning, in_order, with_gap, call
):
    rng = np.random.default_rng(0)
    values = (50 * np.exp(rng.normal(size=(N_SAMPLES, N_GENES)) + rng.normal(size=(N_SAMPLES, 1))) + 1).astype(dtype)
    if with_gap and dtype != np.int64:
        values[3, 2] = np.nan
    rows = np.arange(N_SAMPLES)
    levels = ["a", "b", "c"] if "groups" in design else ["a", "b"]
    groups = np.repeat(levels, N_SAMPLES // len(levels)) if in_order else np.resize(levels[::-1], N_SAMPLES)
    sheet = pd.DataFrame(
        {
            "group": groups,
            "batch": rows // 2 % 2,
            "age": 100 + rng.permutation(rows),
            "weight": rng.normal(size=N_SAMPLES),
        }
    )
    matrices = [matrix_of(kind, values, part) for part in ([rows] if design else np.split(rows, 2))]
    options = design | cleaning | {"samples": sheet}

    def run():
        if call == "modules":
            return sled_modules(*matrices, min_size=3, **options)
        if call == "replicate":
            first = sled_test(*matrices, permutations=9, sparsity=0.7, **options)
            return sled_replicate(first, *matrices, permutations=9, **options | {"module": None})
        return sled_test(*matrices, permutations=9, method=call, **options).results

    passed = [*matrices, sheet, cleaning["module"]]
    before = [state_of(one) for one in passed]
    first = run()
    assert [state_of(one) for one in passed] == before
    pd.testing.assert_frame_equal(run(), first, check_exact=True)


def test_a_result_does_not_follow_later_changes_to_its_input():
    values = np.random.default_rng(0).normal(size=(N_SAMPLES, N_GENES))
    sheet = pd.DataFrame({"group": np.repeat(["a", "b"], N_SAMPLES // 2)})
    result = sled_test(values, samples=sheet, permutations=9, **DESIGNS[0])
    assert not np.shares_memory(result._prepared.study.values, values)


def assert_cannot_be_written(array):
    with pytest.raises(ValueError, match="read-only"):
        array[...] = 0
    with pytest.raises(ValueError, match="WRITEABLE"):
        array.flags.writeable = True


@pytest.mark.parametrize("kind", [*ARRAYS, *FRAMES])
def test_the_matrix_that_the_steps_get_cannot_be_written(kind):
    data = matrix_of(kind, np.ones((N_SAMPLES, N_GENES)), np.arange(N_SAMPLES))
    assert_cannot_be_written(from_python("expression", data, RunSettings(), alone=True).values)


def test_the_parts_of_an_anndata_cannot_be_written():
    assert_cannot_be_written(next(tiles_of(np.ones((4, 4)))).values)
    assert_cannot_be_written(Compressed.over(sparse.csr_matrix(np.ones((4, 4)))).data)
