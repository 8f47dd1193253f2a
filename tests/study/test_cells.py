import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from sled_cli import DataError, SledError, UsageError
from sled_cli.formats import tiles
from sled_cli.resources import memory_limit
from tests.cells import (
    MODULE,
    SETS,
    atlas,
    donor_numbers,
    matrices_of,
    plain_correlations,
    said,
    study_of,
    thinned,
    with_counts,
    with_twins,
)
from tests.support import write_h5ad


def assert_plain(study, expected):
    assert not study.evenings
    np.testing.assert_allclose(matrices_of(study), [expected[donor][0] for donor in study.samples], atol=1e-6)
    assert study.donors.freedom.tolist() == [expected[donor][1] for donor in study.samples]


def test_each_donors_matrix_is_the_plain_one_with_depth_from_all_genes():
    data = with_twins(atlas())
    study, _ = study_of(data)
    assert_plain(study, plain_correlations(data, study.genes))


def test_cells_covariates_and_a_donors_samples_are_regressed_out_within_donors():
    data = with_twins(atlas())
    rng = np.random.default_rng(0)
    data.obs["mito"] = rng.random(data.n_obs)
    data.obs["phase"] = rng.choice(["G1", "S", "G2M"], data.n_obs)
    data.obs["sample_id"] = data.obs.donor + np.where(
        data.obs.condition == "case", rng.choice(["a", "b"], data.n_obs), ""
    )
    study, notices = study_of(data, covariates="mito,phase")
    terms = lambda cells: np.column_stack([cells.mito, pd.get_dummies(cells[["phase", "sample_id"]], dtype=float)])  # noqa: E731
    assert_plain(study, plain_correlations(data, study.genes, terms))
    assert study.design.covariates is None and said(notices.notes, "several samples, by 'sample_id'")


def test_a_column_that_may_name_samples_is_pointed_out_and_can_be_given():
    data = atlas()
    data.obs["tube"] = data.obs.donor + np.where((donor_numbers(data) < 3) & (np.arange(data.n_obs) % 2), "b", "a")
    assert said(study_of(data)[1].warnings, "'tube' divides donors")
    study, notices = study_of(data, covariates="tube")
    assert study.cell_record["covariates"] == ["tube"] and not said(notices.warnings, "'tube'")


def test_a_covariate_of_donors_stays_one_though_a_donor_has_two_values():
    data = atlas()
    data.obs["age"] = 30.5 + donor_numbers(data) * 7 % 16
    data.obs.loc[data.obs.index[:25], "age"] += 1
    study, _ = study_of(data, covariates="age")
    assert study.design.covariates.shape[1] == 1 and not study.cell_record["covariates"]
    assert len(study.samples) == 17 and study.design.subjects.max() == 15


def shuffled_columns(matrix):
    """The same matrix, with each row's entries stored backwards."""
    flipped = matrix[:, ::-1].tocsr()
    flipped.sort_indices()
    return sparse.csr_matrix((flipped.data, matrix.shape[1] - 1 - flipped.indices, flipped.indptr), matrix.shape)


def as_tsv(data):
    data.to_df().T.to_csv("counts.tsv", sep="\t")
    data.obs.to_csv("cells.csv")
    return "counts.tsv", {"samples": "cells.csv"}


def with_x(data, matrix):
    return anndata.AnnData(matrix, data.obs, data.var)


def stored(data):
    write_h5ad(data.copy(), "cells.h5ad")
    return "cells.h5ad"


LAYOUTS = {
    "csc": lambda data: (with_x(data, data.X.tocsc().astype(np.float32)), {}),
    "unsorted": lambda data: (with_x(data, shuffled_columns(data.X)), {}),
    "dense": lambda data: (with_x(data, data.X.toarray().astype(np.uint16)), {}),
    "file": lambda data: (stored(data), {}),
    "csc file": lambda data: (stored(with_x(data, data.X.tocsc())), {}),
    "backed": lambda data: (anndata.read_h5ad(stored(data), backed="r"), {}),
    "frame": lambda data: (data.to_df(), {"samples": data.obs.iloc[::-1]}),
    "sparse": lambda data: (data.X.tocoo(), {"samples": data.obs.reset_index(drop=True), "module": range(20)}),
    "text": as_tsv,
    "sheet of donors": lambda data: (
        anndata.AnnData(data.X, data.obs[["donor"]], data.var),
        {"samples": data.obs.drop_duplicates("donor").iloc[::-1].set_index("donor")},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_is_evened_and_reduced_alike(layout, monkeypatch):
    data = thinned(atlas(), 0.6)
    data = data[np.random.default_rng(0).permutation(data.n_obs)].copy()
    expected, _ = study_of(data)
    monkeypatch.setattr(tiles, "VALUES_AT_ONCE", 3000)
    matrix, options = LAYOUTS[layout](data)
    study, _ = study_of(matrix, **options)
    assert study.evenings == expected.evenings and study.samples == expected.samples
    np.testing.assert_allclose(matrices_of(study), matrices_of(expected), atol=1e-6)


def test_a_modules_matrices_do_not_depend_on_the_other_sets_and_the_input_stays():
    data = thinned(atlas(), 0.6)
    before = data.copy()
    alone, _ = study_of(data, modules=SETS, select="second")
    together, _ = study_of(data, modules=SETS, background=5)
    np.testing.assert_allclose(matrices_of(alone), matrices_of(together, 1), atol=1e-6)
    assert (data.X != before.X).nnz == 0 and data.obs.equals(before.obs)


def logged(data):
    return with_x(data, data.X.astype(np.float32).log1p())


@pytest.mark.parametrize("to_file", [False, True])
def test_raw_counts_are_found_wherever_they_are(to_file):
    data = atlas()
    expected = matrices_of(study_of(data)[0])
    in_layer = logged(data)
    in_layer.layers["Counts"] = data.X
    in_raw = logged(data)
    in_raw.raw = data
    few_genes = in_raw[:, :30].copy()
    few_genes.layers["counts"] = data.X[:, :30]
    for atlas_with, place in ((data, "X"), (in_layer, "the layer 'Counts'"), (in_raw, "raw"), (few_genes, "raw")):
        study, notices = study_of(stored(atlas_with) if to_file else atlas_with)
        assert said(notices.notes, f"with raw counts in {place}.")
        np.testing.assert_array_equal(matrices_of(study), expected)


def test_values_that_are_not_counts_are_refused_with_the_fix(monkeypatch):
    data = atlas()
    normalised = logged(data)
    normalised.layers["spliced"] = data.X
    with pytest.raises(DataError, match="needs raw counts, and they are not in X.*'spliced', name that with --layer"):
        study_of(normalised)
    assert study_of(normalised, layer="spliced")[0].cell_record["counts_in"] == "the layer 'spliced'"

    monkeypatch.setattr(tiles, "VALUES_AT_ONCE", 3000)
    for value in (0.5, -1, np.nan):
        counts = data.X.toarray().astype(float)
        counts[700, 33] = value
        with pytest.raises(DataError, match=f"gene 'g33' has {value:g} for the cell 'c700' in X"):
            study_of(with_x(data, counts))


def test_small_donors_unseen_genes_and_rare_types_are_left_out_and_listed():
    data = atlas(n_types=3)
    donors = donor_numbers(data)
    rank = data.obs.groupby(["donor", "cell_type"]).cumcount()
    data = data[~((donors == 0) & (rank >= 9)) & ~((data.obs.cell_type == "t2") & (donors < 5))]
    counts = data.X.toarray()
    counts[:, 0] = 0
    counts[data.obs.cell_type == "t1", 1] = 0
    study, notices = study_of(with_counts(counts, data.obs), by="cell_type")
    reasons = {name: reason for _, name, reason in notices.left_out}
    assert reasons["d0_0 / t0"] == "too few cells (under 10)"
    assert reasons["g0"].startswith("too seldom seen: ") and reasons["g1"] == "too seldom seen in t1"
    assert study.skipped_levels == [("t2", "too few donors (3 case and 8 control; each needs 4)")]


def test_each_type_has_all_its_relabellings_whichever_donors_it_lacks():
    data = atlas(n_types=3)
    types = data.obs.cell_type.str[1].astype(int)
    study, _ = study_of(data[donor_numbers(data) % 4 != types].copy(), by="cell_type")
    comparison = study.comparisons[0]
    assert [comparison.design_of(level).n_relabellings for level in comparison.contrasts] == [924] * 3


def test_evening_gives_the_groups_the_same_cells_and_says_so():
    data = atlas(n_cells=120)
    rank = data.obs.groupby("donor").cumcount()
    study, notices = study_of(data[(data.obs.condition == "control") | (rank < 25)].copy())
    assert study.n_cells.tolist() == [25] * 16
    assert said(notices.notes, "differ in the number of cells of each donor")


def test_counts_beyond_one_byte_are_kept_whole():
    data = atlas()
    counts = data.X.toarray()
    counts[::5, 4] *= 200
    counts[3, 5] = 70_000
    data = with_twins(with_counts(counts, data.obs))
    study, _ = study_of(data)
    assert_plain(study, plain_correlations(data, study.genes))


@pytest.mark.parametrize("mebibytes, remedy", [(0.05, "List fewer genes"), (0.2, "Lower --max-genes")])
def test_too_little_memory_is_refused_before_it_is_taken(mebibytes, remedy):
    with pytest.raises(SledError, match=remedy), memory_limit(mebibytes):
        study_of(atlas(), module=None)


def test_cells_without_reads_are_passed_over():
    data = atlas()
    counts = data.X.toarray()
    counts[::7] = 0
    study, _ = study_of(with_counts(counts, data.obs))
    assert np.isfinite(study.donors.correlations).all() and (study.donors.freedom < study.n_cells - 3).all()


def test_of_a_repeated_gene_the_column_with_most_reads_is_tested():
    data = with_twins(atlas())
    columns = np.column_stack([data.X[:, 2].toarray() // 3, data.X.toarray()])
    repeated = with_counts(columns, data.obs)
    expected = plain_correlations(repeated, [f"g{number + 1}" for number in range(20)])
    repeated.var_names = ["g2", *data.var_names]
    study, _ = study_of(repeated)
    in_order = [study.genes.index(gene) for gene in MODULE]
    found = study.donors.matrices(np.arange(1), np.array(in_order))[0]
    np.testing.assert_allclose(found, expected[study.samples[0]][0], atol=1e-6)


def test_pseudobulk_is_transform_counts_of_the_donors_sums():
    data = thinned(with_twins(atlas(n_genes=240)), 0.5)
    sums = data.to_df().groupby(data.obs.donor, sort=False).sum()
    sheet = data.obs.drop_duplicates("donor").set_index("donor", drop=False).rename_axis(None)
    expected, _ = study_of(sums, samples=sheet, cells=None, transform="counts")
    study, _ = study_of(data, cells="pseudobulk")
    assert study.evenings and study.donors is None
    np.testing.assert_array_equal(study.values, expected.values)


@pytest.mark.parametrize(
    "options, error, message",
    [
        ({"subject": None}, UsageError, "--cells needs --subject"),
        ({"method": "gsca"}, UsageError, "--method gsca needs samples"),
        ({"correlation": "spearman"}, UsageError, "--correlation cannot apply"),
        ({"method": "sled", "relation": "adjacency"}, UsageError, "--relation cannot apply"),
        ({"remove_factors": 2}, UsageError, "--remove-factors cannot apply"),
        ({"transform": "log2"}, UsageError, "Drop --transform log2"),
        ({"cells": None, "min_cells": 20}, UsageError, "--min-cells needs --cells"),
        ({"cells": "pseudobulk", "covariates": "mito"}, UsageError, "'mito' varies among a donor's cells"),
        ({"subject": "doner"}, DataError, "Did you mean 'donor'"),
        ({"subject": "mito"}, DataError, "has 0 donors with at least 10 cells"),
        ({"subject": "pair"}, DataError, "has 2 donors with at least 10 cells, and needs 4"),
        ({"strata": "mito"}, DataError, "varies from cell to cell"),
        ({"covariates": "gappy"}, DataError, "missing for 1 cell, the first of them number 4"),
        ({"covariates": "barcode"}, DataError, "too many for 960 cells"),
    ],
)
def test_refusals_name_the_fix(options, error, message):
    data = atlas()
    mito = np.random.default_rng(0).random(data.n_obs)
    data.obs = data.obs.assign(mito=mito, gappy=mito, barcode=data.obs_names, pair=donor_numbers(data) // 4)
    data.obs.loc["c3", "gappy"] = np.nan
    with pytest.raises(error, match=message):
        study_of(data, **options)


@pytest.mark.parametrize(
    "subject, advice", [(None, "add --subject donor --cells within"), ("donor", "add --cells within")]
)
def test_cells_taken_for_samples_get_one_warning_that_names_the_flag(subject, advice):
    study, notices = study_of(atlas(), cells=None, subject=subject, transform="log-cpm")
    assert sum("--subject" in warning for warning in notices.warnings) == 1 and said(notices.warnings, advice)


def test_cells_are_known_without_a_column_of_donors_and_their_sums_are_not_cells():
    data = atlas(n_types=12, n_cells=12)
    nameless = anndata.AnnData(data.X, data.obs[["condition"]], data.var)
    assert said(study_of(nameless, cells=None, subject=None)[1].warnings, "look like single cells")
    sums = data.to_df().groupby([data.obs.donor, data.obs.cell_type, data.obs.condition]).sum()
    sheet = sums.index.to_frame(index=False)
    _, notices = study_of(sums.reset_index(drop=True), samples=sheet, cells=None, by="cell_type")
    assert not said(notices.warnings, "single cells")
