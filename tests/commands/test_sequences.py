"""Any commands, in any order, in one folder that also holds the user's files."""

import os
import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from hypothesis import example, given, settings
from hypothesis import strategies as st

from sled_cli import SledError, sled_test
from tests.support import GROUPS, contents, plant, sled, small_study, table, write

NAMES = [
    "run.json", "results.tsv", "gene_tests.tsv", "sled_mqc.json", "report.html", "enrichment.tsv", "enrichment.json",
    "replication.tsv", "robustness.json", "stability.tsv", "tune.tsv", "tune.json", "gene_modules.tsv", "truth.tsv",
    "power.checkpoint", "figures/overview.png", "figures/01_all_null.png", "figures/01_all_genes.png",
    "figures/01_all_null.pdf", "figures/tune.png", "figures/tune.svg", "figures/robustness.pdf",
    "checkpoints/study.npz", "checkpoints/old.blocks", "checkpoints/shard-2-of-2.blocks", ".staging/results.tsv",
]  # fmt: skip
# The sheets differ only in who is in which group.
STUDIES = {sheet: f"--expression x.tsv --samples {sheet}.tsv {GROUPS}" for sheet in ("sheet", "other")}
RUN_OPTIONS = ["", "--method adaptive", "--seed 2"]
FOLLOW_UPS = {
    "enrichment": "enrich out --gene-sets sets.gmt",
    "replication": f"replicate out {STUDIES['sheet']} --permutations 9 --workers 1 --force",
    "robustness": "robustness out --repeats 1 --subsamples 2 --grid 0.5 --shrink 0.9 --workers 1",
    "tune": "tune out --genes 12 --workers 1",
}
OTHERS = [
    "report out",
    f"modules {STUDIES['sheet']} --min-size 3 --out out --force",
    "simulate --genes 10 --n-cases 4 --n-controls 4 --out out --force",
    "power --genes 10 --n-cases 6 --repetitions 1 --permutations 19 --workers 1 --out out --force",
]

runs = st.tuples(
    st.sampled_from(["run", "run", "shards", "save"]),
    st.sampled_from(list(STUDIES)),
    st.sampled_from(RUN_OPTIONS),
    st.sampled_from(["--force", "--force", "--force --no-report", ""]),
)
# Each is of a study or a test that no run here has, and takes the place of the run's own tuning.
STRAYS = ["tune out --correlation spearman", f"tune {STUDIES['sheet']} --transform log2 --out out --force"]
# Besides a file of the user's, the only reasons for a refusal.
REASONS = ("holds another run", "holds no finished run", "saved from Python")
strays = st.tuples(st.just("stray"), st.sampled_from(STRAYS))
follow_ups = st.tuples(st.just("follow_up"), st.sampled_from(list(FOLLOW_UPS)), st.sampled_from(["", "--no-report"]))
others = st.tuples(st.just("other"), st.sampled_from(OTHERS))
plantings = st.tuples(st.just("plant"), st.sampled_from(NAMES))


@dataclass
class Folder:
    """What the folder ought to hold, worked out from the commands that succeeded."""

    checks: list = field(default_factory=list)
    planted: set = field(default_factory=set)
    current_run: tuple | None = None
    made_for: dict = field(default_factory=dict)

    def plant(self, name):
        if not Path("out", name).exists():
            self.checks.append(plant("out", name))
            self.planted.add(name)

    def other(self, command):
        """Says whether it succeeded. If not, it must have changed nothing."""
        before = contents("out")
        output = sled(command, expect=None)
        if output.code == 0:
            return True
        assert any(reason in output.err for reason in (*REASONS, *(f"out/{name} " for name in self.planted)))
        assert contents("out") == before
        return False

    def run(self, sheet, options, flags):
        if self.other(f"run {STUDIES[sheet]} {options} {flags} --permutations 19 --workers 1 --out out"):
            self.current_run = (sheet, options)

    def shards(self, sheet, options, flags):
        command = f"run {STUDIES[sheet]} {options} {flags} --permutations 19 --workers 1 --out out"
        if all(map(self.other, [f"{command} --shard 1/2", f"{command} --shard 2/2", "merge out --workers 1"])):
            self.current_run = (sheet, options)

    def save(self, sheet, options, flags):
        design = {"group_column": "group", "case": "tumour", "control": "normal"}
        result = sled_test("x.tsv", samples=f"{sheet}.tsv", permutations=19, **design)
        before = contents("out")
        try:
            result.save("out", force="--force" in flags, no_report="--no-report" in flags)
            self.current_run = (sheet, "saved")
        except SledError:
            assert contents("out") == before

    def follow_up(self, name, flags):
        if self.other(f"{FOLLOW_UPS[name]} {flags}"):
            self.made_for[name] = self.current_run
            if not flags:
                assert name in self.sections()

    def stray(self, command):
        if self.other(f"{command} --genes 12 --workers 1"):
            self.made_for["tune"] = "no run"

    def sections(self):
        return set(re.findall(r'<section id="(\w+)-section"', Path("out/report.html").read_text())) & set(FOLLOW_UPS)

    def check(self):
        assert all(intact() for intact in self.checks)
        if Path("out/report.html").exists() and "report.html" not in self.planted:
            assert all(self.made_for[name] == self.current_run for name in self.sections())
            page = Path("out/report.html").read_text()
            assert f"{self.current_run[0]}.tsv" in page
            assert f">{table('results', 'out').statistic[0]:.3g}<" in page
        drawn = {name for name in contents("out") if name.startswith("figures/01_")} - self.planted
        assert not {"figures/01_all_genes.png", "figures/01_all_scree.png"} <= drawn


@settings(max_examples=max(25, settings.default.max_examples // 5))
@given(
    st.sets(st.sampled_from(NAMES), max_size=4),
    runs,
    st.lists(runs | follow_ups | strays | others | plantings, min_size=3, max_size=6),
)
@example(
    {"gene_tests.tsv", "figures/overview.png", "figures/tune.svg", ".staging/results.tsv"},
    ("run", "sheet", "", ""),
    [
        *(("follow_up", name, "--no-report") for name in FOLLOW_UPS),
        ("run", "other", "", "--force"),
        ("other", "report out"),
    ],
)
@example({"enrichment.tsv", "report.html"}, ("run", "sheet", "", "--force --no-report"), [("other", "report out")])
def test_the_users_files_survive_and_the_report_is_of_one_run(quick_figures, planted, first, steps):
    shutil.rmtree("out", ignore_errors=True)
    os.mkdir("out")
    sheet = small_study()[1]
    sheet.assign(group=["tumour", "normal"] * 8).to_csv("other.tsv", sep="\t")
    write("sets.gmt", "set\t\tG0A\tG1A\tG2A\tG3A\n")
    folder = Folder()
    for name in sorted(planted):
        folder.plant(name)
    for action, *arguments in [first, *steps]:
        getattr(folder, action)(*arguments)
        folder.check()
