"""What to say of stored numbers that a later correction to the test has touched."""

from typing import Any

from sled_cli.stats.preparation.alignment import FEW_UNITS

# The first format in which visits were evened.
EVENED_VISITS = 3


def statistics_format(record: dict[str, Any]) -> int:
    """The format whose rules gave the numbers. Old shards that are merged today keep theirs."""
    return record.get("statistics_format", record["format_version"])


def corrected_options(record: dict[str, Any], design: dict[str, Any]) -> list[str]:
    """What format 2 corrected, in a run or in a follow-up of a run with this `design`."""
    if statistics_format(record) > 1:
        return []
    settings = record["settings"]
    aligned = settings["align"] != "none"
    smallest_group = min(len(design["cases"]), len(design["controls"]))
    reasons = {
        "--whiten": aligned and settings["whiten"] != "off",
        "--covariates": settings["covariates"],
        "--missing impute": any(warning.startswith("Imputed") for warning in record["warnings"]),
        "so small a group": aligned and smallest_group < FEW_UNITS,
    }
    return [reason for reason, applies in reasons.items() if applies]


def lacks_evening(follow_up: dict[str, Any], run: dict[str, Any]) -> bool:
    """Whether the follow-up kept visits that the run has left out."""
    evened_visits = any(entry["kind"] == "visits" for entry in run.get("evening", []))
    return evened_visits and statistics_format(follow_up) < EVENED_VISITS


def corrections_since(record: dict[str, Any]) -> list[str]:
    """The warnings for a run."""
    options = corrected_options(record, record["design"])
    # A record does not say whose samples they were, so the reader must judge.
    if record["settings"].get("subject") and statistics_format(record) < EVENED_VISITS:
        options.append("--subject (if visits were unequal or subjects few)")
    if not options:
        return []
    return [
        f"These results come from an older sled (format {statistics_format(record)}), whose p-values could be too "
        f"small with {' or '.join(options)}. That has been corrected: run the analysis again before you publish them."
    ]
