"""The values that a follow-up refits."""

import numpy as np
import pytest

from sled_cli.config.tune import TuneSettings
from sled_cli.notices import Notices
from sled_cli.options import build
from sled_cli.pipeline.follow_up import FocusedStudy, refit
from tests.pipeline.studies import module, noise, study_of, with_factor


def focus_and_tests(**options):
    """The cases are shifted and have an outlier, so each alignment gives other values."""
    values = with_factor(noise(40, 7), slice(20), slice(4))
    values[:20] += 3
    values[0] += 10
    study = study_of(values, modules=[module("last", range(1, 7))])
    focus = FocusedStudy(study, study.modules[0], build(TuneSettings, options), None)
    return focus, focus.tests(6, (0.8,), Notices())


def standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


def test_a_refit_on_all_samples_is_the_test_itself():
    focus, tests = focus_and_tests()
    fit = refit(focus.prepared_values(tests[0]), focus.study.design, np.arange(40), tests)[0]
    assert fit.statistic == pytest.approx(focus.statistic(focus.module.genes, tests).observed[0])


@pytest.mark.parametrize("align", ["auto", "none"])
def test_whitened_values_come_from_plainly_aligned_groups_unless_alignment_is_off(align):
    focus, tests = focus_and_tests(whiten="on", align=align)
    values = focus.study.values[:, 1:]
    if align == "auto":
        values = np.vstack([standardised(group) for group in np.split(values, 2)])
    left, singular, right = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    expected = left * (singular / np.sqrt(singular**2 + np.mean(singular**2))) @ right
    np.testing.assert_allclose(standardised(focus.prepared_values(tests[0])), standardised(expected), atol=1e-8)
