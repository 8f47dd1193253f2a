"""Collects what the user should hear about, so that library code never prints."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

# A row of dropped.tsv: the kind of thing, such as "gene"; its name; and the reason.
DroppedRow = tuple[str, str, str]


@dataclass
class Notices:
    """Notes say what was understood; warnings, what may make the result wrong. Each is kept once.

    `on_message` gets each new message, after its level: "note", "warning" or "status".
    `on_progress` gets the amount of work that is done, and the total.
    """

    on_message: Callable[[str, str], None] = lambda level, message: None
    on_progress: Callable[[int, int], None] = lambda done, total: None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    dropped: list[DroppedRow] = field(default_factory=list)

    def note(self, message: str) -> None:
        self._add("note", self.notes, message)

    def warn(self, message: str) -> None:
        self._add("warning", self.warnings, message)

    def status(self, message: str) -> None:
        """Says why there is a wait. It is not kept, since it says nothing of the result."""
        self.on_message("status", message)

    def drop(self, kind: str, names: Iterable[str], reason: str) -> None:
        """Records what is left out of the study, without a message."""
        self.dropped.extend((kind, name, reason) for name in names)

    @property
    def left_out(self) -> list[DroppedRow]:
        """`dropped` in its order, without repeats."""
        return list(dict.fromkeys(self.dropped))

    def _add(self, level: str, messages: list[str], message: str) -> None:
        if message not in messages:
            messages.append(message)
            self.on_message(level, message)
