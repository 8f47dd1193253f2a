"""The 4,092 Gene Ontology sets on the whole leukemia study, with and without early stopping, on two workers."""

import gzip
import tempfile
from pathlib import Path

from benchmarks.data import full_study
from benchmarks.processes import measure

SAMPLE_EVERY = 20


def run(out, sets, *options):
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
        sets,
        "--workers",
        2,
        "--out",
        out,
        *options,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder, everything = Path(scratch), full_study() / "go_bp.gmt.gz"
        lines = gzip.decompress(everything.read_bytes()).splitlines(keepends=True)
        (folder / "sample.gmt").write_bytes(b"".join(sample := lines[::SAMPLE_EVERY]))
        fixed, full = (
            run(folder / str(count), folder / "sample.gmt", "--permutations", count, "--no-report")[0]
            for count in (1, 10_000)
        )
        estimate = (full - fixed) * len(lines) / len(sample)
        seconds, megabytes = run(folder / "stopped", everything, "--permutations", 10_000, "--stop-after", 20)
        size = (folder / "stopped" / "report.html").stat().st_size / 1e6
        print(
            f"{len(lines):,} sets with --stop-after 20: {seconds:.0f} s, {megabytes:.0f} MB a process, "
            f"report {size:.1f} MB"
        )
        print(f"Without stopping, from {len(sample)} sets: {estimate:.0f} s ({estimate / seconds:.0f} times as long)")
