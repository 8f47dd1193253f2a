"""Small seeded versions of benchmarks/calibration.py. Bounds are binomial, at 99.9%."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from sled_cli import sled_test
from sled_cli.engine.differences import Relation
from sled_cli.simulation.changes import PlantedDesign
from sled_cli.stats.design import Design
from sled_cli.stats.inference.pvalues import combined_p_value
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.method import Engine, Setting
from sled_cli.stats.methods.pooling import statistic_for, whole_null
from tests.support import leukemia

REAL = leukemia("blue")[1].to_numpy()[:, :40]
HALVES = np.arange(42) < 21


def rejections(make, repetitions=300, settings=None, permutations=19, mode="auto"):
    rng = np.random.default_rng(0)
    count = 0
    for seed in range(repetitions):
        values, design = make(rng)
        statistic = statistic_for(values, design, settings or (Setting(sparsity=0.3),), Engine(mode, seed))
        null = whole_null(statistic, Relabellings(design, seed, permutations))
        count += combined_p_value(null, np.array([fit.statistic for fit in statistic.fits])) <= 0.05
    return count


def nominal(count, repetitions=300):
    low, high = binom.interval(0.999, repetitions, 0.05)
    return low <= count <= high


@pytest.mark.parametrize("shift", [0, 1])
def test_random_splits_of_real_samples_are_rejected_at_the_nominal_rate(shift):
    def make(rng):
        values = rng.permutation(REAL)
        values[HALVES] = values[HALVES] * np.exp(shift * rng.normal(0, 0.4, 40)) + shift * rng.normal(size=40)
        return values, Design(HALVES)

    assert nominal(rejections(make, 1000), 1000)


@pytest.mark.parametrize("method", ["max", "mboot", "ustat", "sfrob", "rproj"])
def test_rivals_hold_their_size(method):
    def make(rng):
        return rng.normal(size=(200, 10)), Design(np.arange(200) < 100)

    assert nominal(rejections(make, settings=(Setting(method, Relation("covariance")),)))


def test_subject_repairs_repeated_measures():
    subjects = np.repeat(np.arange(20), 3)

    def study(codes):
        return lambda rng: (
            rng.permutation(REAL)[subjects] + rng.normal(0, 0.2, (60, 40)),
            Design(subjects < 10, None, codes),
        )

    assert nominal(rejections(study(subjects)))
    assert rejections(study(None), 50) > 15


def test_strata_repair_a_batch_confounder():
    batch = np.r_[np.arange(21) < 10, np.arange(21) < 1].astype(int)

    def study(codes):
        return lambda rng: (rng.permutation(REAL) + np.outer(batch, rng.normal(size=40)), Design(HALVES, codes))

    assert nominal(rejections(study(batch)))
    assert not nominal(rejections(study(None)))


@pytest.mark.parametrize("estimator", ["pearson", "spearman"])
def test_logged_counts_with_many_zeros_are_rejected_at_the_nominal_rate(estimator):
    def make(rng):
        return np.log2(1.0 + rng.poisson(0.8 * 2 ** (rng.permutation(REAL) - REAL.mean(axis=0)))), Design(HALVES)

    assert nominal(rejections(make, settings=(Setting(relation=Relation(estimator=estimator), sparsity=0.3),)))


def test_auto_holds_its_level_in_a_shifted_heavy_tailed_module_where_plain_does_not():
    values = np.vstack(leukemia("magenta"))
    settings = (Setting(sparsity=0.5),)
    is_case = np.arange(79) < 37

    def make(rng):
        return rng.permutation(values) + np.outer(is_case, rng.normal(size=37)), Design(is_case)

    assert nominal(rejections(make, 1000, settings), 1000)
    assert not nominal(rejections(make, 1000, settings, mode="plain"), 1000)


def test_trying_settings_is_not_p_hacking():
    settings = tuple(Setting(sparsity=c, whitened=whitened) for c in (0.25, 0.5) for whitened in (False, True))
    assert nominal(rejections(lambda rng: (rng.permutation(REAL), Design(HALVES)), settings=settings, permutations=99))


@pytest.mark.usefixtures("undescribed")
def test_whitening_finds_a_new_factor_inside_a_real_module():
    design = PlantedDesign(pd.concat(leukemia("blue")).to_numpy()[:, :100], 15, 0.5)
    rng = np.random.default_rng(0)
    draws = [design.draw(rng, 39, 40) for _ in range(25)]
    found = {
        whiten: sum(
            sled_test(draw.cases, draw.controls, sparsity=0.25, whiten=whiten, permutations=99).p_value <= 0.05
            for draw in draws
        )
        for whiten in ("off", "both")
    }
    assert found["both"] >= 18 and found["off"] <= 10
