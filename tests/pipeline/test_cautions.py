"""What a user is told about the solver and the alignment."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sled_cli import sled_test
from sled_cli.notices import Notices
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.design import Design
from sled_cli.study.checks.table import checks_of_older_study
from tests.pipeline.studies import finished_run, module, noise, study_of

DOWNWEIGHTED = "Heavy tails, so outlying samples have less weight in alignment: 'wild'."
ROUGH = "Heavy tails in a group of under 20 make p-values rough: 'wild'. Confirm a finding with --align none."
NOT_CONVERGED = "--solver pmd did not always converge, so some statistics may be low. See the status column."


def warnings_of_tails(study, align):
    notices = Notices()
    checks_of_older_study(study, align, notices)
    return notices.warnings


@pytest.mark.filterwarnings("ignore::sled_cli.SledWarning")
@pytest.mark.parametrize(("outlying", "warned"), [(0, False), (2.2, True)])
def test_few_subjects_with_outliers_that_their_samples_hide_are_aligned_robustly_and_warned_of(outlying, warned):
    rng = np.random.default_rng(0)
    subjects = np.repeat(np.arange(32), 3)
    values = rng.uniform(-1.7, 1.7, (32, 20))
    values[[0, 1, 16, 17]] += outlying * np.array([[1], [-1], [1], [-1]])
    values = values[subjects] + 0.5 * rng.normal(size=(96, 20))
    sheet = pd.DataFrame({"donor": subjects})
    result = sled_test(values[:48], values[48:], samples=sheet, subject="donor", permutations=19, sparsity=0.5)
    assert result.results.alignment.item() == ("robust" if warned else "plain")
    assert any("Heavy tails" in warning for warning in result.warnings) == warned


@pytest.mark.parametrize(
    ("size", "align", "notes", "warnings"),
    [(20, "auto", [DOWNWEIGHTED], []), (19, "auto", [DOWNWEIGHTED], [ROUGH]), (19, "robust", [], [])],
)
def test_heavy_tails_are_noted_when_sled_found_them_and_warned_of_in_small_groups(size, align, notes, warnings):
    values = noise(2 * size, 8)
    values[[0, -1], :4] += 12
    modules = [module("wild", range(4)), module("tame", range(4, 8))]
    study = study_of(values, modules=modules)
    run = finished_run(study, method="max", align=align)
    run.collect()
    assert (run.notices.notes, warnings_of_tails(study, align)) == (notes, warnings)


@pytest.mark.parametrize(("outlying", "warnings"), [([0, 1], []), ([4, 5], [ROUGH])])
def test_only_the_subjects_that_are_compared_can_have_heavy_tails(outlying, warnings):
    values = noise(60, 4)
    values[outlying] += 12
    design = Design(np.arange(56) < 28, subjects=np.arange(56) // 2)
    comparison = Comparison(design, (Contrast(),), samples=np.arange(4, 60))
    assert warnings_of_tails(study_of(values, [comparison], [module("wild", range(4))]), "auto") == warnings


def change_fit(run, **changes):
    descriptions = run.finished[0][0].description
    descriptions[0] = replace(descriptions[0], fit=replace(descriptions[0].fit, **changes))


@pytest.mark.parametrize(
    ("permuted_failures", "observed_converged", "status"),
    [
        (0, True, "ok"),
        (2, True, "not converged: 2 of 40 fits"),
        (0, False, "not converged: 1 of 40 fits, the observed one included"),
        (2, False, "not converged: 3 of 40 fits, the observed one included"),
    ],
)
def test_fits_that_did_not_converge_are_counted(permuted_failures, observed_converged, status):
    run = finished_run(study_of(noise(40, 4)), sparsity="0.8,1")
    run.finished[0][0].null.converged[:permuted_failures, 0] = False
    change_fit(run, converged=observed_converged)
    assert run.collect().results.status.tolist() == [status, "ok"]
    assert (NOT_CONVERGED in run.notices.warnings) == (status != "ok")


def test_a_fit_after_the_early_stop_is_not_counted():
    run = finished_run(study_of(noise(40, 4)), stop_after=1)
    run.finished[0][0].null.converged[-1] = False
    assert run.collect().results.status.item() == "ok"


@pytest.mark.parametrize(
    ("algorithm", "words"), [("exact", "exact enumeration"), ("truncated-power", "truncated power iteration")]
)
def test_a_solver_with_two_algorithms_says_which_it_used(algorithm, words):
    run = finished_run(study_of(noise(40, 4)))
    change_fit(run, algorithm=algorithm)
    assert run.collect().results.algorithm.item() == algorithm
    assert run.notices.notes == [f"--solver pmd: {words} was used."]
