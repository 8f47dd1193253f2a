"""The short summary that `run` and `merge` print."""

from collections import defaultdict
from pathlib import Path

import pandas as pd

from sled_cli.cli.console import say, say_table
from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs import wording
from sled_cli.outputs.destination import ledger_of
from sled_cli.outputs.ledger import Owner
from sled_cli.outputs.products import REPORT
from sled_cli.outputs.significance import is_bound, is_finding
from sled_cli.outputs.stored import StoredRun
from sled_cli.pipeline.outcomes import Findings

# The summary is for a glance. The result folder has the rest.
MOST_MODULES = 10
MOST_SETTINGS = 20
MOST_TOP_GENES = 8
MOST_TOP_GENES_IN_A_ROW = 3
LONGEST_MODULE_LABEL = 48
# Those of modules.tsv that only some runs have, with their titles.
FURTHER_COLUMNS = {"p_specific": "p_specific", "q_specific": "q_specific", "variance_removed": "variance removed"}


def print_summary(findings: Findings, folder: Path) -> None:
    """The answer, then a table of the best modules or of the one module's settings, then where the files are."""
    run = findings.tables
    for sentence in wording.answer(run.results, run.modules, findings.checks):
        say(sentence)
    say()

    ranked = wording.ranked_modules(run.modules)
    best_module = ranked.iloc[0]
    if len(ranked) > 1:
        _print_modules(run, ranked)
        _print_finding(run, best_module)
    else:
        _print_settings(run)
        _print_top_genes(run, best_module)
    if run.gene_tests is not None:
        _print_called_genes(run.gene_tests)
    say()

    say(f"Results: {folder}")
    if ledger_of(folder).owner_of(REPORT.marker) is Owner.SLED:
        say(f"Report: {folder / REPORT.marker}")


def _print_modules(run: StoredRun, ranked: pd.DataFrame) -> None:
    rows = []
    for _, module in wording.distinct(ranked).head(MOST_MODULES).iterrows():
        n_similar = (ranked["similar_to"] == module["module"]).sum()
        rows.append(_module_row(run, module, n_similar))
    further = [title for column, title in FURTHER_COLUMNS.items() if column in ranked]
    if where := wording.where_title(run.results):
        further.append(where)
    say_table(["module", "genes", "p", "q", *further, "pattern", "top genes"], rows)


def _module_row(run: StoredRun, module: pd.Series, n_similar: int) -> list[str]:
    label = wording.module_label(module)[:LONGEST_MODULE_LABEL]
    if n_similar:
        label += f" (+{n_similar} similar)"
    best_test = wording.best_test(run.results, module)
    change = wording.change_text(run.results.loc[best_test])
    genes = _top_genes(run, best_test, MOST_TOP_GENES_IN_A_ROW)
    if not is_finding(module):
        genes += " (not significant)"
    mark = "<=" if is_bound(module) else ""
    p_value = f"{mark}{module['p_value']:.3g}"
    q_value = f"{mark}{module['q_value']:.3g}"
    further = [f"{module[column]:.3g}".replace("nan", "NA") for column in FURTHER_COLUMNS if column in module]
    if wording.where_title(run.results):
        further.append(wording.where_text(run.results.loc[best_test]))
    return [label, str(module["n_genes"]), p_value, q_value, *further, change, genes.strip()]


def _print_finding(run: StoredRun, module: pd.Series) -> None:
    if not is_finding(module):
        return
    finding = wording.finding_text(run.results, module)
    if finding:
        say()
        say(f"{module['module']}: {finding}")


def _print_settings(run: StoredRun) -> None:
    tests = run.results[run.results["p_value"].notna()]
    rows = []
    for _, test in tests.head(MOST_SETTINGS).iterrows():
        statistic = f"{test['statistic']:.6g}"
        p_value = f"{test['p_value']:.3g}"
        permutations = f"{test['permutations']:.0f}"
        rows.append([wording.setting_text(test), statistic, p_value, permutations])
    p_title = "uncorrected p" if len(tests) > 1 else "p"
    say_table(["setting", "statistic", p_title, "permutations"], rows)


def _print_top_genes(run: StoredRun, module: pd.Series) -> None:
    genes = _top_genes(run, wording.best_test(run.results, module), MOST_TOP_GENES)
    if not genes:
        return
    title = "Top genes" if is_finding(module) else "Top genes (not significant)"
    say()
    say(f"{title}: {genes}")


def _print_called_genes(gene_tests: pd.DataFrame) -> None:
    """A line for each module and contrast, since a gene may be called in several."""
    called = gene_tests[gene_tests["q_value"] <= SIGNIFICANCE].sort_values("p_value", kind="stable")
    title = f"Genes whose ties to their module changed (q <= {SIGNIFICANCE}):"
    say()
    if called.empty:
        say(f"{title} none")
        return
    say(title)
    by_test: dict[str, list[str]] = defaultdict(list)
    for gene, label in zip(called.itertuples(), wording.gene_labels(called)):
        test = f"{gene.module}, {gene.contrast}" if wording.is_given(gene.contrast) else gene.module
        by_test[test].append(f"{label} ({gene.change})")
    for test, genes in list(by_test.items())[:MOST_MODULES]:
        more = f" and {len(genes) - MOST_TOP_GENES:,} more" if len(genes) > MOST_TOP_GENES else ""
        say(f"  {test}: {', '.join(genes[:MOST_TOP_GENES])}{more}")
    if len(by_test) > MOST_MODULES:
        say(f"  and {len(by_test) - MOST_MODULES:,} more lists, in gene_tests.tsv")


def _top_genes(run: StoredRun, test_row: int, most: int) -> str:
    genes = run.genes_of(test_row)
    selected = genes[genes["tier"] != "none"]
    return ", ".join(selected["label"].head(most))
