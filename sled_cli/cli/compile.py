"""`sled compile`."""

from sled_cli.cli.console import say
from sled_cli.cli.declare import Summary, declare
from sled_cli.config.base import Settings
from sled_cli.notices import Notices


@declare("compile", Settings)
def command(settings: Settings, notices: Notices) -> Summary:
    """Compile every kernel into the install, for an image or a shared environment."""
    from sled_cli.commands.compile import compile_kernels

    folder, count = compile_kernels(notices)
    return lambda: say(f"{count} compiled kernels are in {folder}. They serve this kind of CPU.")
