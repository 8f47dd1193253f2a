"""The steps of `sled modules`: the network, the cut of its tree, and the clean-up."""

import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform
from scipy.stats import binned_statistic, linregress

from sled_cli.stats.correlation import unit_scores
from sled_cli.stats.networks import clustering, network
from sled_cli.stats.networks.tree_cut import cut_tree

N_SAMPLES = 200
# Centred, of length 1, and at right angles to each other.
AXES = np.linalg.qr(np.c_[np.ones(N_SAMPLES), np.random.default_rng(0).normal(size=(N_SAMPLES, 60))])[0][:, 1:]
FACTORS, NOISE = AXES[:, :4].T, AXES[:, 4:]


def genes_following(*modules):
    """Each module is a factor and its genes' exact correlations with it. Returns the scores and each gene's module."""
    signal = np.hstack([np.outer(factor, correlations) for factor, correlations in modules])
    noise = NOISE[:, : signal.shape[1]] * np.sqrt(1 - (signal**2).sum(axis=0))
    sizes = [len(correlations) for _, correlations in modules]
    return signal + noise, np.repeat(np.arange(len(modules)) + 1, sizes)


def random_scores(n_genes):
    rng = np.random.default_rng(1)
    values = rng.normal(size=(20, 1)) * rng.normal(size=n_genes) + rng.normal(size=(20, n_genes))
    return unit_scores(values, "pearson")


def adjacency_of(scores, power, signed):
    correlations = np.corrcoef(scores.T)
    adjacency = ((1 + correlations) / 2 if signed else np.abs(correlations)) ** power
    return adjacency - np.diag(np.diag(adjacency))


@pytest.mark.parametrize("signed", [False, True])
def test_distances_are_1_less_the_topological_overlap_across_strips(signed, monkeypatch):
    monkeypatch.setattr(network, "STRIP_GENES", 4)
    scores = random_scores(10)
    adjacency = adjacency_of(scores, 3, signed)
    degrees = adjacency.sum(axis=1)
    overlap = (adjacency @ adjacency + adjacency) / (np.minimum.outer(degrees, degrees) + 1 - adjacency)
    progress = []
    distances = network.overlap_distances(scores, 3, signed, lambda done, total: progress.append((done, total)))
    np.testing.assert_allclose(distances, 1 - overlap[np.triu_indices(10, 1)], atol=1e-6)
    assert progress == [(30, 45), (44, 45), (45, 45)]


@pytest.mark.parametrize(("signed", "probe_genes", "step"), [(False, 2000, 1), (True, 2000, 1), (False, 25, 3)])
def test_the_scale_free_fit_is_the_signed_r_squared_of_the_log_log_line(signed, probe_genes, step, monkeypatch):
    monkeypatch.setattr(network, "PROBE_GENES", probe_genes)
    scores = random_scores(60)
    fits = network.scale_free_fits(scores, signed)
    for power in (1, 6, 20):
        degrees = adjacency_of(scores, power, signed).sum(axis=1)[::step]
        counts = binned_statistic(degrees, degrees, "count").statistic
        means = binned_statistic(degrees, degrees, "mean").statistic
        line = linregress(np.log(means[counts > 0]), np.log(counts[counts > 0]))
        assert fits[power - 1] == pytest.approx(-np.sign(line.slope) * line.rvalue**2, abs=1e-4)


def test_two_genes_give_no_line_to_fit():
    assert not network.scale_free_fits(random_scores(2), False).any()


@pytest.mark.parametrize(
    ("good_from", "unsigned", "signed"), [(1, 4, 8), (5, 5, 8), (9, 9, 9), (10, 6, 10), (18, 6, 18), (19, 6, 12)]
)
def test_the_power_is_the_lowest_that_fits_near_the_usual_one(good_from, unsigned, signed):
    fits = np.where(np.arange(1, 21) >= good_from, 0.8, 0.79)
    assert (network.soft_threshold(fits, False), network.soft_threshold(fits, True)) == (unsigned, signed)


def clusters_of(sizes, distances, min_size):
    """`distances` is between blocks of genes, and on its diagonal within them. Returns each block's cluster."""
    block = np.repeat(np.arange(len(sizes)), sizes)
    condensed = squareform(np.array(distances)[np.ix_(block, block)], checks=False)
    labels = cut_tree(hierarchy.linkage(condensed, "average"), condensed, min_size)
    first_genes = np.cumsum(sizes) - sizes
    np.testing.assert_array_equal(labels, labels[first_genes][block])
    return labels[first_genes].tolist()


@pytest.mark.parametrize(
    ("sizes", "within", "between", "expected"),
    [
        pytest.param([8, 6], 0.2, 0.6, [1, 2], id="two branches"),
        pytest.param([8, 6], 0.2, 0.25, [1, 1], id="no gap between them"),
        pytest.param([8, 4], 0.2, 0.6, [1, 1], id="a small one joins its neighbour"),
        pytest.param([8, 4], 0.2, 1.0, [1, 0], id="a small one without a neighbour"),
        pytest.param([8, 6], 0.8, 1.0, [1, 2], id="a core that is just tight enough"),
        pytest.param([8, 6], 0.855, 1.0, [1, 0], id="a core that is too loose"),
    ],
)
def test_a_branch_is_a_cluster_if_it_is_large_tight_and_set_apart(sizes, within, between, expected):
    distances = [[0.2, between, 1], [between, within, 1], [1, 1, 0]]
    assert clusters_of([*sizes, 1], distances, 5) == [*expected, 0]


def test_a_loose_branch_joins_a_tight_one_though_it_is_the_larger():
    distances = [[0.85, 0.9, 1], [0.9, 0.2, 1], [1, 1, 0]]
    assert clusters_of([8, 6, 1], distances, 5) == [1, 1, 0]


def test_strays_that_join_above_several_clusters_go_to_the_nearest():
    distances = [
        [0.2, 0.5, 0.8, 0.7, 0.9, 1],
        [0.5, 0.2, 0.6, 0.9, 0.9, 1],
        [0.8, 0.6, 0.0, 0.9, 0.9, 1],
        [0.7, 0.9, 0.9, 0.0, 0.9, 1],
        [0.9, 0.9, 0.9, 0.9, 0.2, 1],
        [1.0, 1.0, 1.0, 1.0, 1.0, 0],
    ]
    assert clusters_of([8, 6, 1, 1, 5, 1], distances, 5) == [1, 2, 2, 1, 3, 0]


@pytest.mark.parametrize("n_genes", [6, 30])
@pytest.mark.parametrize("sign", [1, -1])
def test_membership_is_the_correlation_with_the_first_component_that_most_genes_follow(n_genes, sign):
    scores = sign * random_scores(n_genes + 1)
    component = np.linalg.svd(scores[:, 1:])[0][:, 0]
    expected = np.corrcoef(component, scores[:, 1:].T)[0, 1:]
    memberships = clustering.memberships(scores, np.r_[0, np.ones(n_genes, int)])
    assert np.isnan(memberships[0])
    np.testing.assert_allclose(memberships[1:], expected * np.sign(expected.sum()))


@pytest.mark.parametrize(("signed", "opposed"), [(False, 1), (True, 0)])
def test_a_gene_that_does_not_follow_its_module_leaves_it(signed, opposed):
    scores, labels = genes_following((FACTORS[0], [0.9] * 8 + [0.35, 0.2, -0.9]))
    assert clustering.refined(scores, labels, 5, 0.15, signed).tolist() == [1] * 8 + [1, 0, opposed]


@pytest.mark.parametrize(
    "correlations",
    [pytest.param([0.9] * 5 + [0.0] * 3, id="too few are left"), pytest.param([0.25] * 30, id="no core")],
)
def test_a_module_is_dissolved_if_too_little_of_it_follows_its_eigengene(correlations):
    scores, labels = genes_following((FACTORS[0], correlations), (FACTORS[1], [0.9] * 6))
    assert clustering.refined(scores, labels, 6, 0.15, False).tolist() == [0] * len(correlations) + [1] * 6


@pytest.mark.parametrize(("merge_height", "expected"), [(0.05, [3, 1, 2]), (0.2, [1, 2, 1]), (1.1, [1, 1, 1])])
def test_modules_with_close_eigengenes_are_merged_and_numbered_by_size(merge_height, expected):
    close = 0.9 * FACTORS[0] + np.sqrt(1 - 0.9**2) * FACTORS[1]
    scores, labels = genes_following((FACTORS[0], [0.95] * 5), (FACTORS[2], [0.95] * 8), (close, [0.95] * 6))
    refined = clustering.refined(scores, labels, 5, merge_height, False)
    np.testing.assert_array_equal(refined, np.repeat(expected, [5, 8, 6]))
