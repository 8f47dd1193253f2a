"""Collects what the user should hear about, so that library code never prints."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field


@dataclass
class Notices:
    """Notes say what was understood; warnings, what may make the result wrong. Each is kept once."""

    on_message: Callable[[str, str], None] = lambda level, message: None
    on_progress: Callable[[int, int], None] = lambda done, total: None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    dropped: list[tuple[str, str, str]] = field(default_factory=list)

    def note(self, message: str) -> None:
        self._add("note", self.notes, message)

    def warn(self, message: str) -> None:
        self._add("warning", self.warnings, message)

    @property
    def left_out(self) -> list[tuple[str, str, str]]:
        return list(dict.fromkeys(self.dropped))

    def drop(self, kind: str, names: Iterable[str], reason: str) -> None:
        self.dropped.extend((kind, name, reason) for name in names)

    def _add(self, level: str, messages: list[str], message: str) -> None:
        if message not in messages:
            messages.append(message)
            self.on_message(level, message)
