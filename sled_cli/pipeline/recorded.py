"""A follow-up's settings from a result folder: the run's own, with its inputs found again by path and checksum."""

from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from sled_cli.config.base import RUNNING_OPTIONS
from sled_cli.config.follow_up import FollowUpSettings
from sled_cli.errors import DataError
from sled_cli.formats.source import Source
from sled_cli.notices import Notices
from sled_cli.options import build, declared_options, flag_name
from sled_cli.outputs import wording
from sled_cli.outputs.belonging import link_by_study
from sled_cli.outputs.corrections import corrections_since
from sled_cli.outputs.folder import open_results
from sled_cli.outputs.stored import StoredRun
from sled_cli.study.modules import selected

FollowUp = TypeVar("FollowUp", bound=FollowUpSettings)


def as_recorded(folder: Path, settings: FollowUp, notices: Notices) -> FollowUp:
    """The user's own flags win. A file that has moved can be named again, but must be the same."""
    run = StoredRun.read(folder, open_results(folder))
    if "python" in run.record:
        raise DataError(f"{folder} was saved from Python, so it names no input files. Give them as flags, without DIR.")
    for warning in corrections_since(run.record):
        notices.warn(warning)
    options = declared_options(type(settings))
    values = {
        name: value for name, value in run.record["settings"].items() if name in options and name not in RUNNING_OPTIONS
    }
    values |= _focus(run, settings.select, notices) | {"out": folder, "force": True}
    values |= {name: getattr(settings, name) for name in settings.given - {"select"}}
    for role, entry in run.record["inputs"].items():
        if role in options:
            values[role] = _found(role, entry, folder, getattr(settings, role) if role in settings.given else None)
    chosen = build(type(settings), values, settings.given)
    return replace(chosen, force=settings.force) if Path(values["out"]).resolve() != folder.resolve() else chosen


def run_link(folder: Path | None, out: Path, settings: FollowUpSettings, inputs: dict[str, Any]) -> dict[str, Any]:
    """What a follow-up's record says of its run: that of `folder`, or else of `out`, if it is of that one."""
    try:
        run = open_results(folder or out)
    except DataError:
        run = None
    return link_by_study({"settings": settings.plain(), "inputs": inputs}, run)


def _focus(run: StoredRun, select: tuple[str, ...], notices: Notices) -> dict[str, Any]:
    """The top module, at its best sLED setting; or at the sparsity of its loadings, if sLED was not run."""
    ranked = wording.ranked_modules(run.modules)
    names = list(selected(dict.fromkeys(ranked["module"], []), select, "The run"))[: None if select else 1]
    if len(ranked) > 1 and not select:
        notices.note(f"Looking at the top module, {names[0]!r}. Choose another with --select.")
    rows = wording.strongest_first(run.results[run.results["module"] == names[0]])
    focus = {"method": None, "select": names if run.record["settings"]["modules"] else None}
    if len(searched := rows[rows["sparsity"].notna()]):
        best = searched.iloc[0]
        beta = None if np.isnan(best["beta"]) else best["beta"]
        return focus | {"sparsity": best["sparsity"], "whiten": best["whitened"], "beta": beta}
    loadings = run.genes_of(rows.index[0])["loading"]
    sparsity = round(min(loadings.abs().sum() / len(loadings) ** 0.5, 1), 2) if len(loadings) else None
    notices.note("The run has no sLED test, so one is made here. Its p-values are not the run's.")
    return focus | {"sparsity": sparsity or None}


def _found(role: str, entry: dict[str, str], folder: Path, named: Path | None) -> Path:
    recorded = Path(entry["path"])
    nearby = [base / path for base in (folder.resolve().parent, folder, Path()) for path in (recorded, recorded.name)]
    places = [named] if named else [recorded, Path(entry.get("absolute_path", recorded)), *nearby]
    present = [path for path in dict.fromkeys(places) if path.is_file() or path.is_dir()]
    if same := next((path for path in present if Source(path, Notices()).sha256 == entry["sha256"]), None):
        return same
    problem = (
        f"{present[0]} has changed since the run (its checksum differs)" if present else f"{places[0]} is not there"
    )
    raise DataError(f"{folder}: {problem}. Give the file that the run used with {flag_name(role)}.")
