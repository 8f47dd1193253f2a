"""The short summary that `run` and `merge` print."""

from pathlib import Path

import pandas as pd

from sled_cli.cli.console import say, say_table
from sled_cli.config import SIGNIFICANCE
from sled_cli.outputs import wording
from sled_cli.outputs.tables import TEST_COLUMNS
from sled_cli.pipeline.outcomes import Findings

MOST_ROWS, MOST_GENES = 10, 8


def print_summary(findings: Findings, folder: Path) -> None:
    results, ranked = findings.results, wording.ranked_modules(findings.modules)
    for sentence in wording.answer(results, findings.modules):
        say(sentence)
    say()
    if len(ranked) > 1:
        rows = [["module", "genes", "p", "q", "correlations", "top genes"]]
        for _, module in ranked.head(MOST_ROWS).iterrows():
            row = wording.best_test(results, module)
            genes = _top_genes(findings, row, 3) + ("" if module["q_value"] <= SIGNIFICANCE else " (not significant)")
            numbers = [str(module["n_genes"]), f"{module['p_value']:.3g}", f"{module['q_value']:.3g}"]
            rows.append(
                [wording.module_label(module)[:48], *numbers, wording.change_text(results.loc[row]), genes.strip()]
            )
        say_table(rows)
    else:
        tests = [test for _, test in results[results["p_value"].notna()].iterrows()]
        say_table(
            [
                ["setting", "statistic", "uncorrected p" if len(tests) > 1 else "p", "permutations"],
                *map(_test_row, tests[: 2 * MOST_ROWS]),
            ]
        )
        if genes := _top_genes(findings, wording.best_test(results, ranked.iloc[0]), MOST_GENES):
            say()
            say(f"Top genes{'' if ranked['q_value'].iloc[0] <= SIGNIFICANCE else ' (not significant)'}: {genes}")
    say()
    say(f"Results: {folder}")
    if (folder / "report.html").exists():
        say(f"Report: {folder / 'report.html'}")


def _test_row(test: pd.Series) -> list[str]:
    return [
        wording.setting_text(test),
        f"{test['statistic']:.6g}",
        f"{test['p_value']:.3g}",
        f"{test['permutations']:.0f}",
    ]


def _top_genes(findings: Findings, row: int, most: int) -> str:
    if findings.outcomes[row].fit.loading is None:
        return ""
    genes = findings.genes[findings.genes["module"] == findings.results["module"][row]]
    for column in TEST_COLUMNS:
        if pd.notna(value := findings.results[column][row]):
            genes = genes[genes[column] == value]
    return ", ".join(wording.gene_labels(genes[genes["tier"] != "none"].head(most)))
