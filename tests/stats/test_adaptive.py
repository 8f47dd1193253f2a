import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, false_discovery_control, halfnorm

from sled_cli import sled_test
from sled_cli.engine.pairs import SLACK
from sled_cli.engine.scores import Scorer
from sled_cli.simulation.changes import PlantedDesign
from sled_cli.stats.correlation import unit_scores
from sled_cli.stats.design import Design
from sled_cli.stats.methods.adaptive.features import RIDGE, features
from sled_cli.stats.methods.adaptive.loading import _of_genes
from sled_cli.stats.methods.method import Engine, Setting
from sled_cli.stats.methods.pooling import statistic_for
from sled_cli.stats.methods.sled import plain
from sled_cli.stats.streams import Stream, generator
from tests.support import DATA, LEUKEMIA, MODULES, leukemia, sled, table, table_digests


def module(rng, n_samples=120, n_genes=40):
    loadings = rng.uniform(0.6, 0.9, n_genes)
    return rng.normal(size=(n_samples, 1)) * loadings + rng.normal(size=(n_samples, n_genes)) * np.sqrt(1 - loadings**2)


def plain_features(values, is_case, estimator):
    first, second = (plain.relation(values[group], "correlation", estimator) for group in (is_case, ~is_case))
    ridge = RIDGE * max(1, values.shape[1] / len(values))
    precision = np.linalg.inv(is_case.mean() * first + (~is_case).mean() * second + ridge * np.eye(len(first)))
    residuals = [precision @ matrix @ precision for matrix in (first, second)]
    in_cases, in_controls = (matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix))) for matrix in residuals)
    pair = np.arctanh(np.max(np.abs(first - second) / (1 + SLACK - first * second)))
    uniqueness = np.log(np.diag(residuals[0]) / np.diag(residuals[1]))
    return np.sum((first - second) ** 2), pair, np.sum((in_cases - in_controls) ** 2, axis=1), uniqueness


@given(st.integers(0, 2**32), st.sampled_from([5, 30, 31, 90]), st.sampled_from(["pearson", "spearman", "bicor"]))
def test_gene_space_and_sample_space_both_give_the_plain_formulas(seed, n_genes, estimator):
    rng = np.random.default_rng(seed)
    values = module(rng, 30, n_genes)
    labels = np.array([rng.permutation(30) < size for size in (8, 15, 19)])
    measured = features(Scorer(values.T, estimator).scores(labels, np.dtype(float)), labels)
    for member, is_case in enumerate(labels):
        for ours, expected in zip(measured, plain_features(values, is_case, estimator)):
            np.testing.assert_allclose(ours[member], expected, rtol=1e-6, atol=1e-8)


@pytest.mark.usefixtures("undescribed")
@pytest.mark.parametrize(("n_genes", "sizes"), [(20, (15, 45)), (150, (20, 20))])
def test_shifted_means_and_spreads_are_no_finding_for_the_module_or_its_genes(n_genes, sizes):
    rejections = calls = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        if n_genes > 99:
            values = rng.permutation(leukemia("blue")[1].to_numpy()[:, :n_genes])
        else:
            values = module(rng, 60, n_genes)
        cases, controls = np.split(values, [sizes[0]])
        cases = cases * rng.uniform(0.5, 2, n_genes) + rng.normal(size=n_genes)
        result = sled_test(cases, controls, method="adaptive", permutations=39, seed=seed)
        rejections += result.p_value <= 0.05
        calls += result.gene_tests.q_value.min() <= 0.05
    assert max(rejections, calls) <= binom.ppf(0.999, 100, 0.05)


def test_genes_that_leave_are_named_and_their_partners_are_not():
    rng = np.random.default_rng(0)
    draw = PlantedDesign.of(module(rng, 600), "leave", None, None).draw(rng, 300, 300)
    result = sled_test(draw.cases, draw.controls, method="adaptive")
    tests = result.gene_tests
    assert sorted(tests.gene[tests.q_value <= 0.05].astype(int)) == np.flatnonzero(draw.weights).tolist()
    assert result.modules.view[0].startswith("at least two genes left the module") and (tests.effect_size[:2] > 0).all()
    np.testing.assert_allclose(tests.q_value, false_discovery_control(tests.p_value))


@pytest.mark.parametrize("change", ["gain", "loss", "weaken", "leave", "split", "pair", "dense-gain"])
def test_every_planted_change_is_found(change):
    rng = np.random.default_rng(1)
    draw = PlantedDesign.of(module(rng, 300), change, None, None).draw(rng, 150, 150)
    assert sled_test(draw.cases, draw.controls, method="adaptive", permutations=99).p_value <= 0.05


def test_it_is_blind_to_shifts_and_to_the_precision():
    cases, controls = leukemia("pink")
    first, second, third = (
        sled_test(values, controls, method="adaptive", permutations=200, precision=precision)
        for values, precision in ((cases, "mixed"), (3 * cases - 7, "mixed"), (cases, "double"))
    )
    assert first.statistic == pytest.approx(second.statistic, abs=1e-8) and first.statistic == third.statistic
    assert first.p_value == second.p_value == third.p_value


def test_workers_shards_and_resuming_give_the_same_bytes():
    command = (
        f"run {LEUKEMIA} {MODULES} --select purple --select magenta --method adaptive,gsca --stop-after 10 --no-report"
    )
    sled(f"{command} --permutations 500 --workers 1 --out one")
    sled(f"{command} --permutations 200 --workers 2 --out two")
    assert "Reusing" in sled(f"{command} --permutations 500 --workers 2 --out two").err
    for shard in (1, 2):
        sled(f"{command} --permutations 500 --workers 1 --out shards --shard {shard}/2")
    sled("merge shards --workers 1")
    for other in ("two", "shards"):
        assert table_digests(other) == table_digests("one")
        assert table("gene_tests", other).equals(table("gene_tests", "one"))


@pytest.mark.parametrize(
    "row", list(pd.read_csv(DATA / "reference" / "r_peers.tsv", sep="\t").itertuples()), ids=lambda row: row.module
)
def test_the_peers_match_their_own_packages(row):
    cases, controls = leukemia(row.module)
    found = sled_test(cases, controls, method="gsnca,dgca,gsca", permutations=9).results.statistic
    differences = (cases.corr() - controls.corr()).to_numpy()[np.triu_indices(cases.shape[1], 1)]
    np.testing.assert_allclose(found, [row.gsnca, row.dgca_median_z, np.sqrt(np.mean(differences**2))], rtol=1e-6)


def test_dgca_is_two_sided():
    cases, controls = leukemia("magenta")
    one, other = (
        sled_test(*groups, method="dgca", permutations=500) for groups in ((cases, controls), (controls, cases))
    )
    assert one.statistic == pytest.approx(-other.statistic) and abs(one.p_value - other.p_value) < 0.1


@pytest.mark.parametrize("n_genes", [3, 50, 329])
def test_the_automatic_sparsity_runs_from_a_pair_to_the_module(n_genes):
    result = sled_test(*(group.iloc[:, :n_genes] for group in leukemia("turquoise")), sparsity="auto", permutations=19)
    np.testing.assert_allclose(result.results.sparsity.iloc[[0, -1]] ** 2 * n_genes, [2, n_genes])
    assert len(result.modules) == 1 and not any("sparsity" in warning for warning in result.warnings)


@pytest.mark.parametrize("looser", [0, 1])
def test_a_genes_direction_adds_to_the_change_among_its_partners(looser):
    rng = np.random.default_rng(0)
    groups = [rng.normal(size=(200, 1)) + rng.normal(size=(200, 20)) * (1 + (index == looser)) for index in (0, 1)]
    groups[0][:, 0] = rng.normal(size=200)
    cases, controls = (unit_scores(group, "pearson") for group in groups)
    loading = _of_genes(cases, controls, np.where(np.arange(20) == 0, 4.0, 0))
    difference = cases.T @ cases - controls.T @ controls
    flipped = loading * np.where(np.arange(20) == 0, -1, 1)
    assert abs(loading @ difference @ loading) > abs(flipped @ difference @ flipped)


def test_a_module_too_large_for_pairs_is_never_given_the_loading_of_one(monkeypatch):
    monkeypatch.setattr("sled_cli.stats.methods.adaptive.features.MOST_GENES_FOR_PAIRS", 10)
    rng = np.random.default_rng(0)
    controls = rng.normal(size=(15, 60))
    alike = controls + 0.3 * rng.normal(size=controls.shape)  # Every view is then far below its null.
    monkeypatch.setattr(
        "sled_cli.stats.methods.adaptive.views.one_sided", lambda views: np.minimum(views, 0) - (views != 0)
    )
    assert sled_test(alike, controls, method="adaptive", permutations=20)._best.fit.view != "pair"


@pytest.mark.parametrize(("n_genes", "n_part", "n_few"), [(2, 2, 1), (9, 2, 3), (30, 6, 4)])
def test_the_statistic_is_the_documented_mix_of_six_views(n_genes, n_part, n_few):
    values = module(np.random.default_rng(0), 30, n_genes)
    design = Design(np.arange(30) < 14)
    reference = design.shuffle(generator(1, Stream.ADAPTIVE_YARDSTICK), 64)
    labels = np.vstack([design.is_case, reference])
    distance, pair, rewiring, uniqueness = features(Scorer(values.T, "pearson").scores(labels, np.dtype(float)), labels)

    def z_scores(by_gene):
        """Each row against the reference rows, without itself."""
        others = [by_gene[1:], *(np.delete(by_gene[1:], row, axis=0) for row in range(64))]
        return np.array([(row - rest.mean(axis=0)) / rest.std(axis=0) for row, rest in zip(by_gene, others)])

    part = np.sort(z_scores(rewiring))[:, -n_part:].sum(axis=1)
    genes = np.log(np.sort(z_scores(uniqueness) ** 2)[:, -n_few:].sum(axis=1))
    views = np.c_[np.log(distance), pair, np.log(rewiring.sum(axis=1)), part, genes, z_scores(uniqueness).mean(axis=1)]
    z = (views[0] - views[1:].mean(axis=0)) / views[1:].std(axis=0)
    z[-1] = (abs(z[-1]) - halfnorm.mean()) / halfnorm.std()
    expected = np.log(np.average(np.exp(z), weights=[2, 1, 4, 0.5, 1.5, 1]))

    statistic = statistic_for(values, design, (Setting("adaptive"),), Engine("none"))
    assert statistic.observed[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pair_that_changes_alone_is_the_findings_direction(sign):
    values = np.random.default_rng(0).normal(size=(60, 30))
    values[:30, 7] = sign * values[:30, 2] + 0.1 * values[:30, 7]
    (fit,) = statistic_for(values, Design(np.arange(60) < 30), (Setting("adaptive"),), Engine("none")).fits
    assert (fit.view, fit.sign) == ("pair", 1)
    assert np.flatnonzero(fit.loading).tolist() == [2, 7]
    assert fit.loading[[2, 7]] == pytest.approx([0.5**0.5, sign * 0.5**0.5])
