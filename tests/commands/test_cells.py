import re
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest

from sled_cli import UsageError, sled_modules, sled_replicate, sled_test
from sled_cli.stats.methods.sled import plain
from tests.cells import (
    DESIGN,
    FLAGS,
    MODULE,
    SETS,
    atlas,
    donor_numbers,
    plain_correlations,
    run_on,
    thinned,
    with_counts,
    with_twins,
)
from tests.commands.studies import sled_warnings
from tests.support import record, refused, sled, table, table_digests, write_h5ad

RUN = f"run --expression cells.h5ad {FLAGS} --cells within --by cell_type --modules sets.gmt"
# In a narrow matrix a module is much of each cell's depth, so that its change reaches the others.
WIDE = 400


@pytest.fixture
def files():
    write_h5ad(atlas("leave", n_types=2, n_genes=160), "cells.h5ad")
    Path("sets.gmt").write_text("".join("\t".join([name, "", *genes]) + "\n" for name, genes in SETS.items()))


def test_sleds_statistic_and_null_are_those_of_the_plain_recipe():
    data = with_twins(atlas(n_donors=8))
    result = run_on(data, method="sled", sparsity=0.5)
    donors = plain_correlations(data, sorted(result.genes.gene, key=MODULE.index))
    matrices = np.array([matrix for matrix, _ in donors.values()])
    freedom = np.array([freedom for _, freedom in donors.values()])
    n_pairs = matrices[0].size - len(matrices[0])
    scatter = freedom @ np.square(matrices - np.average(matrices, 0, freedom)).sum(axis=(1, 2)) / n_pairs
    between = max(scatter - 7, 0) / (freedom.sum() - np.square(freedom).sum() / freedom.sum())
    weights = 1 / (1 / freedom + between)
    squares = np.square(matrices - np.average(matrices, 0, weights)).sum(axis=(1, 2)) / (1 - weights / weights.sum())

    def statistic_and_error(is_case):
        shares = np.where(is_case, weights / weights[is_case].sum(), -weights / weights[~is_case].sum())
        value, _, _ = plain.pmd(np.tensordot(shares, matrices, 1), 0.5 * np.sqrt(len(matrices[0])))
        return value, np.sqrt(shares**2 @ squares)

    observed, error = statistic_and_error(np.array(["twin" not in donor for donor in donors]))
    assert result.statistic == pytest.approx(observed, rel=1e-4)
    labellings = [np.array([number >> bit & 1 for bit in range(8)], bool) for number in range(128)]
    null = [value * error / own for value, own in (statistic_and_error(one) for one in labellings if one.sum() == 4)]
    np.testing.assert_allclose(np.sort([result.statistic, *result.null]), np.sort(null * 2), rtol=1e-4)


@pytest.mark.parametrize("change, pattern", [("leave", "genes_left"), ("weaken", "weaker")])
def test_a_planted_change_is_found_and_named_where_sums_show_nothing(change, pattern):
    data = atlas(change, n_donors=24, n_cells=150, n_genes=WIDE)
    result = run_on(data, method="adaptive,sled", sparsity=0.7, permutations=199)
    assert (result.modules.p_value <= 0.02).all() and result.modules.pattern.tolist() == [pattern] * 2
    assert run_on(data, cells="pseudobulk").p_value > 0.05
    if change == "leave":
        called = result.gene_tests.query("q_value <= 0.05")
        assert set(called.gene) == {"g0", "g1"} and set(called.change) == {"left"}
        edges = result.edges.query("called")
        assert len(edges) and (edges.source.isin(["g0", "g1"]) | edges.target.isin(["g0", "g1"])).all()


def fewer_cells(data):
    return data[(data.obs.condition == "control") | (data.obs.groupby("donor").cumcount() < 20)].copy()


def several_samples(data):
    """Half of each case's cells come from a visit at which the module was four times lower."""
    is_later = (data.obs.condition == "case") & (np.arange(data.n_obs) % 2 == 1)
    counts = data.X.toarray()
    counts[is_later, :20] = np.random.default_rng(0).binomial(counts[is_later, :20], 0.25)
    return with_counts(counts, data.obs.assign(sample=data.obs.donor + np.where(is_later, "b", "a")))


@pytest.mark.parametrize(
    "artefact",
    [
        lambda data: thinned(data, 0.3),
        lambda data: thinned(data, np.where(np.arange(WIDE) < 10, 0.2, 1)),
        fewer_cells,
        several_samples,
    ],
    ids=["depth", "levels", "cells", "samples"],
)
def test_groups_that_were_only_measured_differently_seldom_differ(artefact):
    p_values = []
    for seed in range(3):
        data = artefact(atlas(n_cells=150, n_genes=WIDE, seed=seed))
        p_values += run_on(data, modules=SETS, report_modules=1).modules.p_value.tolist()
    assert np.sum(np.array(p_values) <= 0.05) <= 1 and np.median(p_values) > 0.2


def test_a_covariate_of_the_donors_takes_away_the_change_that_it_explains():
    data = atlas("loss", n_donors=32, n_cells=100)
    donors = donor_numbers(data)
    data.obs["dose"] = (donors < 16) + donors / 1000
    data.obs["condition"] = np.where((donors < 16) != (donors % 8 == 0), "case", "control")
    assert run_on(data).p_value <= 0.02
    assert run_on(data, covariates="dose").p_value > 0.1


def test_donors_in_both_conditions_trade_only_their_own_labels():
    data = atlas("loss", n_donors=12, n_cells=100)
    data.obs["donor"] = donor_numbers(data) % 6
    result = run_on(data)
    assert result.results.permutations[0] == 2**6 - 1 and result.p_value == 2 / 2**6
    assert any("to reach 0.05" in warning for warning in run_on(data[data.obs.donor < 5].copy()).warnings)


def test_a_level_with_too_few_pairs_of_donors_is_warned_of():
    data = atlas(n_types=2)
    data.obs["donor"] = donor_numbers(data) % 8
    result = run_on(data[(data.obs.cell_type == "t0") | (data.obs.donor < 5)].copy(), by="cell_type")
    assert any(warning.startswith("In 't1', too few subjects") for warning in result.warnings)


@pytest.mark.parametrize(
    "design",
    [
        {"strata": "batch"},
        {"covariates": "batch,age"},
        {"case": None, "control": None, "group_column": "stage", "groups": "early,late,none"},
        {"case": None, "control": None, "group_column": None, "trait": "score"},
    ],
    ids=["strata", "covariates", "groups", "trait"],
)
def test_each_design_finds_the_change_and_can_be_saved(design, quick_figures):
    data = atlas("loss", n_donors=24, n_cells=80, n_genes=WIDE)
    donors = donor_numbers(data)
    stages = np.where(donors < 12, "late", np.where(donors % 2, "early", "none"))
    data.obs = data.obs.assign(batch=donors % 2, age=20.5 + donors * 5 % 12, stage=stages, score=donors)
    result = run_on(data, modules=SETS, permutations=199, **design)
    assert result.modules.p_value[0] <= 0.02 < result.modules.p_value[1]
    page = (result.save("saved") / "report.html").read_text()
    assert "moving whole donors" in page and "centred and scaled" not in page


def test_a_module_is_tested_in_each_type_on_the_genes_seen_there():
    data = atlas("leave", n_types=3, n_cells=100)
    counts = data.X.toarray()
    counts[data.obs.cell_type == "t0", 15:20] = 0
    counts[data.obs.cell_type == "t2", 2:20] = 0
    result = run_on(with_counts(counts, data.obs), modules=SETS, by="cell_type", permutations=399, background=20)
    first = result.results.query("module == 'first'").set_index("contrast")
    assert first.n_genes[["t0", "t1"]].tolist() == [15, 20]
    assert first.status["t2"] == "skipped: too few usable genes in this level"
    assert first.p_adjusted["t0"] == pytest.approx(2 * first.p_value["t0"])
    genes = result.gene_tests.query("module == 'first' and contrast == 't0'")
    assert set(genes.gene) == set(MODULE[:15]) and set(genes.gene[:2]) == {"g0", "g1"}
    assert result.modules.p_specific[0] < result.modules.p_specific[1]


def test_sums_keep_a_marker_in_the_type_that_has_it():
    data = atlas(n_types=2, n_genes=WIDE)
    counts = data.X.toarray()
    counts[data.obs.cell_type == "t1", :3] = 0
    result = run_on(with_counts(counts, data.obs), cells="pseudobulk", by="cell_type", method="sled")
    n_genes = result.results.set_index("contrast").n_genes
    assert (n_genes["t0"], n_genes["t1"]) == (20, 17)


def test_workers_shards_dask_and_a_resumed_run_give_the_same_bytes(files):
    from distributed import LocalCluster

    run = f"{RUN} --method adaptive,sled --background 4 --no-report"
    sled(f"{run} --permutations 200 --workers 1")
    sled(f"{run} --permutations 100 --workers 2 --out resumed")
    assert "Reusing" in sled(f"{run} --permutations 200 --workers 2 --out resumed").err
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as cluster:
        sled(f"{run} --permutations 200 --scheduler {cluster.scheduler_address} --out dask")
    for shard in (1, 2):
        sled(f"{run} --permutations 200 --workers 1 --shard {shard}/2 --out merged")
    Path("cells.h5ad").unlink()
    sled("merge merged --workers 1")
    for folder in ("resumed", "dask", "merged"):
        assert table_digests(folder) == table_digests("sled_results")
    assert record("merged")["cells"] == {"counts_in": "X", "covariates": []}


def test_the_summary_and_the_methods_name_donors_and_cells(files, quick_figures):
    printed = sled(f"{RUN} --method adaptive --permutations 199 --workers 1").out
    n_cells = int(table("results").query("module == 'first'").n_case_cells.sum())
    counts = f"case (n = 8 donors in each level, {n_cells:,} cells)"
    methods = re.search('<p id="methods">(.*)', Path("sled_results/report.html").read_text())[1]
    assert counts in printed and counts in methods and "regressed out log depth" in methods
    figures = {path.stem for path in Path("sled_results/figures").iterdir()}
    assert {"levels", "01_first_donors", "01_first_pairs"} <= figures
    for command in ("robustness", "tune"):
        refused(f"{command} sled_results --quiet", "does not work with --cells within", code=2)


def test_the_figures_have_a_point_for_each_donor_and_a_square_for_each_type():
    result = run_on(atlas("loss", n_types=2), modules=SETS, by="cell_type", permutations=199)
    for kind in ("donors", "pairs"):
        points = result.plot(kind).axes[0].collections[0].get_offsets()
        assert len(points) == 16 and points[:8, 1].mean() < points[8:, 1].mean()
    squares, dots = result.plot("levels").axes[0].collections
    np.testing.assert_allclose(squares.get_array().ravel(), -np.log10(result.results.p_value))
    assert dots.get_offsets().tolist() == [[0.5, 0.5]]


def test_a_finding_replicates_only_in_an_atlas_that_has_it():
    data = atlas("loss", n_donors=32, n_types=2)
    is_first = donor_numbers(data) % 2 == 0
    first = run_on(data[is_first].copy(), modules=SETS, by="cell_type", permutations=199)
    second = data[~is_first].copy()
    options = DESIGN | {"by": "cell_type", "permutations": 199}
    row = sled_replicate(first, second, **options).iloc[0]
    assert (row.module, row.contrast) == ("first", "t0") and row.p_value <= 0.01 and row.effect_size_second > 0
    second.obs["cell_type"] = second.obs.cell_type.map({"t0": "t1", "t1": "t0"})
    assert sled_replicate(first, second, **options).p_value[0] > 0.05
    with sled_warnings() as messages:
        sled_replicate(first, second, **options | {"cells": "pseudobulk"})
    assert any("asks another question" in message for message in messages)


def test_modules_come_from_within_donors_and_not_from_their_differences():
    data = atlas(n_cells=100, n_types=2, n_genes=120)
    counts = data.X.toarray()
    counts[donor_numbers(data) % 2 == 0, 100:] += np.random.default_rng(0).poisson(3, 20)
    data = with_counts(counts, data.obs)
    found = sled_modules(data, subject="donor", cells="within", by="cell_type").query("module != 'grey'")
    planted = found.gene.str[1:].astype(int) // 20
    assert set(planted) == {0, 1, 2} and len(found) > 40
    assert (planted.groupby(found.module).nunique() == 1).all()
    assert len(sled_modules(data, subject="donor", cells="within", top_genes=50)) == 50


def test_two_matrices_of_cells_are_refused():
    data = atlas()
    with pytest.raises(UsageError, match="one matrix with the cells of all donors"):
        sled_test(data, data, subject="donor", cells="within")


def test_simulate_writes_an_atlas_that_anndata_reads_and_replaces_only_by_force():
    command = "simulate --cells-per-donor 30 --genes 80 --n-cases 4 --n-controls 5 --cell-types 3 --difference loss"
    sled(command)
    data = anndata.read_h5ad("sled_simulation/cells.h5ad")
    assert data.shape == (270, 80) and data.obs.nunique().tolist() == [9, 2, 3]
    assert pd.crosstab(data.obs.donor, data.obs.condition).astype(bool).sum().tolist() == [4, 5]
    assert table("truth", "sled_simulation").gene.tolist() == data.var_names[:8].tolist()
    refused(command, "--force")
    refused(f"{command} --base wgcna", "not with --cells-per-donor", code=2)
    sled("simulate --genes 10 --force")
    assert not Path("sled_simulation/cells.h5ad").exists()
