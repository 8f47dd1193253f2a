import json
import posixpath
import re
from html import unescape

from sled_cli import sled_test

NAMES = ["a/x", "b/x", "a/=x", "c\\x", "=y", "t\t=1", "n\n+2", "p,@3", "set.txt", "set.bam"]


def test_each_module_keeps_its_own_row_and_no_cell_is_a_formula(study):
    genes = list(study[0].index)
    modules = {name: genes[place : place + 3] for place, name in enumerate(NAMES)}
    design = {"group_column": "group", "case": "tumour", "control": "normal"}
    result = sled_test(study[0].T, samples=study[1], modules=modules, permutations=99, **design)
    rows = json.loads((result.save("saved", no_report=True) / "sled_mqc.json").read_text())["data"]

    # As MultiQC 1.35 treats a label: it keeps the last part of a path, and cuts endings off.
    shown = {re.sub(r"\.(txt|bam).*", "", posixpath.basename(label)): row for label, row in rows.items()}
    p_values = {unescape(row["module"]).lstrip("'"): row["p_value"] for row in shown.values()}
    expected = {re.sub(r"\s", " ", row.module): row.p_value for row in result.modules.itertuples()}
    assert len(shown) == len(NAMES) and p_values == expected
    for label, row in shown.items():
        cells = re.split("[\t\n,]", "\t".join([label, row["module"], row["change"]]))
        assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
