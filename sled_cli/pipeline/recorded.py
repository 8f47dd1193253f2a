"""A follow-up's settings from a result folder: the run's own, with its inputs found again by path and checksum."""

from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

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
from sled_cli.stats.methods.registry import method_named
from sled_cli.study.gene_sets.sets import selected

FollowUp = TypeVar("FollowUp", bound=FollowUpSettings)
# Values by the names of their options. None leaves an option at its default.
Options = dict[str, Any]


def as_recorded(folder: Path, settings: FollowUp, notices: Notices) -> FollowUp:
    """The user's own flags win. A file that has moved can be named again, but must be the same.

    Raises a DataError if the folder holds no intact run, or if an input is missing or has changed.
    """
    run = StoredRun.read(folder, open_results(folder))
    if "python" in run.record:
        raise DataError(f"{folder} was saved from Python, so it names no input files. Give them as flags, without DIR.")
    for warning in corrections_since(run.record):
        notices.warn(warning)

    # Each of these overrides those before it.
    options = {
        **_options_of_run(run, settings),
        **_focus(run, settings, notices),
        "out": folder,
        "force": True,
        **_options_of_user(settings),
        **_input_files(run, folder, settings),
    }
    follow_up = build(type(settings), options, settings.given)
    if Path(options["out"]).resolve() == folder.resolve():
        return follow_up
    # Only in the run's own folder are earlier follow-ups replaced unasked.
    return replace(follow_up, force=settings.force)


def run_link(folder: Path | None, out: Path, settings: FollowUpSettings, inputs: dict[str, Any]) -> dict[str, Any]:
    """What a follow-up's record says of its run: that of `folder`, or else of `out`, if it is of that one."""
    try:
        run = open_results(folder or out)
    except DataError:
        run = None
    return link_by_study({"settings": settings.plain(), "inputs": inputs, "method": settings.followed.name}, run)


def reported_contrast(folder: Path, module: str) -> str | None:
    """The contrast in which the run's report shows this module, if the run tested it."""
    run = StoredRun.read(folder, open_results(folder))
    ranked = wording.ranked_modules(run.modules)
    rows = ranked[ranked["module"] == module]
    if rows.empty:
        return None
    return run.results["contrast"][wording.best_test(run.results, rows.iloc[0])]


def _options_of_run(run: StoredRun, settings: FollowUpSettings) -> Options:
    inherited = declared_options(type(settings)).keys() - RUNNING_OPTIONS
    options = {name: value for name, value in run.record["settings"].items() if name in inherited}
    return {name: value for name, value in options.items() if not settings.passes_over(name, value)}


def _options_of_user(settings: FollowUpSettings) -> Options:
    """Without --select, which `_focus` has put into the run's own spelling."""
    return {name: getattr(settings, name) for name in settings.given - {"select"}}


def _focus(run: StoredRun, settings: FollowUpSettings, notices: Notices) -> Options:
    """The run's lead method if the command can follow it, or else sLED; on the chosen module, or else the top one."""
    modules = _chosen_modules(run, settings.select, notices)
    options: Options = {"select": modules if run.record["settings"]["modules"] else None}
    lead = method_named(wording.lead_method(run.modules))
    is_left_to_the_run = "method" not in settings.given and not settings.needs_sled
    followed = lead if is_left_to_the_run and lead.names_genes else settings.followed
    if not followed.has_sparsity:
        # The run may have had these for the sake of sLED.
        return options | {"method": [followed.name], "sparsity": None, "whiten": None, "solver": None}
    if lead.names_genes and not lead.has_sparsity:
        notices.warn(f"This looks at sLED's genes, not at those of the {lead.name} test, which leads the report.")
    return options | {"method": None} | _best_setting(run, modules[0], notices)


def _chosen_modules(run: StoredRun, select: tuple[str, ...], notices: Notices) -> list[str]:
    ranked = list(wording.ranked_modules(run.modules)["module"])
    if select:
        return selected(ranked, select, "The run")
    if len(ranked) > 1:
        notices.note(f"Looking at the top module, {ranked[0]!r}. Choose another with --select.")
    return ranked[:1]


def _best_setting(run: StoredRun, module: str, notices: Notices) -> Options:
    is_overall = run.results["contrast_kind"] != "pair"
    tests = wording.strongest_first(run.results[(run.results["module"] == module) & is_overall])
    sled_tests = tests[tests["sparsity"].notna()]
    if sled_tests.empty:
        loadings = run.genes_of(tests.index[0])["loading"]
        notices.note("The run has no sLED test, so one is made here. Its p-values are not the run's.")
        return {"sparsity": _sparsity_of(loadings)}
    best = sled_tests.iloc[0]
    beta = None if np.isnan(best["beta"]) else best["beta"]
    return {"sparsity": best["sparsity"], "whiten": best["whitened"], "beta": beta}


def _sparsity_of(loadings: pd.Series) -> float | None:
    """The c at which their L1 norm is c * sqrt(genes), to two decimals. None if there are none, or that is 0."""
    if loadings.empty:
        return None
    sparsity = loadings.abs().sum() / len(loadings) ** 0.5
    return round(min(sparsity, 1), 2) or None


def _input_files(run: StoredRun, folder: Path, settings: FollowUpSettings) -> dict[str, Path]:
    options = declared_options(type(settings))
    files = {}
    for role, entry in run.record["inputs"].items():
        if role not in options:
            continue
        named = getattr(settings, role) if role in settings.given else None
        places = [named] if named else _likely_places(entry, folder)
        files[role] = _unchanged_file(places, entry["sha256"], role, folder)
    return files


def _likely_places(entry: dict[str, str], folder: Path) -> list[Path]:
    """Where the run read it, and then where it would be had it moved with the results."""
    recorded = Path(entry["path"])
    places = [recorded, Path(entry.get("absolute_path", recorded))]
    for base in (folder.resolve().parent, folder, Path()):
        places += [base / recorded, base / recorded.name]
    return list(dict.fromkeys(places))


def _unchanged_file(places: list[Path], sha256: str, role: str, folder: Path) -> Path:
    present = [path for path in places if path.is_file() or path.is_dir()]
    for path in present:
        if Source(path, Notices()).sha256 == sha256:
            return path
    if present:
        problem = f"{present[0]} has changed since the run (its checksum differs)"
    else:
        problem = f"{places[0]} is not there"
    raise DataError(f"{folder}: {problem}. Give the file that the run used with {flag_name(role)}.")
