"""What a check says."""

from typing import NamedTuple

OK = "ok"
WARNING = "warning"
NOT_APPLICABLE = "not applicable"


class Verdict(NamedTuple):
    """A warning's message says what was seen, why it matters, and what to do."""

    status: str
    value: float | None  # docs/checks.md says what it is for each check
    message: str
    may_follow: tuple[str, ...] = ()  # the checks that could explain this failure, but never in a circle
    has_symptoms: bool = True  # whether it can explain others


def passed(value: float | None, message: str) -> Verdict:
    return Verdict(OK, value, message)


def failed(value: float | None, message: str, may_follow: tuple[str, ...] = ()) -> Verdict:
    return Verdict(WARNING, value, message, may_follow)


def not_applicable(reason: str) -> Verdict:
    return Verdict(NOT_APPLICABLE, None, reason)


class CheckResult(NamedTuple):
    """A row of checks.tsv. Shards store it as a list, so the order of the fields is part of the format."""

    check: str
    status: str
    value: float | None
    message: str


NO_GROUPS = not_applicable("No groups are compared, or they allow too few relabellings to show anything.")
TOO_FEW_GENES = not_applicable(
    "The matrix has too few genes, beside a lone module's, to tell an artefact from biology."
)
