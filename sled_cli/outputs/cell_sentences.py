"""What a methods paragraph says of single cells. `settings` and `record` are those of run.json."""

from typing import Any

from sled_cli.outputs.wording import and_listed


def of_samples(settings: dict[str, Any]) -> list[str]:
    """How cells became samples. Nothing without --cells, which an older run lacks."""
    if not settings.get("cells"):
        return []
    small = f"Donors with under {settings['min_cells']} cells"
    sentences = [f"The unit of analysis was the donor (column {settings['subject']})."]
    if settings["by"]:
        sentences.append(f"{small} in a level of {settings['by']} were left out of that level.")
    else:
        sentences.append(f"{small} were left out.")
    if settings["cells"] == "pseudobulk":
        sentences.append("The raw counts of each donor's cells were summed (pseudobulk).")
    return sentences


def of_preparation(record: dict[str, Any]) -> list[str]:
    """Under --cells within."""
    of_cells = record["cells"]["covariates"]
    of_donors = [name for name in record["settings"]["covariates"] if name not in of_cells]
    removed = and_listed(["log depth", *of_cells])
    sentences = [
        "Raw counts were scaled to the median depth, taken over all genes, and transformed to log(x + 1). Genes with "
        "reads in under 2 cells, or 1% of cells, in most donors were left out.",
        f"Among each donor's cells, we regressed out {removed}, and formed the correlation matrix.",
        "A group's matrix was the mean of its donors', weighted by the inverse of their sampling variance plus the "
        "variance between donors, and each labelling's difference was scaled by its standard error.",
    ]
    if of_donors:
        sentences.append(f"The difference was adjusted for {and_listed(of_donors)} by weighted regression over donors.")
    return sentences
