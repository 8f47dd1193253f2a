"""The tables among the objects of an .rds or .RData file. The library that parses it runs no R code."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.errors import DataError, reason_of
from sled_cli.formats.source import Source

Convert = Callable[[Any], Any]
EXPORT = (
    "In R, take out a plain matrix and save that, such as saveRDS(as.matrix(assay(x)), 'x.rds'). "
    "For an ExpressionSet use exprs(x), and for Seurat GetAssayData(x)"
)
# What stands in each row of a column that is itself a matrix, a table or the like.
NO_PLAIN_VECTOR = "(not a plain vector)"
# R's logical, integer, double, complex and character vectors, as the library names them.
PLAIN_TYPES = ("LGL", "INT", "REAL", "CPLX", "STR")


def read_frames(source: Source) -> dict[str, pd.DataFrame]:
    """By name, which is "" for the one object of an .rds file.

    Only the tables are converted, a column at a time. So a function beside them does no harm, nor does an odd column.
    Raises DataError if the file cannot be parsed, has no table, or has one that cannot be converted.
    """
    try:
        import rdata
    except ImportError:
        raise DataError(
            f"{source.name}: reading R files needs an extra. Reinstall with: pip install '.[rds]'"
        ) from None
    convert = partial(rdata.conversion.convert, default_encoding="utf-8")
    frames = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About classes that it has no Python object for.
        for name, node in _members(_parse(rdata, source)):
            try:
                if _is_data_frame(node):
                    frames[name] = _data_frame(node, convert)
                elif _is_named_matrix(node):
                    frames[name] = _matrix(node, convert)
            except MemoryError:
                raise
            except Exception as error:
                which = f"the table {name!r}" if name else "its table"
                raise DataError(f"{source.name}: sled cannot convert {which} ({reason_of(error)}). {EXPORT}.") from None
    if not frames:
        raise DataError(f"{source.name}: holds no data frame, and no plain matrix with row and column names. {EXPORT}.")
    return frames


def _parse(rdata: Any, source: Source) -> Any:
    with source.reading(), source.seekable() as file:
        content = file.read()
    extension = ".rda" if content.startswith(b"RD") else ".rds"
    try:
        return rdata.parser.parse_data(content, extension=extension).object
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
    if root.info.type.name == "LIST":  # A chain of pairs. What R's users call a list is a VEC.
        yield from _pairs(root)
    elif root.info.type.name == "VEC" and "names" in _attributes(root) and not _is_data_frame(root):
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


def _is_named_matrix(node: Any) -> bool:
    attributes = _attributes(node)
    if node.info.type.name not in PLAIN_TYPES or "dimnames" not in attributes:
        return False
    axes = attributes["dimnames"].value
    return len(axes) == 2 and all(_texts(axis) for axis in axes)


def _matrix(node: Any, convert: Convert) -> pd.DataFrame:
    """Without its attributes, since the library fails on some classes and names of dimensions."""
    rows, columns = (convert(axis) for axis in _attributes(node)["dimnames"].value)
    cells = _unmasked(convert(replace(node, attributes=None)))
    values = np.reshape(cells, (len(rows), len(columns)), order="F")
    return pd.DataFrame(values, index=rows, columns=columns)


def _data_frame(node: Any, convert: Convert) -> pd.DataFrame:
    attributes = _attributes(node)
    rows = convert(attributes["row.names"])
    if np.ma.is_masked(rows):  # R stores plain row numbers as a gap and their count.
        rows = range(1, abs(int(rows[1])) + 1)
    columns = [_column(column, len(rows), convert) for column in node.value]
    frame = pd.DataFrame(dict(enumerate(columns)), index=rows)
    # Set apart, since names may repeat.
    frame.columns = convert(attributes["names"]) if "names" in attributes else range(1, len(columns) + 1)
    return frame


def _column(node: Any, n_rows: int, convert: Convert) -> Any:
    """A factor gives its levels' names. Of other classes, such as dates, only the values count."""
    attributes = _attributes(node)
    is_vector = node.info.type.name in PLAIN_TYPES and len(node.value) == n_rows
    if not is_vector:
        return [NO_PLAIN_VECTOR] * n_rows
    cells = convert(replace(node, attributes=None))
    if "levels" in attributes and node.info.type.name == "INT":
        levels = convert(attributes["levels"])
        return np.array([None if code is None else levels[code - 1] for code in cells.tolist()], object)
    return _unmasked(cells)


def _unmasked(cells: np.ndarray) -> np.ndarray:
    """The library masks the gaps among integers and logical values."""
    if not np.ma.is_masked(cells):
        return np.asarray(cells)
    if cells.dtype.kind == "b":
        return np.array(cells.tolist(), object)
    return np.ma.filled(cells.astype(float), np.nan)
