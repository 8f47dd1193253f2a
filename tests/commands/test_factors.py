"""`--remove-factors`."""

import numpy as np
import pytest

from sled_cli import DataError, SledWarning, sled_modules, sled_replicate, sled_test
from sled_cli.stats.preparation import factors
from tests.study.support import NO_GROUPS, said
from tests.study.wide import WideStudy

pytestmark = pytest.mark.filterwarnings("ignore::sled_cli.SledWarning")
QUICK = {"method": "adaptive", "permutations": 99, "report_modules": 1}


def centred(values, is_case):
    return values - np.where(is_case[:, None], values[is_case].mean(axis=0), values[~is_case].mean(axis=0))


def test_the_values_lose_what_a_dense_svd_of_all_genes_gives():
    wide = WideStudy().with_hidden_factor()
    values = centred(wide.values.to_numpy(), wide.is_case)
    directions = np.linalg.svd(values / values.std(axis=0))[0][:, :3]
    expected = (values - directions @ directions.T @ values)[:, :100]
    study, notices = wide.load(remove_factors=3)
    np.testing.assert_allclose(centred(study.values, wide.is_case), expected, atol=1e-9)
    shares = 1 - expected.var(axis=0) / values[:, :100].var(axis=0)
    assert [module.variance_removed for module in study.modules] == pytest.approx(shares.reshape(5, 20).mean(axis=1))
    assert said(notices.notes, "Removed 3 factors of all 400 usable genes") == 1


@pytest.mark.parametrize(("shape", "largest_gram"), [((30, 50), 99), ((50, 30), 99), ((50, 30), 9)])
def test_every_way_to_the_components_gives_those_of_the_svd(shape, largest_gram, monkeypatch):
    monkeypatch.setattr(factors, "LARGEST_GRAM", largest_gram)
    values = np.random.default_rng(0).normal(size=shape)
    left, sizes, right = np.linalg.svd(values)
    scores, loadings, shares = factors.leading_components(values, 4)
    np.testing.assert_allclose(scores @ loadings.T, left[:, :4] * sizes[:4] @ right[:4], atol=1e-9)
    np.testing.assert_allclose(shares, sizes[:4] ** 2 / (sizes**2).sum())


@pytest.mark.parametrize("design", [{}, {"by": "sex"}, {"trait": "dose", **NO_GROUPS}], ids=["plain", "by", "trait"])
def test_a_hidden_factors_findings_go_and_a_true_one_stays(design):
    wide = WideStudy(n_samples=160).with_first_module_lost().with_hidden_factor()
    wide.sheet = wide.sheet.assign(dose=np.arange(160), sex=["F", "M"] * 80)
    assert (sled_test(wide.values, **wide.options(**QUICK, **design)).modules.q_value <= 0.05).all()
    adjusted = sled_test(wide.values, **wide.options(**QUICK, **design, remove_factors=1)).modules
    assert (adjusted.q_value <= 0.05).tolist() == [True, False, False, False, False]


def test_modules_and_replication_remove_them_too():
    wide = WideStudy(n_genes=200).with_hidden_factor()
    options = wide.options(modules=None, min_size=10, power=6)
    built = sled_modules(wide.values, **options, remove_factors=1).set_index("gene").module
    assert all(built[genes].nunique() <= 2 for genes in wide.modules.values())
    assert not built.equals(sled_modules(wide.values, **options).set_index("gene").module)

    first = sled_test(wide.values, **wide.options(**QUICK))
    again = wide.options(modules=None, permutations=99)
    assert (sled_replicate(first, wide.values, **again).p_value <= 0.05).all()
    with pytest.warns(SledWarning, match="The first study used --remove-factors 1, and this one has no"):
        sled_replicate(sled_test(wide.values, **wide.options(**QUICK, remove_factors=1)), wide.values, **again)
    assert (sled_replicate(first, wide.values, **again, remove_factors=1).p_value > 0.05).sum() >= 3


def test_too_many_factors_are_refused_and_few_genes_get_a_warning():
    with pytest.raises(DataError, match="--remove-factors 17 is too many for 400 usable genes and 80 samples. .* 16"):
        WideStudy().load(remove_factors=17)
    assert (
        said(WideStudy(n_genes=100).load(remove_factors=1)[1].warnings, "factors come from only 100 usable genes") == 1
    )


def test_the_callers_values_stay_as_they_are():
    wide = WideStudy()
    before = wide.values.copy()
    wide.load(modules=None, remove_factors=2)
    assert wide.values.equals(before)


def test_a_failed_sample_is_named_and_not_the_number_of_factors():
    wide = WideStudy()
    wide.values.iloc[3, 2:] = np.nan
    with pytest.raises(DataError, match="most gaps: 'S3'"):
        wide.load(remove_factors=1)
