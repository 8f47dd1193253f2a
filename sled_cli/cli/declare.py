"""Makes a click command from a settings class."""

from collections.abc import Callable
from dataclasses import Field
from pathlib import Path
from typing import Any

import click

from sled_cli.cli.console import console_notices
from sled_cli.cli.help import GroupedCommand
from sled_cli.config.run import RunSettings
from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.options import LEVELS, SWITCH, build, declared_options, flag_name
from sled_cli.resources import memory_limit

# A flag from one side overrides the config file's keys on the other.
ALTERNATIVES = (
    ({"cases", "controls"}, {"expression", "group_column", "case", "control", "groups", "trait"}),
    ({"groups"}, {"case", "control"}),
    ({"trait"}, {"group_column", "case", "control", "groups"}),
    ({"module"}, {"modules", "select"}),
)


def declare(name: str, settings: type, folder: str | None = None) -> Callable[[Callable[..., Any]], click.Command]:
    """The function gets the settings, the notices and any folder. It returns a function that prints the summary.

    `folder` says whether the command's argument DIR is required or optional.
    """

    def decorate(function: Callable[..., Callable[[], None]]) -> click.Command:
        def callback(config: str | None, directory: str | None = None, **flags: Any) -> None:
            flags = {key: value for key, value in flags.items() if value not in (None, (), False)}
            levels = {key: flags[key] for key in flags if fields[key].metadata["kind"] is LEVELS}
            flags |= {key: values[-1] for key, values in levels.items()}
            chosen: Any = build(settings, (_from_file(Path(config), settings, flags) if config else {}) | flags)
            with console_notices(chosen.quiet) as notices, memory_limit(chosen.memory):
                for key in (key for key, values in levels.items() if len(set(values)) > 1):
                    flag = flag_name(key)
                    notices.warn(
                        f"{flag} is repeated, and only the last, {flags[key]!r}, counts. To pool levels, write "
                        f"{flag} {','.join(levels[key])}."
                    )
                summarise = function(chosen, notices, *([Path(directory)] if directory is not None else []))
            if not chosen.quiet or getattr(chosen, "dry_run", False):
                summarise()

        fields = declared_options(settings)
        parameters: list[click.Parameter] = []
        if folder:
            required = folder == "required"
            parameters.append(click.Argument(["directory"], required, metavar="DIR" if required else "[DIR]"))
        parameters.append(
            click.Option(["--config"], metavar="FILE", help="A YAML file with a key for each flag. Flags override it.")
        )
        return GroupedCommand(
            name,
            callback=callback,
            params=parameters + [_flag(field) for field in fields.values()],
            help=function.__doc__,
        )

    return decorate


def _flag(field: Field) -> click.Option:
    kind, text = field.metadata["kind"], field.metadata["help"]
    if kind is SWITCH:
        return click.Option([flag_name(field.name)], is_flag=True, help=text)
    if field.default not in (None, ()):
        values = field.default if isinstance(field.default, tuple) else (field.default,)
        shown = [f"{value:.10g}" if isinstance(value, float) else str(value) for value in values]
        text += f"  [default: {','.join(shown if len(shown) < 5 else [*shown[:2], '...', shown[-1]])}]"
    return click.Option(
        [flag_name(field.name)],
        metavar=kind.metavar,
        multiple=kind.repeats or kind is LEVELS or "..." in kind.metavar,
        help=text,
        callback=None if kind.repeats or kind is LEVELS else _joined,
    )


def _joined(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
    """A comma list may also be given by repeating its flag."""
    return ",".join(value) if isinstance(value, tuple) and value else value


def _from_file(path: Path, settings: type, flags: dict[str, Any]) -> dict[str, Any]:
    from sled_cli.formats.config_file import read_config

    ignored = set(declared_options(RunSettings))
    values = read_config(path, settings, Notices(), ignored)
    values = {key: value for key, value in values.items() if key not in getattr(settings, "NOT_FROM_A_CONFIG", ())}
    if issubclass(settings, StudySettings):
        for one, other in ALTERNATIVES:
            for given, overridden in ((one, other), (other, one)):
                if given & set(flags):
                    values = {key: value for key, value in values.items() if key not in overridden}
    if flags.get("relation", "adjacency") != "adjacency":
        values.pop("beta", None)
    return values
