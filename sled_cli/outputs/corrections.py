"""What to say of stored numbers that a later correction to the test has touched."""

from typing import Any

from sled_cli.stats.preparation.alignment import FEW_UNITS


def statistics_format(record: dict[str, Any]) -> int:
    """The format whose rules gave the numbers. Old shards that are merged today keep theirs."""
    return record.get("statistics_format", record["format_version"])


def corrected_options(record: dict[str, Any], design: dict[str, Any]) -> list[str]:
    """What, in a run or in a follow-up of a run with this `design`, is computed otherwise today."""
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


def corrections_since(record: dict[str, Any]) -> list[str]:
    """The warnings for a run."""
    options = corrected_options(record, record["design"])
    if not options:
        return []
    return [
        f"These results come from an older sled (format 1), whose p-values could be too small with "
        f"{' or '.join(options)}. That has been corrected: run the analysis again before you publish them."
    ]
