"""`--transform counts`, and the warning for counts that other transforms leave uneven."""

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from sled_cli import SledWarning, sled_test
from tests.study.support import NO_GROUPS, halves, reasons, refusal, said, two_files
from tests.support import ONE_FILE, QUICK, load, record, save, sled, table, table_digests, write, write_h5ad

N_GENES = 240
IS_CASE = np.arange(36) < 18
UNEVEN = "The counts are uneven"


def write_counts(case_depth=1.0, case_expression=1.0):
    """Each case is a control sequenced again, with all genes at `case_depth` and the last 20 scaled once more."""
    rng = np.random.default_rng(0)
    means = np.geomspace(20, 3000, N_GENES)[:, None] * rng.gamma(10, 0.1, (N_GENES, 18)) * rng.uniform(0.7, 1.4, 18)
    chances = np.full((N_GENES, 1), case_depth)
    chances[-20:] *= case_expression
    values = rng.poisson(np.hstack([means * chances, means]))
    samples = pd.Index([f"S{number:02d}" for number in range(36)], name="sample")
    matrix = pd.DataFrame(values, pd.Index([f"G{number}A" for number in range(N_GENES)], name="gene"), samples)
    sheet = pd.DataFrame({"group": np.where(IS_CASE, "tumour", "normal")}, samples)
    save(matrix, sheet)
    return matrix, sheet


def load_counts(**options):
    return load(transform="counts", **options)


def other_warnings(notices):
    """Those that do not rightly say that each case is a control sequenced again."""
    return [warning for warning in notices.warnings if "nearly copies" not in warning]


def kinds_evened(study):
    return [evening.kind for evening in study.evenings]


def test_counts_that_are_alike_are_divided_by_their_size_factors_and_logged():
    matrix, _ = write_counts()
    study, notices = load_counts()
    ratios = np.log(matrix).sub(np.log(stats.gmean(matrix, axis=1)), axis=0)
    factors = np.exp(ratios.median())
    np.testing.assert_allclose(study.values.T, np.log2(1 + matrix / (factors / factors.median())))
    assert not study.evenings and not other_warnings(notices)


def test_the_deeper_group_gives_up_reads_and_the_run_says_how_many():
    matrix, _ = write_counts(case_depth=0.25)
    output = sled(f"run {ONE_FILE} --transform counts {QUICK}")
    assert "The groups differ in sequencing depth" in output.err
    entry = record()["evening"][0]
    assert (entry["kind"], entry["unit"], entry["total"]) == ("depth", "reads", matrix.to_numpy().sum())
    assert entry["left_out"] == pytest.approx(0.75 * matrix.loc[:, ~IS_CASE].to_numpy().sum(), rel=0.01)


def test_genes_that_are_lower_in_one_group_are_lowered_in_the_other():
    write_counts(case_expression=0.2)
    study, _ = load_counts()
    assert kinds_evened(study) == ["expression"]
    np.testing.assert_allclose(study.values[IS_CASE].mean(axis=0), study.values[~IS_CASE].mean(axis=0), atol=0.15)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"group": np.repeat(["a", "b", "c"], [18, 9, 9])}, {"case": None, "control": None, "groups": "a,b,c"}),
        ({"age": np.arange(36)}, {"trait": "age", **NO_GROUPS}),
        ({"tissue": ["liver", "lung"] * 18}, {"by": "tissue"}),
    ],
)
def test_depth_is_evened_in_every_design(columns, options):
    _, sheet = write_counts(case_depth=0.25)
    save(sheet=sheet.assign(**columns))
    assert "depth" in kinds_evened(load_counts(**options)[0])


def test_levels_whose_own_groups_are_alike_give_up_nothing():
    _, sheet = write_counts(case_depth=0.25)
    save(sheet=sheet.assign(tissue=sheet.group, group=["tumour", "normal"] * 18))
    assert "depth" not in kinds_evened(load_counts(by="tissue")[0])


def test_the_seed_chooses_the_reads():
    write_counts(case_depth=0.25)
    first, again, other = (load_counts(seed=seed)[0].values for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def test_a_genes_values_do_not_depend_on_which_genes_are_tested():
    write_counts(case_depth=0.25, case_expression=0.5)
    whole, _ = load_counts()
    part, _ = load_counts(module=write("genes.txt", "\n".join(whole.genes[-5:])))
    np.testing.assert_array_equal(part.values, whole.values[:, -5:])


def test_every_way_in_gives_the_same_values():
    matrix, sheet = write_counts(case_depth=0.25)
    genes = write("genes.txt", "\n".join(matrix.index[-5:]))
    expected = load_counts(module=genes)[0].values
    cells = anndata.AnnData(sparse.csr_matrix(matrix.T.to_numpy(np.float32)), sheet, matrix[[]])
    from_h5ad = load_counts(module=genes, expression=write_h5ad(cells, "x.h5ad"), samples=None)
    from_two_files = load_counts(module=genes, **two_files(*halves(matrix)))
    np.testing.assert_array_equal(from_h5ad[0].values, expected)
    np.testing.assert_array_equal(from_two_files[0].values, expected)


@pytest.mark.parametrize("dtype", [int, float])
def test_a_callers_counts_are_not_thinned(dtype):
    matrix, sheet = write_counts(case_depth=0.25)
    values = matrix.T.astype(dtype)
    before = values.copy()
    groups = {"group_column": "group", "case": "tumour", "control": "normal"}
    with pytest.warns(SledWarning, match="smallest p-value"):
        result = sled_test(values, samples=sheet, transform="counts", permutations=9, **groups)
    assert said(result.notes, "sequencing depth")
    pd.testing.assert_frame_equal(values, before)


def test_shards_give_the_results_of_one_run():
    write_counts(case_depth=0.25, case_expression=0.3)
    command = f"run {ONE_FILE} --transform counts {QUICK} --permutations 120"
    sled(f"{command} --out whole")
    for shard in (1, 2):
        sled(f"{command} --out parts --shard {shard}/2")
    sled("merge parts --workers 1")
    assert table_digests("parts") == table_digests("whole")


def test_follow_ups_test_the_runs_own_evened_counts():
    matrix, _ = write_counts(case_depth=0.25)
    write("genes.txt", "\n".join(matrix.index[:12]))
    sled(f"run {ONE_FILE} --transform counts --module genes.txt --sparsity 0.5 {QUICK}")
    sled(f"robustness sled_results --subsamples 2 --repeats 1 {QUICK}")
    sled(f"replicate sled_results {ONE_FILE} --transform counts --select genes {QUICK}")
    statistic = table("results").statistic[0]
    assert table("robustness").statistic[0] == pytest.approx(statistic)
    assert table("replication").statistic[0] == pytest.approx(statistic)


def test_genes_with_too_few_reads_are_left_out_and_listed():
    matrix, _ = write_counts()
    matrix.loc["G0A"] = np.resize([0, 1, 9], 36)
    matrix.loc["G1A"] = np.resize([0, 2], 36)
    save(matrix)
    _, notices = load_counts()
    assert reasons(notices, "gene") == {"G0A": "too few reads: under 2 in most samples"}


def test_a_module_of_genes_that_one_group_does_not_express_is_refused_with_the_reason():
    matrix, _ = write_counts(case_expression=0)
    message = refusal(transform="counts", module=write("genes.txt", "\n".join(matrix.index[-5:])))
    assert "5 of the 5 selected genes have too few reads" in message and "after evening" in message


def test_fractional_counts_are_taken_and_evened():
    matrix, _ = write_counts(case_depth=0.25)
    save(matrix * np.random.default_rng(1).uniform(0.9, 1, matrix.shape))
    assert "depth" in kinds_evened(load_counts()[0])


@pytest.mark.parametrize(("share_estimated", "warned"), [(0, False), (0.7, False), (1, True)])
def test_values_that_are_hardly_ever_whole_may_be_normalised_and_get_a_warning(share_estimated, warned):
    matrix, _ = write_counts()
    is_estimated = np.arange(N_GENES) < share_estimated * N_GENES
    save(matrix.mul(np.where(is_estimated, 0.937, 1), axis=0))
    assert bool(said(load_counts()[1].warnings, "hardly any value is a whole number")) == warned


def test_log2_warns_of_uneven_fractional_counts():
    matrix, _ = write_counts(case_depth=0.05)
    save(matrix * np.random.default_rng(1).uniform(0.9, 1, matrix.shape))
    assert said(load(transform="log2")[1].warnings, UNEVEN)


def test_large_intensities_with_zeros_for_gaps_are_not_taken_for_counts():
    matrix, _ = write_counts(case_depth=0.05)
    save(matrix * 10_000)
    assert not said(load(transform="log2")[1].warnings, UNEVEN)


@pytest.mark.parametrize(("n_zeros", "source"), [(0, "the median of ratios"), (N_GENES - 10, "totals")])
def test_the_methods_text_says_where_the_size_factors_came_from(n_zeros, source, quick_figures):
    matrix, _ = write_counts()
    matrix.iloc[:n_zeros, 0] = 0
    save(matrix)
    sled(f"run {ONE_FILE} --transform counts --method max {QUICK.replace('--no-report', '')}")
    with open("sled_results/report.html") as page:
        assert source in page.read().split("size factors from")[1].split(", and transformed")[0]


def test_gaps_among_counts_stay_gaps():
    matrix, _ = write_counts(case_depth=0.25)
    matrix = matrix.astype(float)
    matrix.iloc[5, 30] = np.nan
    save(matrix)
    assert reasons(load_counts()[1], "gene") == {"G5A": "missing values"}
    assert np.isfinite(load_counts(missing="impute")[0].values).all()


@pytest.mark.parametrize(
    ("convert", "reason"),
    [
        (lambda counts: 1e6 * counts / counts.sum(), "every sample sums to about 1,000,000"),
        (lambda counts: np.log2(counts + 1), "as logs are"),
        (lambda counts: counts / 30.7, "vary less than counts can"),
        (lambda counts: counts - 30, "is negative"),
    ],
)
def test_values_that_cannot_be_counts_are_refused(convert, reason):
    save(convert(write_counts()[0]))
    message = refusal(transform="counts")
    assert message.startswith("x.tsv: ") and reason in message


def test_a_file_of_few_genes_is_warned_of():
    save(write_counts()[0][:30])
    assert said(load_counts()[1].warnings, "depth is judged from only 30 genes") == 1


@pytest.mark.parametrize("transform", ["log-cpm", "log2"])
@pytest.mark.parametrize(
    ("difference", "named"), [({"case_depth": 0.25}, "sequencing depth"), ({"case_expression": 0.2}, "expression")]
)
def test_other_transforms_keep_their_numbers_and_warn_of_uneven_counts(transform, difference, named):
    matrix, _ = write_counts(**difference)
    study, notices = load(transform=transform)
    scaled = 1e6 * matrix / matrix.sum() if transform == "log-cpm" else matrix
    np.testing.assert_allclose(study.values.T, np.log2(scaled + 1))
    (warning,) = other_warnings(notices)
    assert UNEVEN in warning and named in warning and "--transform counts" in warning


@pytest.mark.parametrize("transform", ["log-cpm", "log2"])
def test_even_counts_get_no_warning(transform):
    write_counts()
    assert not other_warnings(load(transform=transform)[1])


def test_intensities_are_not_taken_for_uneven_counts():
    save(write_counts(case_depth=0.25)[0] * 1.37 + 20)  # An intensity has a background, and is never 0.
    assert not said(load(transform="log2")[1].warnings, UNEVEN)
