"""The effect sizes of a whole module, and their intervals, where the true correlations are known."""

import numpy as np
import pytest

from sled_cli import sled_test
from sled_cli.stats.description import effect_sizes
from sled_cli.stats.description.effect_sizes import EffectSizes, Resampler, intervals_of, rms_change
from sled_cli.stats.design import Design

PAIRS = np.triu_indices(8, 1)


def module(rng, n_samples, r):
    return r**0.5 * rng.normal(size=(n_samples, 1)) + (1 - r) ** 0.5 * rng.normal(size=(n_samples, 8))


def correlations(values):
    return np.corrcoef(values.T)[PAIRS]


def test_a_resample_has_the_correlations_of_its_subjects_samples(monkeypatch):
    monkeypatch.setattr(effect_sizes, "ROWS_AT_ONCE", 7)
    values = module(np.random.default_rng(0), 40, 0.4)
    subjects = np.arange(40) % 10  # Each has two samples in each group.
    design = Design(np.arange(40) < 20, subjects=subjects)
    times_drawn = np.array([3, 0, 1, 1, 0, 2, 0, 1, 1, 1])
    resampled = Resampler(np.split(values, 2), design, "pearson", 1, 100).correlations(times_drawn[None])
    for group, found in zip(np.split(values, 2), resampled):
        np.testing.assert_allclose(found[0], correlations(np.repeat(group, times_drawn[subjects[:20]], axis=0)))


@pytest.mark.parametrize("most_blocks", [200, 20])
@pytest.mark.parametrize(("n_cases", "visits"), [(20, 1), (80, 1), (20, 3)])
def test_the_noise_is_the_variance_of_the_change_in_r(n_cases, visits, most_blocks, monkeypatch):
    monkeypatch.setattr(effect_sizes, "MOST_BLOCKS", most_blocks)
    rng = np.random.default_rng(0)
    subjects = np.repeat(np.arange(n_cases + 30), visits)
    design = Design(subjects < n_cases, subjects=subjects)
    studies = [np.split(module(rng, n_cases + 30, 0.3)[subjects], [n_cases * visits]) for _ in range(150)]
    true_noise = np.mean([np.square(correlations(cases) - correlations(controls)) for cases, controls in studies])
    noise = np.mean([Resampler(groups, design, "pearson", 1, 100).noise() for groups in studies])
    assert noise == pytest.approx(true_noise, rel=0.15)


@pytest.mark.parametrize(("r_cases", "r_controls"), [(0.3, 0.7), (0.0, 0.0), (0.05, 0.4)])
def test_the_intervals_cover_the_truth_and_are_not_idly_wide(r_cases, r_controls):
    rng = np.random.default_rng(0)
    design = Design(np.arange(120) < 60)
    truth = np.array([r_cases, r_controls, r_controls - r_cases])
    ends = []
    for _ in range(100):
        groups = [module(rng, 60, r_cases), module(rng, 60, r_controls)]
        strengths = [np.abs(correlations(group)).mean() for group in groups]
        sizes = EffectSizes(*strengths, rms_change(groups, design, "pearson", 1))
        ends.append(intervals_of(sizes, groups, design, "pearson", 1))
        assert np.all(np.array(ends[-1].low) <= sizes) and np.all(sizes <= np.array(ends[-1].high))
    low, high = np.transpose(ends, (1, 0, 2))
    assert np.all(np.mean((low <= truth) & (truth <= high), axis=0) >= 0.9)
    assert np.all(np.mean(high - low, axis=0) < 0.4)


def test_every_module_has_sizes_and_only_the_detailed_ones_have_intervals():
    rng = np.random.default_rng(0)
    cases, controls = (np.hstack([module(rng, 500, r), module(rng, 500, 0.5)]) for r in (0.2, 0.6))
    modules = {"changed": range(8), "same": range(8, 16)}
    modules = {name: [str(gene) for gene in genes] for name, genes in modules.items()}
    result = sled_test(cases, controls, modules=modules, method="gsca", permutations=39, report_modules=1)
    for table in (result.modules, result.results):
        np.testing.assert_allclose(table[list(EffectSizes._fields)], [[0.2, 0.6, 0.4], [0.5, 0.5, 0]], atol=0.07)
        assert table.rms_change_low[0] < 0.4 < table.rms_change_high[0] and np.isnan(table.rms_change_low[1])
        assert table.mean_abs_r_cases_high[0] < 0.3 and table.mean_abs_r_controls_low[0] > 0.5
