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

LARGEST_INT64 = 2**63 - 1
# Longer than any number in range. Python refuses to read thousands of digits as an int, in words of its own.
TOO_MANY_DIGITS = 30
MAX_SHARDS = 100_000

_TRUE_WORDS = ("true", "yes", "on", "1")
_FALSE_WORDS = ("false", "no", "off", "0")
# So that `whiten=True` in Python, or `whiten: yes` in YAML, means what it says.
_WORDS_FOR_ON_AND_OFF = {"true": "on", "yes": "on", "false": "off", "no": "off"}

_SHARD = re.compile(r"\s*(?P<number>\d+)\s*/\s*(?P<count>\d+)\s*")
# "b" or "ib" may only follow a unit, so that 500B is not taken for megabytes.
_SIZE = re.compile(r"(?P<amount>\d{1,15}(?:\.\d+)?) ?(?:(?P<unit>[kmgt])(?:i?b)?)?")
_MEBIBYTES_IN = {"k": 1 / 1024, "m": 1, "g": 1024, "t": 1024**2}


@dataclass(frozen=True)
class Kind:
    """What an option's value may be."""

    metavar: str  # what stands for the value in --help
    parse: Callable[[Any], Any]  # raises ValueError with the words that complete "--flag must be ..."
    repeats: bool = False  # a list whose values may hold commas, so that each needs the flag again
    splits_at_commas: bool = False  # a list that may be given as one text


def option(default: Any, kind: Kind, help: str) -> Any:
    """A field of a settings class that is also a flag, a YAML key and a Python argument."""
    return dataclasses.field(default=default, metadata={"kind": kind, "help": help})


def declared_options(settings: type) -> dict[str, dataclasses.Field]:
    """The fields that `option` made, by name and in the class's order."""
    return {field.name: field for field in dataclasses.fields(settings) if "kind" in field.metadata}


def flag_name(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_option(field: dataclasses.Field, value: Any, place: str) -> Any:
    """Raises UsageError for a bad value. Its message starts with `place`, the flag or the line of a file."""
    try:
        return field.metadata["kind"].parse(value)
    except ValueError as expected:
        raise UsageError(f"{place} must be {expected}, not {value!r}.") from None


def build(settings: type[Declared], values: Mapping[str, Any], given: frozenset[str] | None = None) -> Declared:
    """An instance of `settings`, with each value checked against its declaration. None means "not given".

    `given` names the options that the user chose, for stored settings, whose `values` hold the defaults too.
    Raises UsageError for an unknown name, a bad value, or options that contradict each other.
    """
    fields = declared_options(settings)
    parsed = {}
    for name, value in values.items():
        if name not in fields:
            raise UsageError(f"Unknown option {name!r}.{suggestion(name, fields)}")
        if value is not None:
            parsed[name] = parse_option(fields[name], value, flag_name(name))
    if given is None:
        given = frozenset(parsed)
    return settings(**parsed, given=given)  # type: ignore[call-arg]


def choice(*words: str) -> Kind:
    """One of these lower-case words, however it is capitalised."""

    def parse(value: Any) -> str:
        word = as_word(value)
        if "on" in words:
            word = _WORDS_FOR_ON_AND_OFF.get(word, word)
        if word not in words:
            raise ValueError(f"one of {', '.join(words)}")
        return word

    return Kind("|".join(words), parse)


def whole(least: int, most: int = LARGEST_INT64) -> Kind:
    """An int from `least` to `most`, both included. It may be written as a float, such as 1e4."""
    upper_end = f"to {most:,}" if most < LARGEST_INT64 else "up"

    def parse(value: Any) -> int:
        number = _int_or_float(value)
        if not least <= number <= most or number != int(number):
            raise ValueError(f"a whole number from {least:,} {upper_end}")
        return int(number)

    return Kind("N", parse)


def real(most: float, zero: bool = False) -> Kind:
    """A float above 0 and up to `most`. With `zero`, it may be 0 too."""
    lower_end = "from 0" if zero else "above 0 and"

    def parse(value: Any) -> float:
        number = _float_or_nan(value)
        high_enough = number >= 0 if zero else number > 0
        if not (high_enough and number <= most):
            raise ValueError(f"a number {lower_end} up to {most:g}, with a decimal point")
        return number

    return Kind("X", parse)


def several(kind: Kind, repeats: bool = False) -> Kind:
    """A tuple of distinct values, in the order given. Only a list of names may be empty.

    Text is split at commas, unless the flag `repeats` because its values may hold commas.
    """

    def parse(value: Any) -> tuple:
        if isinstance(value, str):
            written = [value] if repeats else value.split(",")
        elif isinstance(value, Iterable):
            written = list(value)
        else:
            written = [value]
        if not written and kind is not TEXT:
            raise ValueError("at least one value")
        parsed = [kind.parse(item) for item in written]
        return tuple(dict.fromkeys(parsed))

    if repeats:
        return Kind(kind.metavar, parse, repeats=True)
    return Kind(f"{kind.metavar},...", parse, splits_at_commas=True)


def as_word(value: Any) -> str:
    """The form in which a value is compared with the words that an option knows."""
    return str(value).strip().lower()


def _text(value: Any) -> str:
    if isinstance(value, list | tuple | dict) or not str(value).strip():
        raise ValueError("one name")
    return str(value).strip()


def _levels(value: Any) -> str:
    """Kept as one text, since a comma may be part of a level's name."""
    if isinstance(value, list | tuple):
        value = ",".join(_text(level) for level in value)
    return _text(value)


def _path(value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not str(value) or "\0" in str(value):
        raise ValueError("one path")
    return Path(os.path.expanduser(value))


def _switch(value: Any) -> bool:
    word = as_word(value)
    if word in _TRUE_WORDS:
        return True
    if word in _FALSE_WORDS:
        return False
    raise ValueError("true or false")


def _shard(value: Any) -> tuple[int, int]:
    """The shard's number, from 1, and the number of shards."""
    if isinstance(value, list | tuple):
        value = "/".join(str(number) for number in value)
    match = _SHARD.fullmatch(str(value))
    if not match or not 1 <= int(match["number"]) <= int(match["count"]) <= MAX_SHARDS:
        raise ValueError(f"I/N with I from 1 to N and N at most {MAX_SHARDS:,}, such as 2/10")
    return int(match["number"]), int(match["count"])


def _mebibytes(value: Any) -> int:
    """As Slurm reads a size: powers of 1024, and megabytes without a unit."""
    match = _SIZE.fullmatch(as_word(value))
    if not match or float(match["amount"]) == 0:
        raise ValueError("a size such as 500M or 16G")
    unit = match["unit"] or "m"
    return math.ceil(float(match["amount"]) * _MEBIBYTES_IN[unit])


def _finite_number(value: Any) -> float:
    number = _float_or_nan(value)
    if not math.isfinite(number):
        raise ValueError("a number, with a decimal point")
    return number


def _int_or_float(value: Any) -> int | float:
    """Plain digits are read as an int, because a float would round a long seed."""
    text = str(value)
    if text.isdecimal() and len(text) < TOO_MANY_DIGITS:
        return int(value)
    return _float_or_nan(value)


def _float_or_nan(value: Any) -> float:
    """NaN stands for all that is no number, True and False too. It lies in no range."""
    if isinstance(value, bool):
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


TEXT = Kind("NAME", _text)
LEVELS = Kind("NAME[,NAME]", _levels)
NUMBER = Kind("X", _finite_number)
FILE = Kind("FILE", _path)
FOLDER = Kind("DIR", _path)
SWITCH = Kind("", _switch)
SIZE = Kind("SIZE", _mebibytes)
SHARD = Kind("I/N", _shard)
