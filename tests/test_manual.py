"""The commands and Python of the README, the tutorials and python.md run, and give the numbers that they quote."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support import EXAMPLE, ROOT, leukemia, sled, table

pytestmark = pytest.mark.usefixtures("quick_figures", "checkout")

README = (ROOT / "README.md").read_text()
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text()
SECTIONS = dict(re.findall(r"^## (\d)\.(.*?)(?=^## |\Z)", TUTORIAL, re.DOTALL | re.MULTILINE))
# `make test` is this suite, and tests/test_install.py installs.
RUN_ELSEWHERE = ("make test", "pip install")


@pytest.fixture
def checkout():
    for name in ("example_data", "configs"):
        os.symlink(ROOT / name, name)


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text.replace("\\\n", ""), re.DOTALL)


def flowed(text):
    return " ".join(text.split())


def run(command):
    """What a command of the manual prints."""
    if not command.startswith("sled "):
        return flowed(subprocess.run(command, shell=True, check=True, capture_output=True, text=True).stdout)
    return flowed(sled(command.removeprefix("sled ")).out)


def run_console(text):
    """Each line that is shown must be printed."""
    for block in blocks(text, "console"):
        for step in block.split("$ ")[1:]:
            command, *shown = step.splitlines()
            printed = run(command)
            assert [line for line in shown if flowed(line) not in printed] == []


def shell_commands(text):
    variables = {}
    for block in blocks(text, "sh"):
        for line in block.splitlines():
            if assignment := re.fullmatch(r'(\w+)="(.*)"', line):
                variables[assignment[1]] = assignment[2]
            elif not line.startswith(RUN_ELSEWHERE):
                yield shlex.join(shlex.split(re.sub(r"\$(\w+)", lambda name: variables[name[1]], line), comments=True))


def says(page, sentence):
    assert sentence in flowed(page)


def n_findings(folder):
    return int((table("modules", folder).query("method == 'adaptive'").q_value <= 0.05).sum())


def write_a_users_files():
    """Under the names that the manual uses for them."""
    cases, controls = leukemia("magenta")
    cases.T.to_parquet("a.parquet")
    controls.T.to_parquet("b.parquet")
    values = pd.concat([cases, controls])
    values.T.to_csv("x.tsv.gz", sep="\t")
    (2**values.T).round().astype(int).to_csv("counts.tsv.gz", sep="\t")
    sheet = table("samples", EXAMPLE, dtype=str).set_index("sample")
    groups = sheet.group.map({"BCR/ABL": "SCZ", "NEG": "CTL"})
    sheet.assign(group=groups, diagnosis=groups, batch=np.resize(["x", "y"], len(sheet))).to_csv("sheet.csv")
    table("modules", EXAMPLE).query("module == 'magenta'").to_csv("modules.tsv", sep="\t", index=False)


def test_the_commands_for_your_own_files_run():
    write_a_users_files()
    commands = [command for command in shell_commands(README + SECTIONS["8"]) if command != "make example"]
    assert len(commands) == 3
    for number, command in enumerate(commands):
        Path(f"run {number}").mkdir()
        assert re.search("co-expression|Dry run", run(f"{command} --out 'run {number}'"), re.IGNORECASE)


def test_the_example_finds_what_the_readme_and_the_tutorial_say():
    command = re.search(r"bin/(sled run .*)", (ROOT / "Makefile").read_text())[1]
    run(command)
    says(README, f"In the example, {n_findings('sled_example')} of 10 modules differ")
    says(TUTORIAL, f"finds that {n_findings('sled_example')} of 10 modules differ")
    first = table("modules", "sled_example").sort_values(["p_value", "z_score"], ascending=[True, False]).iloc[0]
    says(README, f"the first, `{first.module}` (q = {first.q_value:.3g})")
    failed = table("checks", "sled_example").query("status == 'warning'")
    assert failed.check.tolist() == ["everywhere"]
    says(TUTORIAL, f"warns that {failed.value.item():.0%} of small random gene sets")

    adaptive = "sled run --config configs/example.yaml --method adaptive --no-report"
    run(f"{adaptive} --select {first.module} --correlation spearman --permutations 199 --out ranks")
    assert n_findings("ranks") == 1
    run(f"{adaptive} --remove-factors 3 --out factors")
    left = table("modules", "factors").query("q_value <= 0.05")
    assert len(left) == 3 and left.variance_removed.round(1).eq(0.5).all()
    assert table("checks", "factors").set_index("check").status["everywhere"] == "warning"


def test_the_tutorial_from_modules_to_robustness():
    run_console("".join(SECTIONS[number] for number in "1234"))
    says(TUTORIAL, f"with {table('results', 'lineage').n_cases.max():.0f} T-lineage patients")
    replication = table("replication", "lineage")
    assert (replication.effect_size_second < replication.effect_size_first).all()
    top_genes = table("genes", "lineage").query("module == 'pink' and method == 'adaptive'").gene[:3]
    assert set(top_genes).isdisjoint(table("stability", "lineage").gene[:6])

    pink = table("gene_modules", "modules").query("module == 'pink'").gene
    Path("go_bp.gmt").write_text("\t".join(["some", "", *pink[:20]]))
    assert "comparisons" in run(re.search(r"`(sled enrich .*?)`", flowed(TUTORIAL))[1])


def test_the_tutorials_planted_change():
    run_console(SECTIONS["5"])
    planted = set(table("truth", "planted").gene)
    assert set(re.findall(r"of ([A-Z0-9]+) ", table("modules", "planted_results")["view"][0])) == planted
    called = table("edges", "planted_results").query("called")
    assert len(called) and (called.source.isin(planted) | called.target.isin(planted)).all()


def test_the_tutorials_other_designs():
    commands = list(shell_commands(SECTIONS["6"]))
    assert len(commands) == 3
    run(commands[0])
    for command in commands[1:]:  # The tutorial quotes nothing of these, so two modules will do.
        run(f"{command} --select magenta --select purple")
    run(commands[0].replace("--covariates lineage --out groups", "--out confounded"))
    says(TUTORIAL, f"{n_findings('confounded')} of 10 modules differ, and the check `balance` says why.")
    says(TUTORIAL, f"With it, {n_findings('groups')} do.")
    assert table("checks", "confounded").set_index("check").status["balance"] == "warning"


def test_the_tutorials_decoys():
    run_console(SECTIONS["7"])
    z_scores = table("background", "specific").groupby("kind").z_score.mean()
    says(TUTORIAL, f"mean z-score is {z_scores['decoy']:.1f}, beside the modules' {z_scores['module']:.1f}")
    says(README, f"the smallest `p_specific` is {table('modules', 'specific').p_specific.min():.2f})")


@pytest.mark.parametrize("example", blocks((ROOT / "docs" / "python.md").read_text(), "python"), ids=["test", "path"])
def test_each_python_example_runs_by_itself(example, capsys):
    exec(example, {})
    assert re.search(r"0\.\d+", capsys.readouterr().out)


def test_the_tutorial_of_single_cells_and_their_python(capsys):
    run_console((ROOT / "docs" / "cells-tutorial.md").read_text())
    called = table("gene_tests", "within").query("q_value <= 0.05")
    assert set(called.gene) == set(table("truth", "atlas").gene)
    (example,) = blocks((ROOT / "docs" / "cells.md").read_text(), "python")
    exec(example, {})
    assert re.search("module01 .* type1 +genes_left", capsys.readouterr().out)


def rows_of(page, opening):
    """The cells of the table rows that begin so."""
    lines = (ROOT / "docs" / page).read_text().replace("*", "").splitlines()
    return [[cell.strip() for cell in line.split("|")[2:-1]] for line in lines if line.startswith(f"| {opening}")]


def test_the_readme_quotes_the_measured_power():
    planted = np.array(rows_of("power.md", "planted in"), float)
    best_peers = planted[:, 3:6].max(axis=1)
    says(README, f"has power {planted[:, 0].min():.2f} to {planted[:, 0].max():.2f}.")
    says(README, f"DGCA has {best_peers.min():.2f} to {best_peers.max():.2f}.")
    ((adaptive, *_, gsca, _, _, ustat),) = rows_of("power.md", "the four real contrasts")
    says(README, f"{adaptive}, against {gsca} for GSCA. There `ustat` is ahead with {ustat},")


def test_the_readme_quotes_the_measured_sizes():
    page = (ROOT / "docs" / "calibration.md").read_text()
    plain, uneven, _ = re.split(r"## Groups that were measured differently|### What evening costs", page)
    rates = [(row[0], row[2]) for row in numbers_in(plain)] + [(row[0], row[1]) for row in numbers_in(uneven)]
    of_sled, of_adaptive = (np.array([rate for rate in column if rate], float) for column in zip(*rates))
    says(README, f"In {len(of_sled)} designs with no true difference, sLED rejects at most {of_sled.max():.1%}")
    says(README, f"ran in {len(of_adaptive)} of them, and rejects at most {of_adaptive.max():.1%}")


def numbers_in(text):
    """The first number of each cell, in the table rows that have rates."""
    rows = [line.split("|")[2:-1] for line in text.splitlines() if re.match(r"\|[^|]*\| 0\.", line)]
    return [["".join(cell.split()[:1]) for cell in row] for row in rows]


def test_the_readme_quotes_the_measured_patterns():
    right, _, wrong, _ = np.array(rows_of("power.md", "60 a group"), float).T
    says(README, f"rightly in {right.min():.0%} to {right.max():.0%} of findings, and wrongly in {wrong.min():.0%} to")
    says(README, f"{wrong.min():.0%} to {wrong.max():.0%}.")
