import numpy as np
import pandas as pd
import pytest

from sled_cli import sled_test


@pytest.mark.filterwarnings("ignore::sled_cli.SledWarning")
@pytest.mark.parametrize(("outlying", "warned"), [(0, False), (2.2, True)])
def test_few_subjects_are_warned_of_tails_too_mild_for_robust_alignment(outlying, warned):
    rng, subjects = np.random.default_rng(0), np.repeat(np.arange(32), 3)
    values = rng.uniform(-1.7, 1.7, (32, 20))
    values[[0, 1, 16, 17]] += outlying * np.array([[1], [-1], [1], [-1]])
    values = values[subjects] + 0.5 * rng.normal(size=(96, 20))
    sheet = pd.DataFrame({"donor": subjects})
    result = sled_test(values[:48], values[48:], samples=sheet, subject="donor", permutations=19, sparsity=0.5)
    assert result.results.alignment.item() == "plain"
    assert any("Heavy tails" in warning for warning in result.warnings) == warned
