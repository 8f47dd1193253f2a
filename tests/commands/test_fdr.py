"""`--fdr`: the rate at which a module is a finding."""

from pathlib import Path

from tests.support import LEUKEMIA, MODULES, refused, sled, table

SCREEN = f"run {LEUKEMIA} {MODULES} --max-genes 110 --method adaptive --permutations 199 --workers 1"


def test_the_rate_decides_the_findings_in_the_summary_the_tables_and_a_redrawn_report(quick_figures):
    sled(f"{SCREEN} --no-report")
    usual = table("modules").query("status == 'ok'")
    n_findings = (usual.q_value <= 0.3).sum()
    assert n_findings > (usual.q_value <= 0.05).sum()

    headline = f"{n_findings} of {len(usual)} modules differ in co-expression at a 30% false discovery rate."
    assert headline in sled(f"{SCREEN} --no-report --fdr 0.3").out
    modules = table("modules").query("status == 'ok'")
    assert modules.q_value.equals(usual.q_value)
    assert modules.pattern.notna().equals(modules.q_value <= 0.3)

    sled("report sled_results")
    page = Path("sled_results/report.html").read_text()
    assert headline in page and "q ≤ 0.3 counts as significant" in page
    assert page.count("<td>significant</td>") == n_findings


def test_the_permutations_that_a_lone_finding_needs_follow_the_rate():
    assert "Use at least --permutations 600" in sled(f"{SCREEN} --fdr 0.01 --dry-run").err


def test_a_percentage_is_refused():
    refused(f"{SCREEN} --fdr 5", "--fdr must be a number above 0 and up to 0.5", code=2)
