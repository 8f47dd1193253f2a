"""Small results, written by hand, in the form that they have once read from a folder."""

import re
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd

from sled_cli.config.run import RunSettings
from sled_cli.options import build
from sled_cli.outputs.figure_data import FigureData
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.tables import INTERVAL_COLUMNS, MODULE_COLUMNS, RESULT_COLUMNS, TEST_COLUMNS, TEXT_COLUMNS
from sled_cli.pipeline.reporting import write_report

KEY = {
    "module": "all",
    "method": "sled",
    "relation": "correlation",
    "sparsity": 0.2,
    "whitened": "false",
    "solver": "pmd",
}
RESULT = KEY | {
    "n_genes": 30,
    "n_cases": 12,
    "n_controls": 14,
    "cases": "tumour",
    "controls": "normal",
    "statistic": 2.5,
    "permutations": 999,
    "p_value": 0.01,
    "z_score": 3.0,
    "p_value_kind": "monte-carlo",
    "alignment": "plain",
    "n_primary": 2,
    "n_secondary": 1,
    "status": "ok",
}
MODULE = {
    "module": "all",
    "method": "sled",
    "p_value": 0.01,
    "q_value": 0.01,
    "p_fwer": 0.01,
    "fwer_method": "westfall-young",
    "n_genes": 30,
    "n_settings": 1,
    "z_score": 3.0,
    "status": "ok",
}
GENE = KEY | {"symbol": "NA", "connectivity_cases": 2.0, "connectivity_controls": 1.0, "de_p_value": 0.5}

# Cells to lay over the rows above.
ADAPTIVE = {"method": "adaptive", "sparsity": np.nan, "solver": "NA"}
MAX = {"method": "max", "relation": "covariance", "sparsity": np.nan, "solver": "NA"}
NOISE = {"p_value": 0.4, "q_value": 0.4, "p_fwer": 0.4}
SKIPPED = {"p_value": np.nan, "q_value": np.nan, "p_fwer": np.nan, "z_score": np.nan, "status": "skipped: too small"}
STRONGER = {"pattern": "stronger", "view": "the whole module tightened"}
SIZES = {"mean_abs_r_cases": 0.74, "mean_abs_r_controls": 0.351, "rms_change": 0.4}
INTERVALS = dict(zip(INTERVAL_COLUMNS, [0.7, 0.8, 0.3, 0.4, 0.25, 0.5]))

# Of the genes A to D. A and B gain a correlation, A and C lose one, and that of B and C is reversed.
CASE_CORRELATIONS = np.array([[1, 0.9, 0.1, 0], [0.9, 1, 0.3, 0], [0.1, 0.3, 1, 0], [0, 0, 0, 1]])
CONTROL_CORRELATIONS = np.array([[1, -0.1, 0.8, 0], [-0.1, 1, -0.25, 0], [0.8, -0.25, 1, 0.5], [0, 0, 0.5, 1]])


def _table(rows, defaults, columns):
    blank = {name: "NA" if name in TEXT_COLUMNS else np.nan for name in columns}
    return pd.DataFrame([blank | defaults | row for row in rows], columns=list(blank | defaults))


def results_of(*rows):
    """Each row gives the cells in which it differs from RESULT. Cells of other tables are ignored."""
    return _table(rows, RESULT, RESULT_COLUMNS + INTERVAL_COLUMNS)


def modules_of(*rows):
    return _table(rows, MODULE, MODULE_COLUMNS + INTERVAL_COLUMNS)


def genes_of(*rows):
    columns = [*TEST_COLUMNS, "rank", "gene", "loading", "leverage", "cumulative_leverage", "tier"]
    return _table(rows, GENE, columns)


def four_genes(**cells):
    """Rows of genes.tsv: two primary genes, a secondary one, and one without leverage."""
    columns = ("rank", "gene", "loading", "leverage", "cumulative_leverage", "tier", "de_p_value")
    rows = [
        (1, "A", 0.8, 0.64, 0.64, "primary", 0.9),
        (2, "B", -0.6, 0.3596, 0.9996, "primary", 0.2),
        (3, "C", 0.02, 0.0004, 1.0, "secondary", 0.5),
        (4, "D", 0.0, 0.0, 1.0, "none", 0.01),
    ]
    return [dict(zip(columns, row)) | cells for row in rows]


def gene_tests_of(*q_values):
    """For the genes from A on."""
    rows = [
        {"gene": "ABCD"[place], "p_value": 10.0 ** (place - 4), "q_value": q_value, "effect_size": place - 1.0}
        for place, q_value in enumerate(q_values)
    ]
    ties = {"change": "left", "tie_cases": -0.001, "tie_controls": 0.8}
    return pd.DataFrame(rows).assign(module="all", contrast="NA", symbol="NA", **ties)


def level(name, **cells):
    return {"contrast": name, "contrast_kind": "level"} | cells


def against_the_rest(group, **cells):
    return {"contrast": f"{group} vs rest", "contrast_kind": "rest", "cases": group, "controls": "the rest"} | cells


def pair(first, second, **cells):
    return {"contrast": f"{first} vs {second}", "contrast_kind": "pair", "cases": first, "controls": second} | cells


def along(trait, **cells):
    return {"contrast": trait, "contrast_kind": "trait", "cases": f"high {trait}", "controls": f"low {trait}"} | cells


def null_only(row=0):
    return FigureData(row, np.array([3, 5, 1]), np.array([0.0, 1, 2, 3]))


def figure_data_of(row=0, **changes):
    """For `four_genes`, in two cases and three controls."""
    arrays = {
        "ranks": np.arange(4),
        "difference": CASE_CORRELATIONS - CONTROL_CORRELATIONS,
        "case_correlations": CASE_CORRELATIONS,
        "control_correlations": CONTROL_CORRELATIONS,
        "pairs": np.array([[0, 1]]),
        "pair_values": np.arange(10.0).reshape(5, 1, 2),
        "is_case": np.array([True, True, False, False, False]),
        "marks": np.array([""] * 5),
    }
    return FigureData(**vars(null_only(row)) | arrays | changes)


def record_of(design=None, **options):
    return {
        "format_version": 3,
        "versions": {"sled": "0.0.1"},
        "fingerprint": "this run",
        "settings": build(RunSettings, {"cases": "a.tsv", "controls": "b.tsv"}).plain() | options,
        "inputs": {},
        "design": {"permutations": 9999, "exact": False} | (design or {}),
        "warnings": [],
        "notes": [],
        "files": {"results.tsv": "these results"},
    }


def run_of(*rows, modules=None, genes=(), figures=(), gene_tests=None, record=None):
    """Each row of the results is a module's too, unless `modules` are given."""
    module_table = modules_of(*(modules or rows))
    return StoredRun(record or record_of(), results_of(*rows), module_table, genes_of(*genes), figures, gene_tests)


def one_finding(row=None, **changes):
    """A run of one test, with `four_genes` and its figures."""
    row = row or {}
    key = {name: row[name] for name in TEST_COLUMNS if name in row}
    return run_of(row, **{"genes": four_genes(**key), "figures": [figure_data_of()]} | changes)


class Page:
    """A report, as a reader sees it. Ask for the fixture `quick_figures` too."""

    def __init__(self, run, follow_ups=None):
        write_report(run, Path(), ["png"], follow_ups or {}, workers=1)
        self.html = Path("report.html").read_text(encoding="utf-8")

    def text(self, identifier):
        return _text(self._element(identifier, "</(?:section|header)>"))

    def rows(self, identifier):
        """Each row of a table, by its headings."""
        head, *body = re.findall(r"<tr.*?</tr>", self._element(identifier, "</table>"))
        headings = [_text(cell) for cell in re.findall(r"<th .*?</th>", head)]
        return [dict(zip(headings, map(_text, re.findall(r"<td.*?</td>", row)), strict=True)) for row in body]

    def column(self, identifier, heading):
        return [row[heading] for row in self.rows(identifier)]

    def links(self):
        """The navigation's labels, by their targets."""
        navigation = re.search(r"<nav.*</nav>", self.html, re.DOTALL)[0]
        return dict(re.findall(r'<a href="#(.*?)">(.*?)</a>', navigation))

    def _element(self, identifier, end):
        return re.search(rf' id="{identifier}">(.*?){end}', self.html, re.DOTALL)[1]


def _text(html):
    spaced = re.sub(r"</?(summary|p|li|h\d)\b.*?>", " ", html)
    return " ".join(unescape(re.sub(r"<.*?>", "", spaced)).split())
