"""Reads a YAML file of options. Only its structure is parsed, so no value is ever built into an object or retyped."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import yaml

from sled_cli.errors import DataError, UsageError, suggestion
from sled_cli.formats.source import Source
from sled_cli.notices import Notices
from sled_cli.options import declared_options, parse_option
from sled_cli.resources import MAX_CONFIG_BYTES

# What YAML infers for a value or a list that is written without a tag.
PLAIN_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "timestamp", "value", "seq")
}


def read_config(path: Path, settings: Any, notices: Notices, ignored: Collection[str] = ()) -> dict[str, Any]:
    """The file's options, by their names in the class `settings`. Raises UsageError for any fault in it.

    `ignored` keys are those of `sled run`, so that its file serves the other commands too.
    """
    root = _compose(path, notices)
    if root is None:
        return {}
    if not isinstance(root, yaml.MappingNode):
        raise UsageError(f"{path}: expected lines of the form `key: value`.")
    fields = declared_options(settings)
    values: dict[str, Any] = {}
    for key, node in root.value:
        place = f"{path}, line {key.start_mark.line + 1}"
        written = str(_plain(key, place))
        name = written.strip().lower().lstrip("-").replace("-", "_")
        if name in values:
            raise UsageError(f"{place}: {written!r} is set twice. Keep one.")
        if name not in fields and name in ignored:
            continue
        if name not in fields:
            raise UsageError(f"{place}: unknown key {written!r}.{suggestion(name, fields) or ' See --help.'}")
        value: Any = _plain(node, place)
        if value is not None and not settings.passes_over(name, value):
            value = parse_option(fields[name], value, f"{place}: {written}")
        if isinstance(value, Path) and str(value) != "-":
            value = path.parent / value
        values[name] = value
    return values


def _compose(path: Path, notices: Notices) -> yaml.Node | None:
    try:
        return yaml.compose(_tidied_text(path, notices), yaml.SafeLoader)
    except DataError as error:
        raise UsageError(str(error)) from None
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else path
        problem = getattr(error, "problem", None) or "unreadable"
        raise UsageError(f"{place}: not valid YAML ({problem}). Write `key: value`, with spaces, not tabs.") from None


def _tidied_text(path: Path, notices: Notices) -> str:
    """Without the characters that look like spaces, or do not show, and that YAML would misread or refuse."""
    lines = []
    size = 0
    for line in Source(path, notices).lines():
        size += len(line)
        if size > MAX_CONFIG_BYTES:
            raise UsageError(f"{path}: a config may be 1 MB at most. Put gene lists in files of their own.")
        lines.append(line.rstrip("\r\n\t \x1a").replace("\xa0", " ").replace(":\t", ": "))
    return "\n".join(lines)


def _plain(node: yaml.Node, place: str) -> str | list[str] | None:
    """A null on its own is None. In a list, it is a word like any other."""
    if node.tag in PLAIN_TAGS and isinstance(node, yaml.SequenceNode):
        return [_as_written(item, place) for item in node.value]
    text = _as_written(node, place)
    return None if node.tag.endswith(":null") else text


def _as_written(node: yaml.Node, place: str) -> str:
    if node.tag in PLAIN_TAGS and isinstance(node, yaml.ScalarNode):
        return node.value
    raise UsageError(f"{place}: expected a plain value or a list of them. Remove the tag or the nesting.")
