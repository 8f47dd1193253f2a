"""From declared options to click's flags, and from what click parsed back to the options' values.

Click only collects text. Values are checked by `options.build`, as those from YAML and Python are.
"""

from dataclasses import Field
from typing import Any

import click

from sled_cli.config.base import Settings
from sled_cli.notices import Notices
from sled_cli.options import LEVELS, SWITCH, declared_options, flag_name

# What click gives for an absent flag that takes one value, several, or none.
ABSENT = (None, (), False)
# A longer default is a grid, which its first step and its end describe.
MOST_DEFAULTS_SHOWN = 4


def flags_of(settings_class: type[Settings]) -> list[click.Option]:
    return [_flag(field) for field in declared_options(settings_class).values()]


def given_values(settings_class: type[Settings], flags: dict[str, Any]) -> dict[str, Any]:
    """The options that the user wrote, by name. In click's `flags`, one that may repeat has a tuple."""
    fields = declared_options(settings_class)
    values = {}
    for name, written in flags.items():
        if written in ABSENT:
            continue
        kind = fields[name].metadata["kind"]
        if kind is LEVELS:
            values[name] = written[-1]
        elif kind.splits_at_commas:  # Such a list may also be given by repeating its flag.
            values[name] = ",".join(written)
        else:
            values[name] = written
    return values


def warn_of_repeated_levels(settings_class: type[Settings], flags: dict[str, Any], notices: Notices) -> None:
    """`--case A --case B` looks as if it pooled two levels, and does not."""
    fields = declared_options(settings_class)
    for name, written in flags.items():
        if fields[name].metadata["kind"] is LEVELS and len(set(written)) > 1:
            flag = flag_name(name)
            notices.warn(
                f"{flag} is repeated, and only the last, {written[-1]!r}, counts. To pool levels, write "
                f"{flag} {','.join(written)}."
            )


def _flag(field: Field) -> click.Option:
    kind = field.metadata["kind"]
    help_text = field.metadata["help"]
    if kind is SWITCH:
        return click.Option([flag_name(field.name)], is_flag=True, help=help_text)
    if field.default not in (None, ()):
        help_text += f"  [default: {_default_text(field.default)}]"
    # Every repeat of a level is collected only so that it can be warned of.
    multiple = kind.repeats or kind.splits_at_commas or kind is LEVELS
    return click.Option([flag_name(field.name)], metavar=kind.metavar, multiple=multiple, help=help_text)


def _default_text(default: Any) -> str:
    """As it would be typed: 6, not 6.0, and a list with commas."""
    values = default if isinstance(default, tuple) else (default,)
    texts = [f"{value:.10g}" if isinstance(value, float) else str(value) for value in values]
    if len(texts) > MOST_DEFAULTS_SHOWN:
        texts = [texts[0], texts[1], "...", texts[-1]]
    return ",".join(texts)
