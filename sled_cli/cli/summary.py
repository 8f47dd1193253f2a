"""The short summary that `run` and `merge` print."""

from pathlib import Path

import pandas as pd

from sled_cli.cli.console import say, say_table
from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs import wording
from sled_cli.outputs.destination import ledger_of
from sled_cli.outputs.ledger import Owner
from sled_cli.outputs.products import REPORT
from sled_cli.outputs.stored import StoredRun
from sled_cli.pipeline.outcomes import Findings

MOST_ROWS, MOST_GENES = 10, 8


def print_summary(findings: Findings, folder: Path) -> None:
    run = StoredRun({}, findings.results, findings.modules, findings.genes, findings.figures, findings.gene_tests)
    ranked = wording.ranked_modules(run.modules)
    for sentence in wording.answer(run.results, run.modules):
        say(sentence)
    say()
    if len(ranked) > 1:
        _print_screen(run, ranked)
    else:
        _print_module(run, ranked.iloc[0])
    say()
    say(f"Results: {folder}")
    if ledger_of(folder).owner_of(REPORT.marker) is Owner.SLED:
        say(f"Report: {folder / REPORT.marker}")


def _print_screen(run: StoredRun, ranked: pd.DataFrame) -> None:
    rows, shown = [["module", "genes", "p", "q", "correlations", "top genes"]], wording.distinct(ranked).head(MOST_ROWS)
    for _, module in shown.iterrows():
        row, similar = wording.best_test(run.results, module), (ranked["similar_to"] == module["module"]).sum()
        genes = _top_genes(run, row, 3) + ("" if module["q_value"] <= SIGNIFICANCE else " (not significant)")
        name = wording.module_label(module)[:48] + f" (+{similar} similar)" * bool(similar)
        numbers = [str(module["n_genes"]), f"{module['p_value']:.3g}", f"{module['q_value']:.3g}"]
        rows.append([name, *numbers, wording.change_text(run.results.loc[row]), genes.strip()])
    say_table(rows)
    if (top := ranked.iloc[0])["q_value"] <= SIGNIFICANCE and (text := wording.finding_text(run.results, top)):
        say()
        say(f"{top['module']}: {text}")
    _print_called_genes(run)


def _print_module(run: StoredRun, module: pd.Series) -> None:
    tests = [test for _, test in run.results[run.results["p_value"].notna()].iterrows()]
    rows = [
        [
            wording.setting_text(test),
            f"{test['statistic']:.6g}",
            f"{test['p_value']:.3g}",
            f"{test['permutations']:.0f}",
        ]
        for test in tests[: 2 * MOST_ROWS]
    ]
    say_table([["setting", "statistic", "uncorrected p" if len(tests) > 1 else "p", "permutations"], *rows])
    if genes := _top_genes(run, wording.best_test(run.results, module), MOST_GENES):
        say()
        say(f"Top genes{'' if module['q_value'] <= SIGNIFICANCE else ' (not significant)'}: {genes}")
    _print_called_genes(run)


def _print_called_genes(run: StoredRun) -> None:
    if run.gene_tests is not None:
        called = run.gene_tests[run.gene_tests["q_value"] <= SIGNIFICANCE].sort_values("p_value", kind="stable")
        names = list(dict.fromkeys(wording.gene_labels(called)))
        more = f" and {len(names) - 2 * MOST_GENES:,} more" * (len(names) > 2 * MOST_GENES)
        say(
            f"Genes whose ties to their module changed (q <= {SIGNIFICANCE}): "
            f"{', '.join(names[: 2 * MOST_GENES]) or 'none'}{more}"
        )


def _top_genes(run: StoredRun, row: int, most: int) -> str:
    genes = run.genes_of(row)
    return ", ".join(genes["label"][genes["tier"] != "none"].head(most))
