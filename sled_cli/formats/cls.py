"""GSEA's class files, which label a matrix's samples in their order."""

import re

from sled_cli.errors import DataError, listing
from sled_cli.formats.format import Format
from sled_cli.formats.rows import PADDING, Row
from sled_cli.formats.source import Source

# The counts of samples and of classes and a 1, or else #numeric; and then a line of names.
_START = re.compile(r"\s*(\d+\s+\d+\s+1\s+#|#numeric\s+#)")


def _is_cls(source: Source) -> bool:
    text = source.head.decode(source.encoding, "replace").lstrip("\ufeff")
    return _START.match(text) is not None


def _read_rows(source: Source, ragged: bool) -> list[list[Row]]:
    """A sheet with the samples' numbers, from 1, in an unnamed first column."""
    lines = [line.strip(PADDING) for line in source.lines() if line.strip(PADDING)]
    columns = _numeric_columns(lines[1:]) if lines[0] == "#numeric" else [_class_column(source, lines)]
    if len({len(column) for column in columns}) != 1:
        raise DataError(f"{source.name}: each phenotype needs a line with one value for each sample. Correct them.")
    names, *samples = zip(*columns)
    rows = [Row(number, [str(number), *cells]) for number, cells in enumerate(samples, 1)]
    return [[Row(0, ["", *names]), *rows]]


def _numeric_columns(lines: list[str]) -> list[list[str]]:
    """Each phenotype has a line with its name, and then one with its values."""
    return [[name.lstrip("# "), *values.split()] for name, values in zip(lines[::2], lines[1::2])]


def _class_column(source: Source, lines: list[str]) -> list[str]:
    class_names = lines[1].lstrip("#").split()
    labels = " ".join(lines[2:]).split()
    n_samples, n_classes, _ = map(int, lines[0].split())
    n_kinds = len(set(labels))
    if len(labels) != n_samples or len(class_names) != n_classes or n_kinds != n_classes:
        raise DataError(
            f"{source.name}, line 1: announces {n_samples} samples in {n_classes} classes, but {len(class_names)} "
            f"classes are named, and there are {len(labels)} labels of {n_kinds} kinds. Correct the file."
        )
    return ["class", *_as_class_names(source, labels, class_names)]


def _as_class_names(source: Source, labels: list[str], class_names: list[str]) -> list[str]:
    if set(labels) == set(class_names):
        return labels
    kinds = list(dict.fromkeys(labels))
    if kinds != sorted(kinds) and all(kind.isdecimal() for kind in kinds):
        source.notices.warn(
            f"{source.name}: as GSEA does, took the labels {listing(kinds)} for {listing(class_names)}, in order of "
            "first appearance. If they number the classes instead, write the classes' names on line 3."
        )
    class_of = dict(zip(kinds, class_names))
    return [class_of[label] for label in labels]


CLS = Format("CLS", recognises=_is_cls, read_rows=_read_rows, by_position=True)
