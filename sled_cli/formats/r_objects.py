"""The tables among the objects of an .rds or .RData file. The library that parses it runs no R code."""

import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.errors import DataError, listing
from sled_cli.formats.source import Source

EXPORT = (
    "In R, take out a plain matrix and save that, such as saveRDS(as.matrix(assay(x)), 'x.rds'). "
    "For an ExpressionSet use exprs(x), and for Seurat GetAssayData(x)"
)


@dataclass
class RObjects:
    """By name, which is "" for the one object of an .rds file."""

    frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)  # the other data frames and matrices, each with its fault


def read_objects(source: Source) -> RObjects:
    """Each is converted on its own, so that a function or a model beside the matrix does no harm."""
    try:
        import rdata
    except ImportError:
        raise DataError(
            f"{source.name}: reading R files needs an extra. Reinstall with: pip install '.[rds]'"
        ) from None
    objects = RObjects()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About classes that it has no Python object for.
        for name, node in _members(_parse(rdata, source)):
            if not _is_table(node):
                continue
            if repeated := _repeated_names(node):
                objects.unreadable[name] = f"several columns are named {listing(repeated)}"
                continue
            try:
                objects.frames[name] = _as_frame(rdata, node)
            except MemoryError:
                raise
            except Exception:
                objects.unreadable[name] = "a column or an attribute is no plain vector"
    return objects


def _parse(rdata: Any, source: Source) -> Any:
    with source.reading(), source.seekable() as file:
        content = file.read()
    try:
        return rdata.parser.parse_data(content, extension=".rda" if content[:2] == b"RD" else ".rds").object
    except MemoryError:
        raise
    except RecursionError:
        raise DataError(
            f"{source.name}: holds too many objects for sled, or too deeply nested ones. {EXPORT}."
        ) from None
    except Exception as error:
        reason = str(error)[:80] or type(error).__name__
        # Damage to a compressed file shows while it is unpacked, before this.
        if source.was_compressed or isinstance(error, NotImplementedError):
            problem = f"holds a kind of R object that sled cannot read, or read past ({reason})"
        else:
            problem = f"is cut short, or holds a kind of R object that sled cannot read ({reason})"
        raise DataError(f"{source.name}: {problem}. {EXPORT}.") from None


def _members(root: Any) -> Iterator[tuple[str, Any]]:
    """The objects of a workspace, the items of a named list, or else the object itself."""
    if root.info.type.name == "LIST":
        yield from _pairs(root)
    elif root.info.type.name == "VEC" and "names" in _attributes(root) and not _is_table(root):
        yield from zip(_texts(_attributes(root)["names"]), root.value)
    else:
        yield "", root


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """R keeps a workspace, and an object's attributes, as a chain of tagged values."""
    while node is not None and node.info.type.name == "LIST":
        value, rest = node.value
        if node.tag is not None:
            symbol = node.tag.referenced_object or node.tag
            yield _text(symbol.value), value
        node = rest


def _attributes(node: Any) -> dict[str, Any]:
    return dict(_pairs(node.attributes))


def _text(node: Any) -> str:
    return (node.value or b"").decode(errors="backslashreplace")


def _texts(node: Any) -> list[str]:
    return [_text(item) for item in node.value] if node.info.type.name == "STR" else []


def _is_data_frame(node: Any) -> bool:
    attributes = _attributes(node)
    return "class" in attributes and "data.frame" in _texts(attributes["class"])


def _is_table(node: Any) -> bool:
    """A data frame, or a matrix with row and column names."""
    if _is_data_frame(node):
        return True
    attributes = _attributes(node)
    names = attributes["dimnames"].value if "dimnames" in attributes else None
    return isinstance(names, list) and len(names) == 2 and all(_texts(axis) for axis in names)


def _repeated_names(node: Any) -> list[str]:
    """Of a data frame's columns. The conversion would keep only the last of each."""
    attributes = _attributes(node)
    names = _texts(attributes["names"]) if "names" in attributes else []
    return [name for name, count in Counter(names).items() if count > 1]


def _as_frame(rdata: Any, node: Any) -> pd.DataFrame:
    def convert(part: Any) -> Any:
        return rdata.conversion.convert(part, default_encoding="utf-8")

    if _is_data_frame(node):
        return convert(node)
    # A matrix's parts are taken one by one, since the library fails on some classes and names of dimensions.
    rows, columns = (convert(axis) for axis in _attributes(node)["dimnames"].value)
    cells = convert(replace(node, attributes=None))
    if np.ma.is_masked(cells):
        cells = cells.astype(float).filled(np.nan)
    return pd.DataFrame(np.reshape(cells, (len(rows), len(columns)), order="F"), rows, columns)
