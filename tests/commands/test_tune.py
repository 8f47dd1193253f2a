"""Which samples `sled tune` holds out, how it scores and chooses a sparsity, and when it doubts its choice."""

import json
from pathlib import Path

import numpy as np
import pytest

from sled_cli import sled_test
from tests.commands.studies import TWO_FILES, loadings_of, quadratic_form, sign_of, two_groups, write_groups
from tests.support import refused, sled, table

pytestmark = pytest.mark.usefixtures("blank_figures")

COMMAND = f"tune {TWO_FILES} --workers 1 --out ."


def held_out_score(groups, held_out, sparsity):
    masks = np.split(held_out, 2)
    training = [group[~mask] for group, mask in zip(groups, masks)]
    testing = [group[mask] for group, mask in zip(groups, masks)]
    fit = sled_test(*training, sparsity=sparsity, permutations=1)
    return sign_of(fit) * quadratic_form(loadings_of(fit), *testing)


def test_the_score_is_the_training_vectors_signed_statistic_on_the_held_out_samples(drawn_folds):
    groups = two_groups()[::-1]
    write_groups(*groups)
    output = sled(f"{COMMAND} --grid 0.95,0.6 --folds 2 --repeats 2 --align none")
    by_repeat = [np.mean([held_out_score(groups, folds == fold, 0.6) for fold in (0, 1)]) for folds in drawn_folds]
    rows = table("tune", ".")
    assert rows.sparsity.tolist() == [0.6, 0.95]
    assert rows.score[0] == pytest.approx(np.mean(by_repeat))
    assert rows.score_sd[0] == pytest.approx(np.std(by_repeat, ddof=1))
    assert rows.chosen.tolist() == [True, False]
    assert json.loads(Path("tune.json").read_text())["sparsity"] == 0.6
    assert "warning" not in output.err.lower()


@pytest.mark.parametrize(("n_samples", "n_folds"), [(15, 5), (14, 4), (6, 2)])
def test_there_are_as_many_folds_as_can_hold_three_samples_of_each_group(drawn_folds, n_samples, n_folds):
    write_groups(*two_groups(n_samples=n_samples))
    errors = sled(f"{COMMAND} --grid 0.6 --repeats 1").err
    assert set(drawn_folds[-1]) == set(range(n_folds))
    assert (f"Using {n_folds} folds" in errors) == (n_folds < 5)


def test_five_samples_in_a_group_are_too_few_to_cross_validate():
    write_groups(*two_groups(n_samples=5))
    refused(f"{COMMAND} --grid 0.6 --quiet", "two folds with 3 samples of each group", "--genes")


@pytest.mark.parametrize(
    ("tied", "doubt"), [([], "No sparsity predicts the held-out samples"), (range(10), "is the largest tried")]
)
def test_a_choice_in_noise_or_at_the_end_of_the_grid_is_doubted(tied, doubt):
    write_groups(*two_groups(tied))
    sled(f"{COMMAND} --grid 0.5,0.8 --repeats 2")
    (warning,) = json.loads(Path("tune.json").read_text())["warnings"]
    assert doubt in warning


@pytest.mark.parametrize(("wanted", "nearest"), [(1, 3), (4, 4), (11, 10)])
def test_a_number_of_genes_that_no_sparsity_gives_gets_the_nearest_with_a_warning(wanted, nearest):
    groups = two_groups()
    write_groups(*groups)
    errors = sled(f"{COMMAND} --genes {wanted}").err
    rows = table("tune", ".")
    chosen = rows[rows.chosen].iloc[0]
    run = sled_test(*groups, sparsity=chosen.sparsity, permutations=1)
    assert chosen.n_selected == (run.leverage > 0).sum() == nearest
    assert (f"exactly {wanted} genes. The nearest gives {nearest}." in errors) == (wanted != nearest)
    assert rows.sparsity.is_monotonic_increasing
    assert rows.sparsity.is_unique
