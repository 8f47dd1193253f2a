"""Which run a follow-up belongs to. The results of two runs never meet in one report."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sled_cli.config import FollowUpSettings, StudySettings
from sled_cli.errors import DataError
from sled_cli.options import FILE, declared_options, flag_name
from sled_cli.outputs.corrections import corrected_options, statistics_format
from sled_cli.outputs.folder import is_record, read_record, verify
from sled_cli.outputs.products import ENRICHMENT, REPLICATION, ROBUSTNESS, TUNE, Product

Record = dict[str, Any]
# In the report's order of sections, each with its command.
FOLLOW_UPS = {ENRICHMENT: "enrich", REPLICATION: "replicate", ROBUSTNESS: "robustness", TUNE: "tune"}
# These choose a module among the study's, or change no number.
NOT_OF_THE_STUDY = {"select", "min_genes", "max_genes", "quiet", "memory"}
# A follow-up that was not given its run must agree with it in these too.
OF_THE_TEST = ("relation", "correlation", "align", "seed")


def link_to(run: Record) -> Record:
    """For a follow-up that starts from a run's results.

    The fingerprint covers the inputs and settings. The checksum tells apart the results of more permutations, or of a
    correction.
    """
    return {"run": run["fingerprint"], "run_results": run["files"]["results.tsv"]}


def link_by_study(follow_up: Record, run: Record | None, was_given: bool) -> Record:
    """For a follow-up that reads a study itself. `run` is the one that it `was_given`, or else that of its folder."""
    options = () if was_given else OF_THE_TEST
    if run is None or _differences(follow_up, run, options):
        return {"run": None}
    return {"run": run["fingerprint"]}


def follow_ups_of(
    run: Record, modules: set[str], folder: Path, warn: Callable[[str], None], among: tuple[Product, ...] | None = None
) -> dict[Product, Record]:
    """The records of the follow-ups in `folder` that are this run's and intact. Any other gets a warning."""
    records = {}
    for product in among or FOLLOW_UPS:
        if not is_record(folder / product.marker):
            continue
        subject = f"The results of `sled {FOLLOW_UPS[product]}` in {folder}"
        try:
            record = read_record(folder / product.marker)
            if reason := _why_not_of(run, modules, record):
                warn(
                    f"{subject} belong to another run ({reason}), and are left out of the report. Repeat that command."
                )
                continue
            checksums = record.get("files", {})  # Format 1 had none.
            verify(folder, checksums, checksums)
            records[product] = record
        except (DataError, OSError, KeyError, TypeError, AttributeError):
            warn(damaged_text(product, folder))
    return records


def damaged_text(product: Product, folder: Path) -> str:
    return f"The files of {product.name} in {folder} are damaged or edited, and are left out of the report."


def _why_not_of(run: Record, modules: set[str], follow_up: Record) -> str | None:
    if follow_up.get("run"):
        if follow_up["run"] != run["fingerprint"]:
            return "it had other inputs or settings"
        if follow_up.get("run_results") not in (None, run["files"]["results.tsv"]):
            return "it had other results"
        return None
    # It was made before any run was there, or in a format that stored no fingerprint.
    if differences := _differences(follow_up, run, OF_THE_TEST):
        return f"these differ: {', '.join(differences)}"
    if follow_up["module"] not in modules:
        return f"this one did not test {follow_up['module']!r}"
    if statistics_format(run) > 1 and corrected_options(follow_up, run["design"]):
        return "it came before a correction to the test"
    return None


def _differences(follow_up: Record, run: Record, further_options: tuple[str, ...]) -> list[str]:
    """The flags in which two commands' studies differ."""
    fields = declared_options(FollowUpSettings)
    of_the_study = [name for name in declared_options(StudySettings) if name not in NOT_OF_THE_STUDY]

    def value_in(record: Record, name: str) -> Any:
        if fields[name].metadata["kind"] is FILE:
            return record["inputs"].get(name, {}).get("sha256")
        # An option that an older format lacked had its default. JSON makes lists of tuples.
        return json.dumps(record["settings"].get(name, fields[name].default))

    names = [*of_the_study, *further_options]
    return [flag_name(name) for name in names if value_in(follow_up, name) != value_in(run, name)]
