"""GSEA's class files, which label a matrix's samples in their order."""

import re

from sled_cli.errors import DataError, listing
from sled_cli.formats.format import Format
from sled_cli.formats.rows import PADDING, Row
from sled_cli.formats.source import Source

_START = re.compile(r"\s*(\d+\s+\d+\s+1\s+#|#numeric\s+#)")


def _is_cls(source: Source) -> bool:
    return _START.match(source.head.decode(source.encoding, "replace").lstrip("\ufeff")) is not None


def _read_rows(source: Source, ragged: bool) -> list[list[Row]]:
    first, *lines = (line.strip(PADDING) for line in source.lines() if line.strip(PADDING))
    if first == "#numeric":
        columns = [[name.lstrip("# "), *values.split()] for name, values in zip(lines[::2], lines[1::2])]
    else:
        columns = [["class", *_classes(source, first, lines[0].lstrip("#").split(), " ".join(lines[1:]).split())]]
    if len({len(column) for column in columns}) != 1:
        raise DataError(f"{source.name}: each phenotype needs a line with one value for each sample. Correct them.")
    return [[Row(line, [str(line) if line else "", *cells]) for line, cells in enumerate(zip(*columns))]]


def _classes(source: Source, sizes: str, names: list[str], labels: list[str]) -> list[str]:
    (n_samples, n_classes, _), used = map(int, sizes.split()), list(dict.fromkeys(labels))
    if (len(labels), len(names), len(used)) != (n_samples, n_classes, n_classes):
        raise DataError(
            f"{source.name}, line 1: announces {n_samples} samples in {n_classes} classes, but {len(names)} classes "
            f"are named, and there are {len(labels)} labels of {len(used)} kinds. Correct the file."
        )
    if set(used) == set(names):
        return labels
    if used != sorted(used) and all(map(str.isdecimal, used)):
        source.notices.warn(
            f"{source.name}: as GSEA does, took the labels {listing(used)} for {listing(names)}, in order of first "
            "appearance. If they number the classes instead, write the classes' names on line 3."
        )
    return [names[used.index(label)] for label in labels]


CLS = Format("CLS", _is_cls, None, _read_rows, by_position=True)
