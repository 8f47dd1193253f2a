"""What report.html and a notebook say of a result."""

import pytest

from sled_cli.outputs import report, wording
from sled_cli.version import VERSION
from tests.outputs.handmade import (
    ADAPTIVE,
    INTERVALS,
    MAX,
    NOISE,
    SIZES,
    SKIPPED,
    STRONGER,
    Page,
    against_the_rest,
    figure_data_of,
    four_genes,
    gene_tests_of,
    level,
    null_only,
    one_finding,
    pair,
    record_of,
    run_of,
)

pytestmark = pytest.mark.usefixtures("quick_figures")


def test_a_plain_significant_finding_has_its_numbers_and_no_caution():
    numbers = {"effect_size": 0.4321, "p_low": 0.004, "p_high": 0.0183, "permutations": 12345}
    page = Page(one_finding(STRONGER | SIZES | INTERVALS | numbers))
    assert "Co-expression differs between tumour and normal (p = 0.01)." in page.text("answer")
    assert page.rows("modules") == [
        {
            "Module": "all",
            "Genes": "30",
            "p": "0.01",
            "q": "0.01",
            "Family-wise p": "0.01",
            "Change in r": "0.40",
            "Result": "significant",
            "Pattern": "stronger in tumour",
            "Top genes": "A, B, C",
        }
    ]
    assert page.rows("tests-1") == [
        {
            "Test": "correlation, sparsity 0.2",
            "Statistic": "2.5",
            "Uncorrected p": "0.01",
            "Its 95% interval": "0.004 to 0.0183",
            "Permutations": "12345",
            "z": "3",
            "Change in r": "0.40 (0.25 to 0.50)",
            "Effect on top genes": "0.43",
            "Pattern": "stronger in tumour",
        }
    ]
    assert page.text("module-1").startswith("All genes significant Test")
    assert page.text("module-1").endswith("It ranks genes, and has no error rate.")
    assert list(page.links().values()) == ["Answer", "Modules", "All genes", "Methods"]
    for remark in ('class="caution"', "not significant", "whitening,", "among methods", "figures and genes are for"):
        assert remark not in page.html


def test_the_table_of_genes_has_those_with_leverage_and_gives_the_id_beside_a_symbol():
    genes = four_genes()
    genes[0]["symbol"] = "TP53"
    page = Page(one_finding(genes=genes))
    assert page.column("genes-1", "Gene") == ["TP53 A", "B", "C"]
    assert page.column("genes-1", "Connectivity, tumour") == ["2"] * 3
    assert page.column("genes-1", "Connectivity, normal") == ["1"] * 3


def test_the_genes_of_a_test_that_is_not_significant_come_with_a_caution():
    page = Page(one_finding(NOISE))
    assert page.text("module-1").startswith(
        "All genes not significant This test is not significant (p = 0.4). Genes are ranked even in pure noise, so do "
        "not report the genes below as findings."
    )
    assert "Top genes by leverage (test not significant)" in page.text("module-1")


def test_a_test_without_genes_has_no_caution_about_them():
    text = Page(run_of(MAX | NOISE, figures=[null_only()])).text("module-1")
    assert text.startswith("All genes not significant Test")
    assert "leverage" not in text


def test_in_a_screen_the_q_value_decides_and_each_detailed_module_is_described():
    rows = [
        {"module": "tiny"} | SKIPPED,
        {"module": "b", "p_value": 0.04, "q_value": 0.08} | STRONGER,
        {"module": "a", "q_value": 0.05, "description": "cell cycle"} | STRONGER,
    ]
    genes = [*four_genes(module="a"), *four_genes(module="b")]
    page = Page(run_of(*rows, genes=genes, figures=[figure_data_of(2), figure_data_of(1)]))
    assert page.column("modules", "Module") == ["a cell cycle", "b", "tiny"]
    assert page.column("modules", "Result") == ["significant", "not significant", "skipped: too small"]
    assert page.column("modules", "p") == ["0.01", "0.04", ""]
    assert "The top 2 modules are detailed below." in page.text("modules-section")
    assert '<a href="#module-2">b</a></td>' in page.html
    assert page.text("module-1").startswith("a cell cycle significant In tumour, compared with normal, the whole")
    assert "This test is not significant (p = 0.04, q = 0.08)." in page.text("module-2")
    assert "tightened" not in page.text("module-2")


def test_several_methods_share_a_section_and_the_reader_is_told_not_to_choose():
    genes = [*four_genes(), *four_genes(**ADAPTIVE)]
    page = Page(run_of(NOISE, ADAPTIVE, genes=genes, figures=[figure_data_of(0), figure_data_of(1)]))
    assert page.column("modules", "Method") == ["adaptive", "sled"]
    assert "Neither allows for a choice among methods" in page.text("modules-section")
    assert "module-2" not in page.links()
    section = page.text("module-1")
    assert section.startswith("All genes not significant")
    assert "The figures and genes are for: correlation, sparsity 0.2." in section
    assert "The most changed pairs among the top genes (adaptive)" in section


def test_contrasts_have_a_corrected_p_value_and_a_test_that_failed_says_so():
    rows = [against_the_rest("x", p_adjusted=0.03), pair("x", "y", p_adjusted=0.2, status="not converged: 1 fit")]
    page = Page(run_of(*rows, modules=[{}], figures=[null_only()]))
    assert page.column("tests-1", "Corrected p") == ["0.03", "0.2"]
    assert page.column("tests-1", "Its 95% interval") == ["", ""]
    assert page.column("tests-1", "Test")[1] == "x vs y: correlation, sparsity 0.2 (not converged: 1 fit)"


@pytest.mark.parametrize(
    ("row", "remark"),
    [
        ({"influential_samples": "S1, S7"}, "A few samples carry this result: S1, S7."),
        ({"whitened": "true"}, "The figures show the values before whitening."),
        ({"n_secondary": 500}, "These are the first 3; genes.tsv has all."),
    ],
)
def test_what_qualifies_a_finding_is_said_beside_it(row, remark):
    assert remark in Page(one_finding(row)).text("module-1")


def test_genes_are_called_by_their_q_values():
    page = Page(one_finding(ADAPTIVE, gene_tests=gene_tests_of(0.01, 0.05, 0.051)))
    assert page.column("called-1", "Gene") == ["A", "B"]
    assert list(page.rows("called-1")[0].values())[1:4] == ["left", "0.00", "0.80"]
    assert "the others leave unexplained in tumour" in page.text("module-1")


def test_that_no_gene_was_called_is_said_only_if_genes_were_tested():
    gene_tests = gene_tests_of(0.2)
    heading = "Genes whose ties to the module changed (q ≤ 0.05)"
    assert f"{heading} None on its own." in Page(one_finding(ADAPTIVE, gene_tests=gene_tests)).text("module-1")
    assert heading not in Page(one_finding(gene_tests=gene_tests)).html


def test_the_page_has_the_runs_warnings_notes_and_version():
    record = record_of(seed=2) | {"warnings": ["Few samples."], "notes": ["Read a.tsv."]}
    page = Page(run_of({}, record=record))
    assert page.text("warnings") == "Warnings Few samples."
    assert "warnings" in page.links()
    methods = page.text("methods-section")
    assert "How the inputs were read Read a.tsv." in methods
    assert f"The command, in sled 0.0.1 (this page was drawn by {VERSION}): sled run --cases a.tsv" in methods


def test_a_result_from_python_does_not_claim_a_command():
    record = record_of() | {"python": True, "versions": {"sled": VERSION}}
    methods = Page(run_of({}, record=record)).text("methods-section")
    assert f"The options of the Python call, in sled {VERSION}:" in methods


def test_a_table_of_modules_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(report, "MOST_MODULES", 2)
    page = Page(run_of({"module": "a"} | NOISE, {"module": "b"}, {"module": "c"}))
    assert page.column("modules", "Module") == ["b", "c"]
    assert "Only the 2 smallest p-values are here; modules.tsv has all." in page.text("modules-section")


def test_similar_sets_are_listed_in_the_row_of_the_strongest():
    rows = [{"module": "a"}, {"module": "b", "similar_to": "a"} | NOISE, {"module": "c", "similar_to": "a"}]
    assert Page(run_of(*rows)).column("modules", "Module") == ["a 2 nearly the same c, b"]


def test_a_modules_row_has_the_genes_and_the_change_of_its_best_test():
    best = against_the_rest("y", sparsity=0.5)
    rows = [against_the_rest("x", p_value=0.03), best, pair("x", "y", p_value=0.001)]
    genes = [
        row | {"rank": rank, "gene": f"{row['contrast']} {rank}", "tier": tier}
        for row in rows
        for rank, tier in enumerate(["primary", "secondary", "none"], 1)
    ]
    best["change"] = "weaker"
    (row,) = report.module_rows(run_of(*rows, modules=[{}], genes=genes))
    assert row["top_genes"] == "y vs rest 1, y vs rest 2"
    assert (row["change"], row["cases"]) == ("weaker", "y")


def test_a_modules_row_has_three_genes_at_most():
    (row,) = report.module_rows(one_finding(genes=four_genes(tier="primary")))
    assert row["top_genes"] == "A, B, C"


@pytest.mark.parametrize(("n_modules", "is_cut"), [(10, False), (11, True)])
def test_a_notebook_shows_ten_modules_and_marks_those_that_are_not_significant(n_modules, is_cut):
    rows = [{"module": f"m{number}"} | NOISE for number in range(1, n_modules)]
    run = run_of({"module": "m0"}, *rows)
    answer = wording.answer(run.results, run.modules)
    content = {"answer": answer, "modules": report.module_rows(run), "warnings": ["Few samples."], "where_title": None}
    html = report.templates().get_template("notebook.html").render(content)
    assert f"<strong>1 of {n_modules} modules differs" in html
    assert "<br>Compared between tumour" in html
    assert html.count("<tr><td>") == 10
    assert html.count("(not significant)") == 9
    assert "Warning: Few samples." in html
    assert ("The strongest 10 rows" in html) == is_cut


def test_the_module_table_names_the_clearest_level():
    tiny = {"module": "tiny"} | SKIPPED
    page = Page(run_of(level("old", p_value=0.3), level("young"), level("old", **tiny), modules=[{}, tiny]))
    assert page.column("modules", "Clearest level") == ["young", ""]
