"""All the checks, and the stages that run them and give their warnings.

To add a check, write a function of the draft and the settings in a new file, and give it a line in CHECKS.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple

from sled_cli.config.reading import ReadingSettings
from sled_cli.errors import listing
from sled_cli.notices import Notices
from sled_cli.study.checks.balance import check_balance
from sled_cli.study.checks.codes import check_codes
from sled_cli.study.checks.copies import check_copies
from sled_cli.study.checks.depth import check_depth
from sled_cli.study.checks.everywhere import check_everywhere
from sled_cli.study.checks.everywhere_in_donors import check_everywhere_in_donors
from sled_cli.study.checks.noise import check_noise
from sled_cli.study.checks.scale import check_scale
from sled_cli.study.checks.single_cells import check_single_cells
from sled_cli.study.checks.spread import check_spread
from sled_cli.study.checks.subjects import check_subjects
from sled_cli.study.checks.tails import check_tails, tails_of
from sled_cli.study.checks.verdict import WARNING, CheckResult, Verdict, not_applicable
from sled_cli.study.checks.zeros import check_zeros
from sled_cli.study.draft import Draft
from sled_cli.study.run_options import is_within_donors
from sled_cli.study.study import Study

NOT_WITHIN_DONORS = not_applicable("This is about how samples vary together, and --cells within looks inside them.")


class Moment(Enum):
    """What the draft's matrix must hold for a check."""

    AS_READ = auto()  # all the file's genes
    SELECTED = auto()  # the sets' genes, not yet transformed
    CLEANED = auto()  # the values that are tested


class Check(NamedTuple):
    name: str
    moment: Moment
    judge: Callable[[Draft, Any], Verdict]  # of the draft and the settings
    needs_design: bool = True  # False if a simulation's background, which has none, is checked too
    # Under --cells within. Most checks judge how samples vary together, which that test never sees.
    in_donors: Callable[[Draft, Any], Verdict] = lambda draft, settings: NOT_WITHIN_DONORS


# If several failures may explain another, the first does.
CHECKS = (
    Check("codes", Moment.AS_READ, check_codes, needs_design=False, in_donors=check_codes),
    Check("zeros", Moment.SELECTED, check_zeros, needs_design=False),
    Check("scale", Moment.AS_READ, check_scale, needs_design=False),
    Check("cells", Moment.AS_READ, check_single_cells, in_donors=check_single_cells),
    Check("subjects", Moment.CLEANED, check_subjects, in_donors=check_subjects),
    Check("copies", Moment.AS_READ, check_copies, in_donors=check_copies),
    Check("depth", Moment.SELECTED, check_depth, in_donors=check_depth),
    Check("balance", Moment.CLEANED, check_balance, in_donors=check_balance),
    Check("noise", Moment.CLEANED, check_noise),
    Check("spread", Moment.CLEANED, check_spread),
    Check("everywhere", Moment.CLEANED, check_everywhere, in_donors=check_everywhere_in_donors),
    Check("heavy_tails", Moment.CLEANED, check_tails),
)


def checks_at(moment: Moment) -> Callable[[Draft, ReadingSettings, Notices], None]:
    """The stage that adds this moment's verdicts to the draft."""

    def stage(draft: Draft, settings: ReadingSettings, notices: Notices) -> None:
        has_design = bool(draft.arrangement.comparisons)
        for check in CHECKS:
            if check.moment is moment and (has_design or not check.needs_design):
                judge = check.in_donors if is_within_donors(settings) else check.judge
                draft.verdicts[check.name] = judge(draft, settings)

    return stage


def announce_checks(draft: Draft, settings: ReadingSettings, notices: Notices) -> None:
    """Sets `draft.checks`, and gives one warning for each cause."""
    draft.checks = _announced(draft.verdicts, notices)


def checks_of_older_study(study: Study, align: str, notices: Notices) -> list[CheckResult]:
    """Shards from before there were checks stored only the cleaned values of the tested genes."""
    unknown = not_applicable("The shards do not hold what this check needs. `sled run --dry-run` makes it.")
    verdicts = {check.name: unknown for check in CHECKS}
    verdicts["heavy_tails"] = tails_of(study.values, study.modules, study.comparisons, align)
    return _announced(verdicts, notices)


def _announced(verdicts: dict[str, Verdict], notices: Notices) -> list[CheckResult]:
    """`verdicts` are by name. The results are in the order of CHECKS."""
    verdicts = {check.name: verdicts[check.name] for check in CHECKS if check.name in verdicts}
    causes = _causes(verdicts)
    results = []
    for name, verdict in verdicts.items():
        message = verdict.message
        cause = causes.get(name)
        if cause:
            message += f" This may follow from what the check {cause!r} found, so deal with that first."
        elif verdict.status == WARNING:
            symptoms = [symptom for symptom in causes if causes[symptom] == name]
            if symptoms:
                message += f" This may also explain the failure of {listing(symptoms, len(CHECKS))} in checks.tsv."
            notices.warn(message)
        results.append(CheckResult(name, verdict.status, verdict.value, message))
    return results


def _causes(verdicts: dict[str, Verdict]) -> dict[str, str]:
    """For each failure that another may explain, the one at the start of that chain."""
    explaining = [name for name, verdict in verdicts.items() if verdict.status == WARNING and verdict.has_symptoms]
    causes = {}
    for name, verdict in verdicts.items():
        chain = [name]
        while earlier := [cause for cause in explaining if cause in verdict.may_follow and cause not in chain]:
            chain.append(earlier[0])
            verdict = verdicts[earlier[0]]
        if len(chain) > 1:
            causes[name] = chain[-1]
    return causes
