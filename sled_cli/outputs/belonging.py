"""Which run a follow-up belongs to. The results of two runs never meet in one report."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.config.follow_up import FollowUpSettings
from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError
from sled_cli.options import FILE, declared_options, flag_name
from sled_cli.outputs.corrections import corrected_options, lacks_evening, statistics_format
from sled_cli.outputs.folder import is_record, read_record, verify
from sled_cli.outputs.products import ENRICHMENT, REPLICATION, ROBUSTNESS, TUNE, Product
from sled_cli.outputs.tables import read_tsv
from sled_cli.stats.methods.registry import method_named

Record = dict[str, Any]
# Each with its command.
FOLLOW_UPS = {ENRICHMENT: "enrich", REPLICATION: "replicate", ROBUSTNESS: "robustness", TUNE: "tune"}
# These choose a module among the study's, or change no number.
NOT_OF_THE_STUDY = {"select", "min_genes", "max_genes", "quiet", "memory"}
# The report does not say how a follow-up tested, so that must be as its run did.
OF_THE_TEST = ("relation", "correlation", "align", "solver")
BEFORE_A_CORRECTION = "it came before a correction to the test"
_OPTIONS = declared_options(FollowUpSettings)


def link_to(run: Record) -> Record:
    """For a follow-up that starts from a run's results.

    The fingerprint covers the inputs and settings. The checksum tells apart the results of more permutations, or of a
    correction.
    """
    return {"run": run["fingerprint"], "run_results": run["files"]["results.tsv"]}


def link_by_study(follow_up: Record, run: Record | None) -> Record:
    """For a follow-up that reads a study itself. It is of `run` only if it read and tested as that did."""
    if run is None or _why_not_alike(follow_up, run):
        return {"run": None}
    return {"run": run["fingerprint"]}


def follow_ups_of(
    run: Record,
    modules: pd.DataFrame,
    folder: Path,
    warn: Callable[[str], None],
    among: tuple[Product, ...] | None = None,
) -> dict[Product, Record]:
    """The records of the follow-ups in `folder` that are this run's and intact. Any other gets a warning."""
    records = {}
    for product in among or FOLLOW_UPS:
        if not is_record(folder / product.marker):
            continue
        try:
            record = read_record(folder / product.marker)
            checksums = record.get("files", {})  # Format 1 had none.
            verify(folder, checksums, names=checksums)
            reason = _why_not_of(run, modules, record)
            if product is REPLICATION and not reason and "run_results" not in record:
                reason = _why_other_findings(read_tsv(folder / "replication.tsv"), modules)
        except (DataError, OSError, KeyError, TypeError, AttributeError):
            warn(damaged_text(product, folder))
            continue
        if reason:
            warn(_stale_text(product, folder, reason))
        else:
            records[product] = record
    return records


def damaged_text(product: Product, folder: Path) -> str:
    """The warning for a follow-up whose files cannot be trusted or read."""
    return f"The files of {product.name} in {folder} are damaged or edited, and are left out of the report."


def _stale_text(product: Product, folder: Path, reason: str) -> str:
    command = f"`sled {FOLLOW_UPS[product]}`"
    how = " with --force" if product is REPLICATION else ""
    return (
        f"The results of {command} in {folder} belong to another run ({reason}), and are left out of the report. To "
        f"show this run's, give its folder to {command}{how}."
    )


def _why_not_of(run: Record, modules: pd.DataFrame, follow_up: Record) -> str | None:
    """None if the follow-up is of this run. In a reason, "it" is the follow-up's run, and "this one" is `run`."""
    if "module" in follow_up and follow_up["module"] not in set(modules["module"]):
        return f"this one did not test {follow_up['module']!r}"
    if lacks_evening(follow_up, run):
        return BEFORE_A_CORRECTION
    if follow_up.get("run"):
        if follow_up["run"] != run["fingerprint"]:
            return "it had other inputs or settings"
        if follow_up.get("run_results") not in (None, run["files"]["results.tsv"]):
            return "it had other results"
        return None
    # It was made before any run was there, or in a format that stored no fingerprint.
    if reason := _why_not_alike(follow_up, run, further_options=("seed",)):
        return reason
    if statistics_format(run) > 1 and corrected_options(follow_up, run["design"]):
        return BEFORE_A_CORRECTION
    return None


def _why_other_findings(replication: pd.DataFrame, modules: pd.DataFrame) -> str | None:
    """Format 2 stored no checksum of the results, but its table repeats their p-values."""
    both = replication.merge(modules, on=["module", "method"], suffixes=("_second", ""))
    # The tolerance is for the 10 significant digits that a table keeps.
    same = len(both) == len(replication) and np.allclose(both["p_value_first"], both["p_value"], rtol=1e-8, atol=0)
    return None if same else "it had other results"


def _why_not_alike(follow_up: Record, run: Record, further_options: tuple[str, ...] = ()) -> str | None:
    if "python" in run:
        return "this one was saved from Python, and does not record all its inputs"
    of_the_study = [name for name in declared_options(StudySettings) if name not in NOT_OF_THE_STUDY]
    # An older follow-up always fitted sLED.
    takes = method_named(follow_up.get("method", "sled")).takes
    of_the_test = [name for name in OF_THE_TEST if name in takes or name == "align"]
    names = [*of_the_study, *of_the_test, *further_options]
    differing = [name for name in names if _option(follow_up, name) != _option(run, name)]
    # A run may try several of these, and a follow-up takes one.
    if "whiten" in takes and run["settings"]["whiten"] not in ("both", follow_up["settings"]["whiten"]):
        differing.append("whiten")
    if "relation" in takes and not _betas(follow_up).issubset(_betas(run)):
        differing.append("beta")
    if not differing:
        return None
    return f"these differ: {', '.join(map(flag_name, differing))}"


def _option(record: Record, name: str) -> Any:
    """A file counts by its content. An option that an older format lacked had its default."""
    field = _OPTIONS[name]
    if field.metadata["kind"] is FILE:
        return record["inputs"].get(name, {}).get("sha256")
    return json.dumps(record["settings"].get(name, field.default))  # JSON makes lists of tuples.


def _betas(record: Record) -> set[str]:
    """To the digits of results.tsv, from which a follow-up takes its own."""
    return {f"{beta:.10g}" for beta in record["settings"]["beta"]}
