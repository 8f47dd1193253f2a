"""What many tests share: running the command, and a small study to run it on."""

import contextlib
import hashlib
import io
import json
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sled_cli.cli.main import execute
from sled_cli.config.run import RunSettings
from sled_cli.notices import Notices
from sled_cli.options import build
from sled_cli.study.loader import Loader

ROOT = Path(__file__).parent.parent
DATA, EXAMPLE = ROOT / "tests" / "data", ROOT / "example_data"
LEUKEMIA = shlex.join(["--cases", str(EXAMPLE / "cases.parquet"), "--controls", str(EXAMPLE / "controls.parquet")])
MODULES = shlex.join(["--modules", str(EXAMPLE / "modules.tsv")])
GROUPS = "--group-column group --case tumour --control normal"
ONE_FILE = f"--expression x.tsv --samples sheet.tsv {GROUPS}"
QUICK = "--permutations 19 --no-report --workers 1"
TABLES = (
    "results.tsv",
    "modules.tsv",
    "genes.tsv",
    "leverage_summary.tsv",
    "dropped.tsv",
    "edges.tsv",
    "nodes.tsv",
    "null.parquet",
)


@dataclass
class Output:
    code: int
    out: str
    err: str


def sled(command, expect=0):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = execute(shlex.split(command))
    assert "This is a bug" not in err.getvalue(), err.getvalue()
    assert expect is None or code == expect, err.getvalue()
    return Output(code, out.getvalue(), err.getvalue())


def refused(command, *mentions, code=1):
    """The command must fail with one line that holds each of `mentions`."""
    output = sled(command, expect=code)
    assert output.err.count("\n") == 1 and not output.out, output
    for mention in mentions:
        assert mention in output.err


def start(command, **options):
    arguments = [sys.executable, "-m", "sled_cli", *shlex.split(command)]
    return subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def table(name, folder="sled_results", **options):
    return pd.read_csv(Path(folder) / f"{name}.tsv", sep="\t", **options)


def record(folder="sled_results"):
    return json.loads((Path(folder) / "run.json").read_text())


def table_digests(folder):
    """Not the bytes themselves, which pytest can take hours to diff when they differ."""
    return {name: hashlib.sha256((Path(folder) / name).read_bytes()).hexdigest() for name in TABLES}


def load(**options):
    """The Study for x.tsv and sheet.tsv, or for the files that `options` name, and what was said about it."""
    one_file = {
        "expression": "x.tsv",
        "samples": "sheet.tsv",
        "group_column": "group",
        "case": "tumour",
        "control": "normal",
    }
    settings, notices = build(RunSettings, options if "cases" in options else one_file | options), Notices()
    return Loader(settings, notices).study(settings), notices


def small_study(n_genes=12, n_samples=16):
    rng = np.random.default_rng(0)
    values = (8 + rng.normal(size=(n_genes, n_samples)) + rng.normal(size=n_samples)).round(4)
    samples = [f"S{number:02d}" for number in range(n_samples)]
    matrix = pd.DataFrame(values, pd.Index([f"G{number}A" for number in range(n_genes)], name="gene"), samples)
    groups = np.where(np.arange(n_samples) < n_samples // 2, "tumour", "normal")
    sheet = pd.DataFrame({"group": groups}, pd.Index(samples, name="sample"))
    save(matrix, sheet)
    return matrix, sheet


def save(matrix=None, sheet=None):
    for frame, name in ((matrix, "x.tsv"), (sheet, "sheet.tsv")):
        if frame is not None:
            frame.to_csv(name, sep="\t", na_rep="NA")


def with_plain_strings(frame):
    """With text as Python objects. Some releases of anndata and rdata cannot write the strings of pandas 3."""
    text_columns = [name for name, dtype in frame.dtypes.items() if dtype.kind == "O"]
    plain = frame.astype(dict.fromkeys(text_columns, object))
    return plain.set_axis(frame.index.astype(object)).set_axis(frame.columns.astype(object), axis=1)


def write_h5ad(data, name):
    with pd.option_context("future.infer_string", False):
        data.obs = with_plain_strings(data.obs)
        data.var = with_plain_strings(data.var)
        data.write_h5ad(name)
    return name


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def leukemia(module=None):
    """Cases and controls, samples by genes."""
    modules = pd.read_csv(EXAMPLE / "modules.tsv", sep="\t")
    genes = modules.gene if module is None else modules.gene[modules.module == module]
    return [pd.read_parquet(EXAMPLE / f"{name}.parquet").loc[genes].T for name in ("cases", "controls")]


def contents(folder):
    """A digest of each file, but for the lock, which is always empty."""
    files = (path for path in Path(folder).rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def plant(folder, *names):
    """Files of the user's. Returns a function that says whether they are all still as they were."""
    planted = {Path(folder, name): f"my own {name}\n" for name in names}
    for path, text in planted.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return lambda: all(path.is_file() and path.read_bytes() == text.encode() for path, text in planted.items())
