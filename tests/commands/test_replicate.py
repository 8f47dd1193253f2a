"""Which findings a second study tests, on which genes and relabellings, and what is said of them."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import false_discovery_control

from sled_cli import DataError, sled_replicate, sled_test
from tests.commands.studies import gene_names, loadings_of, quadratic_form, sled_warnings, tie, two_groups

SETS = {"gained": gene_names(range(6)), "lost": gene_names(range(6, 12)), "same": gene_names(range(12, 18))}


def screened_groups(seed):
    cases, controls = two_groups(n_samples=30, n_genes=18, seed=seed)
    tie(controls, range(6, 10), seed=seed)
    return cases, controls


@pytest.fixture(scope="module")
def screen():
    """Two modules differ, in opposite directions, and the third does not."""
    return sled_test(*screened_groups(0), modules=SETS, sparsity=0.8, permutations=99)


@pytest.fixture(scope="module")
def finding():
    return sled_test(*two_groups(n_samples=30), sparsity=0.6, permutations=99)


def test_only_significant_modules_are_tested_each_in_its_own_direction(screen):
    cases, controls = screened_groups(1)
    with sled_warnings() as said:
        rows = sled_replicate(screen, cases, controls, permutations=99).set_index("module")
    loadings = loadings_of(screen)
    assert rows.statistic.to_dict() == pytest.approx(
        {
            "gained": quadratic_form(loadings[SETS["gained"]], cases, controls),
            "lost": -quadratic_form(loadings[SETS["lost"]], cases, controls),
        }
    )
    assert (rows.effect_size_second > 0.3).all()
    assert rows.change_second.to_dict() == {"gained": "stronger", "lost": "weaker"}
    assert said == []


def test_select_tests_a_module_that_was_not_significant_and_ignores_case(screen):
    rows = sled_replicate(screen, *screened_groups(1), select=["SAME", "gained"], permutations=99)
    first = screen.modules.set_index("module").loc[["gained", "same"]]
    assert rows.module.tolist() == ["gained", "same"]
    assert rows.p_value_first.tolist() == first.p_value.tolist()
    assert rows.q_value_first.tolist() == first.q_value.tolist()
    np.testing.assert_allclose(rows.q_value, false_discovery_control(rows.p_value))


def test_a_module_that_the_first_run_lacks_is_refused(screen):
    with pytest.raises(DataError, match="The first run: no set is named 'gaind'. Did you mean 'gained'"):
        sled_replicate(screen, *screened_groups(1), select="gaind")


@pytest.mark.parametrize(("top", "n_tested", "words"), [(1, 1, "top 1 module will"), (5, 3, "top 3 modules will")])
def test_without_a_significant_module_the_best_are_tested_with_a_warning(top, n_tested, words):
    first = sled_test(*two_groups(tied=[], n_genes=18), modules=SETS, sparsity=0.8, permutations=19)
    with sled_warnings() as said:
        rows = sled_replicate(first, *screened_groups(1), top=top, permutations=9)
    assert rows.p_value_first.tolist() == sorted(first.modules.p_value)[:n_tested]
    assert said == [f"No module was significant in the first study, so the {words} be tested."]


@pytest.mark.parametrize(("method", "wanted", "named"), [("max", None, "max"), ("sled", "adaptive", "adaptive")])
def test_a_method_that_named_no_genes_in_the_first_run_is_refused(method, wanted, named):
    first = sled_test(*two_groups(), method=method, permutations=9)
    with pytest.raises(DataError, match=f"no genes from --method {named}"):
        sled_replicate(first, *two_groups(seed=1), finding=wanted)


@pytest.mark.parametrize(("wanted", "used"), [(None, "adaptive"), ("sled", "sled")])
def test_finding_chooses_whose_loadings_are_tested(wanted, used):
    first = sled_test(*two_groups(), method="adaptive,sled", sparsity=0.6, permutations=19)
    second = two_groups(seed=1)
    row = sled_replicate(first, *second, finding=wanted, permutations=9).iloc[0]
    loadings = first.genes[first.genes.method == used].set_index("gene").loading
    assert row.method == used
    assert row.statistic == pytest.approx(quadratic_form(loadings, *second))


@pytest.mark.parametrize(("missing", "warned"), [([1, 9], False), ([0, 1], True)])
def test_the_genes_that_are_measured_are_tested_and_under_half_is_warned_of(finding, missing, warned):
    loadings = loadings_of(finding)
    kept = loadings.drop(loadings.index[missing])
    second = [group[kept.index] for group in two_groups(seed=1)]
    with sled_warnings() as said:
        row = sled_replicate(finding, *second, permutations=9).iloc[0]
    assert (row.n_genes, row.n_genes_measured) == (10, 8)
    assert row.leverage_measured == pytest.approx((kept**2).sum())
    assert row.statistic == pytest.approx(quadratic_form(kept / np.linalg.norm(kept), *second))
    assert any("Under half of the finding could be measured for 'all'" in message for message in said) == warned


@settings(max_examples=max(8, settings.default.max_examples // 10))
@given(order=st.permutations(range(10)), unit=st.floats(0.01, 100))
def test_the_second_studys_gene_order_and_unit_do_not_matter(finding, order, unit):
    second = two_groups(seed=1)
    row = sled_replicate(finding, *(unit * group.iloc[:, order] for group in second), permutations=9).iloc[0]
    assert row.statistic == pytest.approx(quadratic_form(loadings_of(finding), *second))


def with_one_top_gene(groups, loadings):
    others = loadings.index[loadings != 0][1:]
    return [group.drop(columns=others) for group in groups]


def test_one_top_gene_is_too_few_for_a_correlation(finding):
    second = with_one_top_gene(two_groups(seed=1), loadings_of(finding))
    with pytest.raises(DataError, match="too few of the findings' top genes"):
        sled_replicate(finding, *second)


def test_one_top_gene_is_enough_for_a_covariance():
    first = sled_test(*two_groups(), relation="covariance", sparsity=0.5, permutations=19)
    loadings = loadings_of(first)
    cases, controls = with_one_top_gene(two_groups(seed=1), loadings)
    row = sled_replicate(first, cases, controls, permutations=9).iloc[0]
    gene = loadings.index[0]
    assert row.status == "ok"
    assert row.statistic == pytest.approx(cases[gene].var() - controls[gene].var())


def test_a_skipped_module_keeps_its_row_and_costs_the_others_nothing(screen):
    second = with_one_top_gene(screened_groups(1), loadings_of(screen)[SETS["lost"]])
    rows = sled_replicate(screen, *second, permutations=99).set_index("module")
    assert rows.status.to_dict() == {"gained": "ok", "lost": "skipped: too few of its top genes were measured"}
    assert rows.loc["lost", ["p_value", "q_value", "statistic", "permutations"]].isna().all()
    assert rows.n_cases["lost"] == 30
    assert rows.q_value["gained"] == rows.p_value["gained"]


def test_probes_of_one_symbol_add_their_loadings_where_the_second_study_has_only_symbols():
    symbols = ["AAA1", "AAA1", "BBB2", "CCC3", "DDD4", "EEE5"]
    for name, group in zip(("cases", "controls"), two_groups(n_genes=6)):
        probes = group.T.set_axis([f"{number}_at" for number in range(6)])
        probes.insert(0, "Gene Symbol", symbols)
        probes.to_csv(f"{name}.tsv", sep="\t", index_label="ID_REF")
    first = sled_test("cases.tsv", "controls.tsv", sparsity=0.8, permutations=19)
    second = [group.set_axis(symbols[1:], axis=1) for group in two_groups(range(3), n_genes=5, seed=1)]
    row = sled_replicate(first, *second, permutations=9).iloc[0]
    loadings = first.genes.groupby("symbol").loading.sum()
    assert row.n_genes_measured == 6
    assert row.statistic == pytest.approx(quadratic_form(loadings / np.linalg.norm(loadings), *second))


@pytest.mark.parametrize("option", ["subject", "strata"])
def test_a_paired_second_study_is_relabelled_only_within_its_pairs(finding, option):
    cases, controls = two_groups(tied=[], n_samples=5, seed=1)
    pooled = pd.concat([cases, controls])
    sheet = pd.DataFrame({"pair": list("abcde") * 2}, pooled.index)
    row = sled_replicate(finding, cases, controls, samples=sheet, align="none", **{option: "pair"}).iloc[0]
    loadings = loadings_of(finding)[pooled.columns].to_numpy()
    statistics = []
    for stays in itertools.product([True, False], repeat=5):
        is_case = np.concatenate([stays, np.logical_not(stays)])
        difference = np.corrcoef(pooled.to_numpy()[is_case].T) - np.corrcoef(pooled.to_numpy()[~is_case].T)
        statistics.append(loadings @ difference @ loadings)
    assert row.permutations == 31
    assert row.p_value == pytest.approx(np.mean(np.array(statistics) >= statistics[0]))


def test_the_second_study_is_measured_with_the_first_studys_estimator():
    first = sled_test(*two_groups(), correlation="spearman", sparsity=0.6, permutations=19)
    cases, controls = two_groups(seed=1)
    row = sled_replicate(first, cases, controls, permutations=9).iloc[0]
    assert row.statistic == pytest.approx(quadratic_form(loadings_of(first), cases.rank(), controls.rank()))


def test_a_saved_folder_replicates_as_its_result_does(finding):
    folder = finding.save("saved", no_report=True)
    second = two_groups(seed=1)
    from_folder = sled_replicate(folder, *second, permutations=19)
    from_result = sled_replicate(finding, *second, permutations=19)
    pd.testing.assert_frame_equal(from_folder, from_result, check_dtype=False, check_exact=False)


def test_a_run_that_stored_no_effect_size_gives_the_one_that_it_would_have(finding):
    second = two_groups(n_samples=30, seed=1)
    without = replace(finding, results=finding.results.assign(effect_size=np.nan))
    expected = sled_replicate(finding, *second, permutations=19)
    pd.testing.assert_frame_equal(sled_replicate(without, *second, permutations=19), expected)
