"""The 4,092 Gene Ontology sets on the whole leukemia study, with early stopping. Usage: screen [METHOD...]"""

import sys
import tempfile
from pathlib import Path

from benchmarks.data import full_study
from benchmarks.processes import measure


def run(out, *options):
    return measure(
        "-m",
        "sled_cli",
        "run",
        "--expression",
        full_study() / "expression.tsv.gz",
        "--samples",
        full_study() / "samples.tsv",
        "--group-column",
        "group",
        "--case",
        "BCR/ABL",
        "--control",
        "NEG",
        "--modules",
        full_study() / "go_bp.gmt.gz",
        "--workers",
        2,
        "--out",
        out,
        *options,
    )


if __name__ == "__main__":
    for method in sys.argv[1:] or ("sled", "adaptive"):
        with tempfile.TemporaryDirectory() as folder:
            seconds, megabytes = run(folder, "--method", method, "--permutations", 10_000, "--stop-after", 20)
            size = Path(folder, "report.html").stat().st_size / 1e6
            print(f"{method}: {seconds:.0f} s on two workers, {megabytes:.0f} MB a process, report {size:.1f} MB")
