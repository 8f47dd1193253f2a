"""Makes a click command from a settings class."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import click

from sled_cli.cli.console import console_notices
from sled_cli.cli.flags import flags_of, given_values, warn_of_repeated_levels
from sled_cli.cli.help import GroupedCommand
from sled_cli.cli.precedence import over_config_file
from sled_cli.config.base import Settings
from sled_cli.config.run import RunSettings
from sled_cli.options import build
from sled_cli.resources import memory_limit

# Prints what a command found. It is called after the last notice has been printed.
Summary = Callable[[], None]
FolderArgument = Literal["required", "optional"]


def declare(
    name: str, settings_class: type[Settings], folder: FolderArgument | None = None
) -> Callable[[Callable[..., Summary]], click.Command]:
    """Decorates a function that gets the settings, the notices and any folder. Its docstring is the command's help.

    `folder` says whether the command takes the argument DIR. The function imports what does the work when it is
    called, so that `--help` does not wait for NumPy.
    """

    def decorate(function: Callable[..., Summary]) -> click.Command:
        def callback(config: str | None, directory: str | None = None, **flags: Any) -> None:
            values = given_values(settings_class, flags)
            if config:
                values = over_config_file(Path(config), settings_class, values)
            settings = build(settings_class, values)
            with console_notices(settings.quiet) as notices, memory_limit(settings.memory):
                warn_of_repeated_levels(settings_class, flags, notices)
                if directory is None:
                    summary = function(settings, notices)
                else:
                    summary = function(settings, notices, Path(directory))
            if _wants_summary(settings):
                summary()

        return GroupedCommand(
            name, callback=callback, params=_parameters(settings_class, folder), help=function.__doc__
        )

    return decorate


def _parameters(settings_class: type[Settings], folder: FolderArgument | None) -> list[click.Parameter]:
    parameters: list[click.Parameter] = []
    if folder == "required":
        parameters.append(click.Argument(["directory"], required=True, metavar="DIR"))
    elif folder == "optional":
        parameters.append(click.Argument(["directory"], required=False, metavar="[DIR]"))
    config = click.Option(["--config"], metavar="FILE", help="A YAML file with a key for each flag. Flags override it.")
    return [*parameters, config, *flags_of(settings_class)]


def _wants_summary(settings: Settings) -> bool:
    """A dry run's summary is all that it makes, so --quiet does not silence it."""
    is_dry_run = isinstance(settings, RunSettings) and settings.dry_run
    return is_dry_run or not settings.quiet
