"""The steps of the adaptive test, each against its definition."""

import numpy as np
import pytest
from scipy.stats import halfnorm

from sled_cli.engine.pairs import SLACK
from sled_cli.engine.scores import Scorer
from sled_cli.stats.correlation import unit_scores
from sled_cli.stats.design import Design
from sled_cli.stats.inference.allowance import Bias
from sled_cli.stats.methods.adaptive import genes
from sled_cli.stats.methods.adaptive.features import Features, features
from sled_cli.stats.methods.adaptive.finding import leading_view
from sled_cli.stats.methods.adaptive.loading import _of_genes
from sled_cli.stats.methods.adaptive.statistic import AdaptiveStatistic
from sled_cli.stats.methods.adaptive.views import VIEWS
from sled_cli.stats.methods.adaptive.yardstick import Scale, Yardstick
from sled_cli.stats.methods.method import Engine, Setting
from sled_cli.stats.methods.pooling import statistic_for
from sled_cli.stats.streams import Stream, generator
from tests.stats.test_adaptive import module, plain_features

DESIGN = Design(np.arange(60) < 30)
RELABELLINGS = DESIGN.shuffle(np.random.default_rng(1), 20)


def adaptive(values, align="none", screen=True):
    return statistic_for(values, DESIGN, (Setting("adaptive"),), Engine(align, screen=screen))


def log_variance_ratios(values, labels):
    return np.array([plain_features(values, is_case, "pearson")[3] for is_case in labels])


def test_a_reference_row_is_scored_against_the_other_rows_alone():
    reference = np.random.default_rng(0).normal(size=(12, 3))
    others = [np.delete(reference, row, axis=0) for row in range(12)]
    expected = [(row - rest.mean(axis=0)) / rest.std(axis=0) for row, rest in zip(reference, others)]
    np.testing.assert_allclose(Scale(reference).left_out_z_scores(reference), expected)


def test_a_row_that_alone_differs_from_the_others_has_a_finite_score():
    reference = np.eye(12, 1)
    assert np.isfinite(Scale(reference).left_out_z_scores(reference)).all()


def test_what_varies_only_by_rounding_is_no_evidence_and_has_no_effect_size():
    scale = Scale(np.array([[1000, 0, 1], [1000.001, 1e-12, 3]]))
    assert scale.z_scores(np.array([5, 5, 5])).tolist() == [0, 0, 3]
    assert scale.deviations(np.array([2, 2, 2])).tolist() == [0, 0, 2]


@pytest.mark.parametrize(("n_genes", "pair"), [(130, (0, 129)), (130, (63, 64)), (520, (255, 519))])
def test_the_largest_change_of_a_pair_is_found_in_any_strip(n_genes, pair):
    values = np.random.default_rng(0).normal(size=(60, n_genes))
    first, second = pair
    values[:30, second] = values[:30, first] + 0.1 * values[:30, second]
    r_cases = np.corrcoef(values[:30, pair].T)[0, 1]
    r_controls = np.corrcoef(values[30:, pair].T)[0, 1]
    expected = np.arctanh((r_cases - r_controls) / (1 + SLACK - r_cases * r_controls))
    labels = DESIGN.is_case[None]
    assert features(Scorer(values.T, "pearson").scores(labels, np.dtype(float)), labels).pair == pytest.approx(expected)


def test_peeling_moves_other_genes_towards_0_and_never_past_it():
    z_scores = np.array([10, -8.5, 4, 2, -2, -1, 0.5, 0])
    without_the_strongest = np.array([0, 0, 1, 2.5, 1, -0.25, -3, 2])
    peeled = genes.peeled(z_scores, lambda kept: without_the_strongest)
    assert peeled.tolist() == [10, -8.5, 1, 2, 0, -0.25, 0, 0]


@pytest.mark.parametrize(
    ("strongest", "n_genes", "set_aside"),
    [
        ([2.9], 8, []),
        ([3, 2.9], 8, [1]),
        ([10, 8, 7.9], 8, [2, 3]),
        ([100, 50, 25, 12, 6], 20, [1, 2, 3, 4]),
        ([5, 5, 5, 5], 8, [4]),
        ([5, 5, 5, 5, 5], 8, []),
        ([5], 2, []),
    ],
)
def test_clear_genes_are_set_aside_in_up_to_four_rounds_that_leave_half_the_module(strongest, n_genes, set_aside):
    z_scores = np.zeros(n_genes)
    z_scores[: len(strongest)] = strongest
    rounds = []

    def unchanged(kept):
        rounds.append(np.sum(~kept))
        return z_scores

    genes.peeled(z_scores, unchanged)
    assert rounds == set_aside


def test_a_gene_is_compared_with_every_genes_null_in_both_directions_and_ties_count():
    null = np.array([[1, -2, 0.5], [-3, 0, 2]])
    assert genes.exceedances(null, np.array([-2, 3.5, 0])).tolist() == [3, 0, 6]


def test_the_genes_scores_effects_and_tallies_are_those_of_their_residual_variances():
    values = module(np.random.default_rng(0), 60, 8)
    reference = log_variance_ratios(values, DESIGN.shuffle(generator(1, Stream.ADAPTIVE_YARDSTICK), 64))
    deviations = log_variance_ratios(values, [DESIGN.is_case, *RELABELLINGS]) - reference.mean(axis=0)
    z_scores = deviations / reference.std(axis=0)
    assert np.abs(z_scores[0]).max() < 3  # So none is peeled.

    statistic = adaptive(values, screen=False)
    np.testing.assert_allclose(statistic.fits[0].genes.z_scores, z_scores[0], atol=1e-6)
    np.testing.assert_allclose(statistic.fits[0].genes.effects, deviations[0] / np.log(2), atol=1e-6)
    expected = [np.sum(np.abs(z_scores[1:]) >= abs(z_score)) for z_score in z_scores[0]]
    assert statistic.permuted(RELABELLINGS).tallies.tolist() == expected


def test_the_partners_of_a_gene_that_leaves_keep_only_their_evidence_without_it():
    rng = np.random.default_rng(0)
    values = module(rng, 60, 8)
    values[:30, 0] = rng.normal(size=30)
    reference = log_variance_ratios(values, DESIGN.shuffle(generator(1, Stream.ADAPTIVE_YARDSTICK), 64))
    mean = reference.mean(axis=0)
    spread = reference.std(axis=0)
    with_it = (log_variance_ratios(values, [DESIGN.is_case])[0] - mean) / spread
    without_it = (log_variance_ratios(values[:, 1:], [DESIGN.is_case])[0] - mean[1:]) / spread[1:]
    assert np.flatnonzero(np.abs(with_it) >= 3).tolist() == [0]

    nearest_0 = np.median([np.zeros(7), with_it[1:], without_it], axis=0)
    np.testing.assert_allclose(adaptive(values).fits[0].genes.z_scores, [with_it[0], *nearest_0], atol=1e-6)


def test_in_identical_groups_every_null_value_exceeds_every_gene():
    half = module(np.random.default_rng(0), 30, 8)
    assert adaptive(np.vstack([half, half])).permuted(RELABELLINGS).tallies.tolist() == [20 * 8] * 8


def test_a_relabelling_that_ties_with_the_true_labels_still_does_in_mixed_precision():
    statistic = adaptive(module(np.random.default_rng(0), 60, 8))
    null = statistic.permuted(np.vstack([RELABELLINGS, DESIGN.is_case])).statistics[:, 0]
    assert null[-1] == pytest.approx(statistic.observed[0], rel=1e-11)


@pytest.mark.parametrize(
    ("biased", "bias", "direction"), [("many", 1, -1), ("many", -1, 0), ("genes", -1, 0), ("whole", -9, 1)]
)
def test_the_allowance_only_weakens_a_one_sided_view_but_recentres_a_signed_one(biased, bias, direction, monkeypatch):
    values = module(np.random.default_rng(0), 60, 8)
    biases = np.zeros(len(VIEWS) + 1)
    monkeypatch.setattr(AdaptiveStatistic, "bias", Bias(excess=biases, baseline=None))
    (without,) = adaptive(values, "plain").observed
    biases[list(VIEWS).index(biased)] = bias
    assert np.sign(adaptive(values, "plain").observed[0] - without) == direction


def test_the_genes_allowance_is_taken_from_every_genes_z_score(monkeypatch):
    values = module(np.random.default_rng(0), 60, 8)
    biases = np.zeros(len(VIEWS) + 1)
    monkeypatch.setattr(AdaptiveStatistic, "bias", Bias(excess=biases, baseline=None))
    without = adaptive(values, "plain").fits[0].genes.z_scores
    biases[-1] = -0.25
    np.testing.assert_allclose(adaptive(values, "plain").fits[0].genes.z_scores, without + 0.25)


@pytest.mark.parametrize(
    ("strengths", "n_clear_genes", "expected"),
    [
        ({"pattern": 2, "part": 1}, 0, "pattern"),
        ({"many": 2, "whole": 3}, 0, "whole"),
        ({"many": 9, "genes": 2.5}, 1, "genes"),
        ({"many": 9, "genes": 2.4}, 1, "many"),
        ({"many": 9, "genes": 4}, 0, "many"),
        ({"many": 9, "genes": 4}, 3, "genes"),
        ({"many": 9, "genes": 4}, 4, "many"),
        ({"whole": 4.9, "genes": 4}, 1, "genes"),
        ({"whole": 5.1, "genes": 4}, 1, "whole"),
    ],
)
def test_the_strongest_view_names_a_finding_unless_a_few_genes_explain_it(strengths, n_clear_genes, expected):
    view_z = np.array([strengths.get(name, 0) for name in VIEWS], float)
    view_z[-1] = -(halfnorm.mean() + view_z[-1] * halfnorm.std())  # The signed z that has this strength.
    gene_z = np.where(np.arange(12) < n_clear_genes, -3, 2.9)
    assert leading_view(view_z, gene_z) == expected


def test_the_views_of_the_few_most_changed_genes_are_scaled_by_left_out_scores():
    rng = np.random.default_rng(0)

    def random_features(n_labellings):
        return Features(*rng.gamma(2, size=(2, n_labellings)), *rng.gamma(2, size=(2, n_labellings, 10)))

    def part(rewiring, others):
        z_scores = (rewiring - others.mean(axis=0)) / others.std(axis=0)
        return np.sort(z_scores)[-2:].sum()

    reference = random_features(20)
    new = random_features(1)
    rewiring = reference.rewiring
    left_out = [part(row, np.delete(rewiring, number, axis=0)) for number, row in enumerate(rewiring)]
    expected = (part(new.rewiring[0], rewiring) - np.mean(left_out)) / np.std(left_out)
    assert Yardstick(reference).view_z_scores(new)[0, list(VIEWS).index("part")] == pytest.approx(expected)


def test_a_genes_p_value_is_its_rank_among_all_genes_in_all_labellings():
    z_scores = np.array([-3.0, 0.5, 2.0])
    null = np.array([[0.1, -2.5, 1.0], [4.0, 0.2, -0.5]])
    p_values = genes.p_values(z_scores, genes.exceedances(null, z_scores), n_permutations=2)
    np.testing.assert_allclose(p_values, np.array([2, 7, 4]) / 9)


@pytest.mark.parametrize(("strengths", "n_changed"), [([5, 4, 3.2], 3), ([2.5, 2.4], 1), ([4] * 8, 6)])
def test_half_of_the_loading_goes_to_the_clear_genes_or_else_the_strongest(strengths, n_changed):
    rng = np.random.default_rng(0)
    cases, controls = (unit_scores(module(rng, n_genes=12), "pearson") for _ in range(2))
    loading = _of_genes(cases, controls, np.pad(strengths, (0, 12 - len(strengths))))
    block = (cases.T @ cases - controls.T @ controls)[:n_changed, n_changed:]
    direction = np.linalg.eigh(block @ block.T)[1][:, -1]
    np.testing.assert_allclose(np.abs(loading[:n_changed]), np.abs(direction) / np.sqrt(2))
