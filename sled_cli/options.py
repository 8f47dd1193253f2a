"""How an option is declared, and how its value is checked, whether it came from a flag, YAML or Python."""

import dataclasses
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from sled_cli.errors import UsageError, suggestion

Declared = TypeVar("Declared")


@dataclass(frozen=True)
class Kind:
    """`parse` raises ValueError with what it expected."""

    metavar: str
    parse: Callable[[Any], Any]
    repeats: bool = False


def option(default: Any, kind: Kind, help: str) -> Any:
    return dataclasses.field(default=default, metadata={"kind": kind, "help": help})


def declared_options(settings: type) -> dict[str, dataclasses.Field]:
    return {field.name: field for field in dataclasses.fields(settings) if "kind" in field.metadata}


def flag_name(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_option(field: dataclasses.Field, value: Any, place: str) -> Any:
    try:
        return field.metadata["kind"].parse(value)
    except ValueError as expected:
        raise UsageError(f"{place} must be {expected}, not {value!r}.") from None


def build(settings: type[Declared], values: Mapping[str, Any], given: frozenset[str] | None = None) -> Declared:
    """Check each value against its declaration. None means "not given"."""
    fields, parsed = declared_options(settings), {}
    for name, value in values.items():
        if name not in fields:
            raise UsageError(f"Unknown option {name!r}.{suggestion(name, fields)}")
        if value is not None:
            parsed[name] = parse_option(fields[name], value, flag_name(name))
    return settings(**parsed, given=frozenset(parsed) if given is None else given)  # type: ignore[call-arg]


def _text(value: Any) -> str:
    if isinstance(value, list | tuple | dict) or not str(value).strip():
        raise ValueError("one name")
    return str(value).strip()


def _levels(value: Any) -> str:
    """Kept as one text, since a comma may be part of a level's name."""
    return _text(",".join(map(_text, value)) if isinstance(value, list | tuple) else value)


def _path(value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not str(value) or "\0" in str(value):
        raise ValueError("one path")
    return Path(os.path.expanduser(value))


def _switch(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError("true or false")
    return word in ("true", "yes", "on", "1")


def _shard(value: Any) -> tuple[int, int]:
    parts = re.fullmatch(
        r"\s*(\d+)\s*/\s*(\d+)\s*", "/".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    )
    if not parts or not 1 <= int(parts[1]) <= int(parts[2]) <= 100_000:
        raise ValueError("I/N with I from 1 to N and N at most 100,000, such as 2/10")
    return int(parts[1]), int(parts[2])


def _size(value: Any) -> int:
    """As Slurm reads it: powers of 1024, and megabytes without a unit."""
    parts = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?([kmgt]?)(?:(?<=[kmgt])i?b)?", str(value).strip().lower())
    if not parts or not float(parts[1]):
        raise ValueError("a size such as 500M or 16G")
    return math.ceil(float(parts[1]) * 1024.0 ** ("kmgt".index(parts[2] or "m") - 1))


def _float(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def choice(*words: str) -> Kind:
    def parse(value: Any) -> str:
        word = str(value).strip().lower()
        if "on" in words:
            word = {"true": "on", "yes": "on", "false": "off", "no": "off"}.get(word, word)
        if word not in words:
            raise ValueError(f"one of {', '.join(words)}")
        return word

    return Kind("|".join(words), parse)


def whole(least: int, most: int = 2**63 - 1) -> Kind:
    def parse(value: Any) -> int:
        number = int(value) if str(value).isdecimal() and len(str(value)) < 30 else _float(value)
        if not (least <= number <= most and number == int(number)):
            raise ValueError(f"a whole number from {least:,}" + (f" to {most:,}" if most < 2**63 - 1 else " up"))
        return int(number)

    return Kind("N", parse)


def real(most: float, zero: bool = False) -> Kind:
    def parse(value: Any) -> float:
        if not (0 < _float(value) <= most or (zero and _float(value) == 0)):
            raise ValueError(f"a number {'from 0' if zero else 'above 0 and'} up to {most:g}, with a decimal point")
        return _float(value)

    return Kind("X", parse)


def _number(value: Any) -> float:
    if not math.isfinite(_float(value)):
        raise ValueError("a number, with a decimal point")
    return _float(value)


def several(kind: Kind, repeats: bool = False) -> Kind:
    """A list. Text is split at commas, unless the flag `repeats` because its values may hold commas."""

    def parse(value: Any) -> tuple:
        if isinstance(value, str):
            value = [value] if repeats else value.split(",")
        items = tuple(dict.fromkeys(map(kind.parse, value if isinstance(value, Iterable) else [value])))
        if not items and kind is not TEXT:
            raise ValueError("at least one value")
        return items

    return Kind(kind.metavar if repeats else f"{kind.metavar},...", parse, repeats)


TEXT = Kind("NAME", _text)
LEVELS = Kind("NAME[,NAME]", _levels)
NUMBER = Kind("X", _number)
FILE = Kind("FILE", _path)
FOLDER = Kind("DIR", _path)
SWITCH = Kind("", _switch)
SIZE = Kind("SIZE", _size)  # in MiB
SHARD = Kind("I/N", _shard)
