"""What the report says of the study, and of its checks."""

from pathlib import Path

import numpy as np
import pytest
from markupsafe import escape

from sled_cli import sled_test
from tests.study.wide import WideStudy
from tests.support import plant, refused, sled

HOSTILE = "<b>_site $x^$"


def confounded():
    study = WideStudy()
    study.sheet[HOSTILE] = ["_a"] * 36 + ["b"] * 8 + ["_a"] * 4 + ["b"] * 32
    study.sheet["age"] = study.rng.uniform(20, 80, 80).round()
    return study.add(2.0 * (study.sheet[HOSTILE] == "b")).add(study.sheet.age / 20)


def test_a_failed_check_qualifies_the_headline_and_comes_before_the_findings(unpainted):
    sled(f"run {confounded().write()} --permutations 19 --report-modules 1 --workers 1")
    page = Path("sled_results/report.html").read_text()
    headline = page[page.index("<h1>") : page.index("</h1>")]
    assert "Caution: the study failed" in headline and "balance" in headline
    places = [page.index(text) for text in ("<h2>Failed checks", "<h2>Warnings", "<h2>Modules", "<h3>Balance")]
    assert places == sorted(places)
    assert page[: places[2]].count("differs between the groups") == 1
    assert escape(HOSTILE) in page and HOSTILE not in page
    assert "36 &#39;_a&#39;, 4 &#39;b&#39;" in page
    assert "Caution" in Path("sled_results/sled_mqc.json").read_text()


def test_a_clean_study_has_no_caution(unpainted):
    sled(f"run {WideStudy().write()} --permutations 19 --report-modules 1 --workers 1")
    page = Path("sled_results/report.html").read_text()
    assert "Caution" not in page and "Failed checks" not in page and "All 12 checks" in page


@pytest.mark.filterwarnings("ignore::sled_cli.SledWarning")
def test_the_figures_show_the_samples_own_components_and_means():
    study = confounded()
    result = sled_test(study.values, **study.options(permutations=19))
    assert "Caution" in result._repr_html_()
    panels = [axes for axes in result.plot("study_components").axes if axes.get_title()]
    assert [axes.get_title() for axes in panels] == ["The compared groups", HOSTILE, "age"]
    assert [text.get_text() for text in panels[1].get_legend().get_texts()] == ["_a", "b"]
    values = study.values.to_numpy()
    expected = np.linalg.svd((values - values.mean(axis=0)) / values.std(axis=0))[0][:, 0]
    drawn = np.vstack([points.get_offsets() for points in panels[0].collections])
    assert abs(np.corrcoef(drawn[:, 0], expected)[0, 1]) > 0.9999
    cases = result.plot("study_depths").axes[0].collections[0].get_offsets()
    np.testing.assert_allclose(cases[:, 1], values[:40].mean(axis=1), rtol=1e-5)


@pytest.mark.parametrize("name", ["checks.tsv", "background.tsv", "figures/study_depths.png", "figures/background.png"])
def test_a_users_file_of_one_of_these_names_is_safe(name):
    is_intact = plant("sled_results", name)
    refused(f"run {WideStudy().write()} --background 5 --force", name, "in the way")
    assert is_intact()
