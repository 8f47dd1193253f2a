"""The results of other commands that belong in a run's report."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs import study_figures
from sled_cli.outputs.belonging import Record, damaged_text, follow_ups_of
from sled_cli.outputs.drawing import shortened
from sled_cli.outputs.products import ENRICHMENT, REPLICATION, ROBUSTNESS, TUNE, Product
from sled_cli.outputs.report import FollowUpSection
from sled_cli.outputs.significance import is_finding
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.tables import read_tsv

# An enrichment has a row for every gene set, test and tier. The page has the best, and enrichment.tsv has all.
MOST_ENRICHMENT_ROWS = 100
# As `sled tune` and `sled robustness` title their own copies of these figures.
TITLE_LENGTH = 50
SMALL_FAMILIES = (
    "An older sled corrected these q-values only within each module and tier, so they can be too small. Run "
    "`sled enrich` again."
)


def follow_up_sections(
    folder: Path, run: StoredRun, warn: Callable[[str], None], among: tuple[Product, ...] | None = None
) -> dict[str, FollowUpSection]:
    """The follow-ups in `folder`, by their products' names. One that is damaged or another run's gets a warning."""
    builders = {ENRICHMENT: _enrichment, REPLICATION: _replication, ROBUSTNESS: _robustness, TUNE: _tuning}
    sections = {}
    for product, record in follow_ups_of(run.record, run.modules, folder, warn, among).items():
        try:
            sections[product.name] = builders[product](folder, record, run)
        except (OSError, KeyError, IndexError, ValueError):  # Format 1 stored no checksums of most of these tables.
            warn(damaged_text(product, folder))
    return sections


def _enrichment(folder: Path, record: Record, run: StoredRun) -> FollowUpSection:
    table = read_tsv(folder / "enrichment.tsv")
    significant = run.modules[is_finding(run.modules)]
    significant_keys = set(zip(significant["module"], significant["method"]))
    overlapping = table[table["overlap"] > 0]
    best = overlapping.sort_values(["q_value", "p_value"], kind="stable").head(MOST_ENRICHMENT_ROWS)
    module_significant = [key in significant_keys for key in zip(best["module"], best["method"])]
    return FollowUpSection(
        rows=best.assign(module_significant=module_significant).to_dict("records"),
        n_significant=int((table["q_value"] <= SIGNIFICANCE).sum()),
        n_tested=len(table),
        warnings=[] if "q_family" in record else [SMALL_FAMILIES],
    )


def _replication(folder: Path, record: Record, run: StoredRun) -> FollowUpSection:
    table = read_tsv(folder / "replication.tsv")
    return FollowUpSection(
        rows=table.to_dict("records"),
        n_significant=int((table["q_value"] <= SIGNIFICANCE).sum()),
        n_tested=int(table["p_value"].notna().sum()),
        warnings=record.get("warnings", []),
        draw=partial(study_figures.replication, table),
    )


def _subject_of(record: Record) -> str:
    """The module, and the contrast if the design has several."""
    return f"{record['module']} ({record['contrast']})" if record.get("contrast") else record["module"]


def _own_warnings(record: Record) -> list[str]:
    """The page has the run's checks of the same study. A second draw of their random sets could contradict them."""
    return [warning for warning in record.get("warnings", []) if warning not in record.get("failed_checks", [])]


def _robustness(folder: Path, record: Record, run: StoredRun) -> FollowUpSection:
    variants = read_tsv(folder / "robustness.tsv")
    stability = read_tsv(folder / "stability.tsv")
    tested = variants[variants["status"] == "ok"]
    return FollowUpSection(
        module=_subject_of(record),
        method=record.get("method", "sled"),
        rows=tested.to_dict("records"),
        n_significant=int((tested["p_mean"] <= SIGNIFICANCE).sum()),
        n_tested=len(tested),
        warnings=_own_warnings(record),
        draw=partial(study_figures.selection_frequency, stability, shortened(record["module"], TITLE_LENGTH)),
    )


def _tuning(folder: Path, record: Record, run: StoredRun) -> FollowUpSection:
    table = read_tsv(folder / "tune.tsv")
    table["chosen"] = table["chosen"] == "true"
    return FollowUpSection(
        module=_subject_of(record),
        chosen=table[table["chosen"]].iloc[0],
        warnings=_own_warnings(record),
        draw=partial(study_figures.tuning, table, shortened(record["module"], TITLE_LENGTH)),
    )
