"""The 4,092 Gene Ontology sets on the whole leukemia study: --permutations auto, beside a fixed number.

Usage: screen [CONTRAST...]. RELEASE may name a checkout of another version, which then runs the fixed number.
"""

import contextlib
import gzip
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.data import full_study
from benchmarks.processes import measure

CONTRASTS = {"lineage": ("T", "B"), "group": ("BCR/ABL", "NEG")}
PERMUTATIONS_PER_SET = 20
STOP_AFTER = 20
# With more findings than this, the fixed number would take hours. It then runs on a few sets, and is scaled up.
MANY_FINDINGS = 100
N_SAMPLED = 16
FDR = 0.05
# The fixed number may have fewer findings, and then needs more permutations to settle them.
SPARE_SHARE = 1.15


def run(column, sets, out, *options):
    """Seconds on two workers, megabytes a process, and the tested modules."""
    case, control = CONTRASTS[column]
    study = ("--expression", full_study() / "expression.tsv.gz", "--samples", full_study() / "samples.tsv")
    design = ("--group-column", column, "--case", case, "--control", control)
    test = ("--modules", sets, "--method", "adaptive", "--workers", 2, "--out", out)
    seconds, megabytes = measure("-m", "sled_cli", "run", *study, *design, *test, *options)
    modules = pd.read_csv(out / "modules.tsv", sep="\t", index_col="module")
    return seconds, megabytes, modules[modules.p_value.notna()]


@contextlib.contextmanager
def in_release():
    """`python -m` looks in the working folder first."""
    here = os.getcwd()
    os.chdir(os.environ.get("RELEASE", here))
    try:
        yield
    finally:
        os.chdir(here)


def write_sample(path):
    lines = gzip.decompress((full_study() / "go_bp.gmt.gz").read_bytes()).splitlines(keepends=True)
    path.write_bytes(b"".join(lines[number] for number in np.random.default_rng(0).permutation(len(lines))[:N_SAMPLED]))


def compare(column, folder):
    seconds, megabytes, auto = run(column, full_study() / "go_bp.gmt.gz", folder / "auto", "--permutations", "auto")
    is_finding = auto.q_value <= FDR
    used = pd.read_csv(folder / "auto" / "results.tsv", sep="\t").permutations.sum()
    print(
        f"{column}, auto: {seconds:.0f} s, {megabytes:.0f} MB a process, {used:,.0f} permutations, "
        f"{is_finding.sum():,} findings in {len(auto):,} sets, {(auto.p_value_kind == 'bound').sum():,} of them bounds",
        flush=True,
    )

    has_many = is_finding.sum() > MANY_FINDINGS
    if has_many:
        expected = fixed_findings(column, is_finding.mean(), folder)
        print(
            f"{column}: auto keeps {is_finding[expected].mean():.1%} of the fixed number's {len(expected):,} findings"
        )
    with in_release():
        fixed = fixed_seconds(column, len(auto), has_many, folder)
    print(f"{column}, fixed: {fixed:,.0f} s, or {fixed / seconds:.1f} times as long", flush=True)


def fixed_findings(column, share_found, folder):
    """Those of the fixed number, from far fewer permutations.

    A set that stops has the same p-value however many more were allowed. So once every set that has not stopped would
    pass even if it stopped now, more permutations change no verdict.
    """
    permutations = round(SPARE_SHARE * STOP_AFTER / (FDR * share_found))
    limits = ("--permutations", permutations, "--stop-after", STOP_AFTER, "--no-report")
    _, _, modules = run(column, full_study() / "go_bp.gmt.gz", folder / "verdicts", *limits)
    is_finding = modules.q_value <= FDR
    if FDR * is_finding.mean() < STOP_AFTER / permutations:
        raise SystemExit(f"{permutations} permutations did not settle the fixed number's verdicts.")
    return modules.index[is_finding]


def fixed_seconds(column, n_sets, estimates, folder):
    limits = ("--permutations", PERMUTATIONS_PER_SET * n_sets, "--stop-after", STOP_AFTER)
    sample = folder / "sample.gmt"
    write_sample(sample)
    run(column, sample, folder / "compiling", "--permutations", 1)
    if not estimates:
        return run(column, full_study() / "go_bp.gmt.gz", folder / "fixed", *limits)[0]
    start_up, _, _ = run(column, sample, folder / "brief", "--permutations", 1, "--no-report")
    seconds, _, modules = run(column, sample, folder / "fixed", *limits, "--no-report")
    # That leaves out the sets' preparation, which favours the fixed number.
    return (seconds - start_up) * n_sets / len(modules)


if __name__ == "__main__":
    for name in sys.argv[1:] or CONTRASTS:
        with tempfile.TemporaryDirectory() as scratch:
            compare(name, Path(scratch))
