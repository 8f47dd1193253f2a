"""Tells sled's files by their content, in a folder without a ledger. Formats 1 and 2 had none.

A name alone never proves anything. What is in doubt is left to the user.
"""

import base64
import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sled_cli.outputs import products
from sled_cli.outputs.folder import (
    BACKGROUND,
    CHECKS,
    GENE_TESTS,
    MULTIQC,
    NODES,
    OPTIONAL_RUN_FILES,
    begins_with,
    checksum,
    is_record,
)
from sled_cli.outputs.ledger import Entry
from sled_cli.outputs.products import FIGURES, REPORT, RUN, Product

# How the first table of each product began.
HEADERS = {
    RUN: rb"module\tmethod\trelation\tbeta\t",
    products.ENRICHMENT: rb"module\tmethod\trelation\tbeta\t",
    products.REPLICATION: rb"module\tmethod\tp_value\tq_value\teffect_size_first\t",
    products.ROBUSTNESS: rb"analysis\tvariant\tsparsity\t",
    products.TUNE: rb"sparsity\tscore\tscore_sd\t",
    products.MODULES: rb"gene\tmodule\tmembership\tsymbol\n",
    products.SIMULATION: rb"gene\tweight\n",
    products.POWER: rb"base\tdifference\tdistribution\t",
}
# How the files began that a run may or may not have had.
RUN_EXTRAS = {
    MULTIQC: rb'\{\n "id": "sled_[0-9a-f]{12}",\n "parent_id": "sled"',
    GENE_TESTS: rb"module\tgene\tp_value\tq_value\teffect_size\tz_score\tsymbol\tcontrast(\n|\tchange\t)",
    NODES: rb"gene\tsymbol\tmodule\tmethod\tcontrast\tsignificant\tleverage\t",
    CHECKS: rb"check\tstatus\tvalue\tmessage\ncodes\t",
    BACKGROUND: rb"module\tmethod\tkind\tn_genes\ttightness\tredundancy\tz_score\n",
}
_PAGE = rb"\s*<!DOCTYPE html>.*<title>sled: differential co-expression</title>"
_EMBEDDED = re.compile(rb"data:image/png;base64,([A-Za-z0-9+/=]+)")
_REPORT_FIGURE = re.compile(
    r"(overview|volcano|background|study_components|study_depths"
    r"|\d\d_[\w-]+_(null|scree|heatmaps|networks|connectivity|pairs|genes|groups|trait))\.png"
)
STORED_DPI = (130, 300)  # in formats 1 and 2
# Matplotlib's own first and last lines, which a drawing program rewrites.
_AS_SAVED = {
    ".svg": rb'<\?xml version="1.0" encoding="utf-8" standalone="no"\?>\n<!DOCTYPE svg .*\n </(defs|g)>\n</svg>\n',
    ".pdf": rb"%PDF-1.4\n%\xac\xdc \xab\xba\n.*/Producer \(Matplotlib pdf backend[^%]*%%EOF\n",
}
# A figure's other formats were saved within moments of its PNG. One that is later has been edited since.
SAVING_SECONDS = 60


def recognised_files(folder: Path) -> list[Entry]:
    """Entries for a ledger. A file that looks like sled's, but that nothing vouches for, has no checksum."""
    entries: list[Entry] = []
    for product in HEADERS:
        entries += _files_of(product, folder)
    if entries:  # A report counts only beside other files of sled's.
        entries += _report_files(folder)
    return entries


def _files_of(product: Product, folder: Path) -> Iterator[Entry]:
    record = _record(folder / product.marker)
    if record is not None:
        yield _entry(folder, product.marker, product, proven=bool(record))
    elif not _has_tables(product, folder):
        return
    # Snakemake removes run.json before it repeats a job. The checkpoints then vouch for the tables.
    proven = bool(record) or (product is RUN and is_record(folder / "checkpoints" / "plan.json"))
    # Format 1 had checksums only for a run and its enrichment.
    checksums = record.get("files", {}) if record else {}
    for name in _present_tables(product, folder, checksums):
        if name in checksums:
            yield Entry(name, product.name, checksums[name])
        else:
            yield _entry(folder, name, product, proven)
    for stem in product.figures:
        if _is_like_a_figure(folder / FIGURES / f"{stem}.png"):
            yield from _figure_files(folder, stem, product, proven)


def _record(path: Path) -> dict[str, Any] | None:
    """None if it is missing or not sled's. Empty if it is sled's, but damaged."""
    if not is_record(path):
        return None
    try:
        record = json.loads(path.read_bytes())
    except ValueError:
        return {}
    return record if isinstance(record.get("files", {}), dict) else {}


def _has_tables(product: Product, folder: Path) -> bool:
    all_there = all((folder / name).is_file() for name in product.tables)
    return all_there and begins_with(folder / product.tables[0], HEADERS[product])


def _present_tables(product: Product, folder: Path, checksums: dict[str, str]) -> list[str]:
    names = [name for name in product.tables if (folder / name).is_file()]
    if product is not RUN:
        return names
    if begins_with(folder / MULTIQC, RUN_EXTRAS[MULTIQC]):
        names.append(MULTIQC)
    names += [name for name in OPTIONAL_RUN_FILES if _run_had(name, folder, checksums)]
    return names


def _run_had(name: str, folder: Path, checksums: dict[str, str]) -> bool:
    """The run's list of files decides, if there is one."""
    if checksums:
        return name in checksums
    return begins_with(folder / name, RUN_EXTRAS[name])


def _entry(folder: Path, name: str, product: Product, proven: bool) -> Entry:
    return Entry(name, product.name, checksum(folder / name) if proven else None)


def _report_files(folder: Path) -> Iterator[Entry]:
    """The page and the figures that it shows. Without a page, the figures that a report could have had."""
    page = folder / REPORT.marker
    pngs = [
        path
        for path in sorted((folder / FIGURES).glob("*.png"))
        if _REPORT_FIGURE.fullmatch(path.name) and _is_like_a_figure(path)
    ]
    if begins_with(page, _PAGE):
        yield _entry(folder, REPORT.marker, REPORT, proven=True)
        embedded = [base64.b64decode(text + b"==") for text in _EMBEDDED.findall(page.read_bytes())]
        pngs = [path for path in pngs if _is_shown(path, embedded)]
    elif not _drew_a_report(folder):
        return
    for path in pngs:
        yield from _figure_files(folder, path.stem, REPORT, proven=True)


def _drew_a_report(folder: Path) -> bool:
    """For figures whose page has been removed."""
    record = _record(folder / RUN.marker) or _record(folder / "checkpoints" / "plan.json") or {}
    return record.get("settings", {}).get("no_report") is False


def _is_like_a_figure(path: Path) -> bool:
    """A PNG at a resolution that sled used."""
    if not begins_with(path, rb"\x89PNG"):
        return False
    from PIL import Image

    try:
        with Image.open(path) as image:
            dpi = image.info.get("dpi", (0, 0))
            return round(dpi[0]) in STORED_DPI
    except (OSError, ValueError, Image.DecompressionBombError):
        return False


def _is_shown(path: Path, embedded: list[bytes]) -> bool:
    """Format 1 put the file itself in the page, and format 2 a smaller copy."""
    if path.read_bytes() in embedded:
        return True
    from PIL import Image

    try:
        with Image.open(path) as image:
            # As format 2 made its copies. This must not follow a change to `drawing.page_image`.
            smaller = image.convert("RGB").reduce(2).quantize(256, Image.Quantize.FASTOCTREE).convert("RGB")
        copies = (Image.open(io.BytesIO(content)) for content in embedded)
        return any(copy.size == smaller.size and copy.convert("RGB").tobytes() == smaller.tobytes() for copy in copies)
    except (OSError, ValueError):
        return False


def _figure_files(folder: Path, stem: str, product: Product, proven: bool) -> Iterator[Entry]:
    """A PNG that is sled's, and the same figure in other formats."""
    png, *others = products.figure_files([stem], ["pdf", "svg"])
    yield _entry(folder, png, product, proven)
    latest = (folder / png).stat().st_mtime + SAVING_SECONDS
    for name in others:
        path = folder / name
        if not path.is_file():
            continue
        content = path.read_bytes()
        if b"Matplotlib" not in content:
            continue
        as_saved = re.fullmatch(_AS_SAVED[path.suffix], content, re.DOTALL) is not None
        untouched = proven and as_saved and path.stat().st_mtime <= latest
        yield _entry(folder, name, product, proven=untouched)
