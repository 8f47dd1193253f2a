"""What evening gave up, as the user is told of it."""

from typing import NamedTuple

VISITS = "visits"


class Evening(NamedTuple):
    """Shards store it as a list, so the order of the fields is part of the format."""

    kind: str
    difference: str  # what the groups differed in
    left_out: int
    total: int  # before any were left out
    unit: str  # of those two, in the plural

    @property
    def note(self) -> str:
        return (
            f"The groups differ in {self.difference}, which alone would look like a change in co-expression. "
            f"To even them, {self._loss}."
        )

    @property
    def record(self) -> dict[str, str | int]:
        """Its entry in run.json, with its sentence of the methods text."""
        return {
            "kind": self.kind,
            "left_out": self.left_out,
            "total": self.total,
            "unit": self.unit,
            "sentence": f"The groups differed in {self.difference}; to even them, {self._loss}.",
        }

    @property
    def _loss(self) -> str:
        verb = "was" if self.left_out == 1 else "were"
        return f"{self.left_out:,} of {self.total:,} {self.unit} {verb} left out at random"
