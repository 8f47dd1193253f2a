"""The checks, the decoys and the factors, on real studies. Usage: artefacts [PART [REPETITIONS]]"""

import sys
import warnings

import numpy as np
import pandas as pd

from benchmarks.artefact_studies import BACKGROUNDS, ArtefactStudy
from benchmarks.data import study
from benchmarks.trials import repeated
from sled_cli import SledWarning, sled_test
from sled_cli.commands.api_arguments import read_arguments
from sled_cli.config.run import RunSettings
from sled_cli.notices import Notices
from sled_cli.study.loader import Loader

CHANGES = ("leave", "weaken", "gain")
TEST = {"method": "adaptive", "permutations": 99, "report_modules": 1}
DECOYS = 199
FACTORS = 3
# The studies that the constants of the decoys were chosen on have lower numbers.
FIRST_STUDY = 100
# These fail on what is true of the samples, whichever groups they are put in.
OF_THE_SAMPLES = ("codes", "zeros", "subjects", "copies")


def failed_checks(cases, controls=None, **options):
    settings, given = read_arguments(RunSettings, cases, controls, options)
    checks = Loader(settings, Notices()).study(settings, given=given).checks
    return {result.check: result.status == "warning" for result in checks}


def whole_studies():
    """With their sheets, and with all the kinds of sample that they have."""
    counts, sheet = study("hapmap_counts", "counts.tsv.gz")
    once = ~sheet["individual"].duplicated()
    return {
        "leukemia": (*study("leukemia"), {}),
        "thyroid": (*study("thyroid"), {}),
        "breast": (*study("breast"), {}),
        "cell lines, counts": (counts[once], sheet[once], {"transform": "counts"}),
        "cell lines, log-cpm": (counts[once], sheet[once], {"transform": "log-cpm"}),
    }


def random_split(task):
    """Of 50 to 160 samples, every other time with unequal groups, and with ten random sets as modules."""
    name, number = task
    values, sheet, options = STUDIES[name]
    rng = np.random.default_rng([24, number])
    chosen = rng.permutation(len(values))[: rng.integers(50, 161)]
    n_cases = max(20, len(chosen) // (2 + number % 2))
    sheet = sheet.iloc[chosen].assign(arm=np.where(np.arange(len(chosen)) < n_cases, "a", "b"))
    modules = {f"set {place}": rng.choice(values.columns, 30, replace=False) for place in range(10)}
    groups = {"group_column": "arm", "case": "a", "control": "b"}
    failed = failed_checks(values.iloc[chosen], samples=sheet, modules=modules, seed=number, **groups, **options)
    of_groups = any(fails for check, fails in failed.items() if check not in OF_THE_SAMPLES)
    return {"study": name, "any of the groups": of_groups, "any": any(failed.values())} | failed


def false_alarms(count=200):
    STUDIES.update(whole_studies())
    rows = repeated(random_split, [(name, number) for name in STUDIES for number in range(count)])
    return pd.DataFrame(rows).groupby("study", sort=False).mean().T


def planted(background, artefact, number, n_unchanged, n_changed):
    trial = ArtefactStudy(background, FIRST_STUDY + number)
    for place in range(n_changed):
        trial.add_changed(CHANGES[(number + place) % len(CHANGES)])
    trial.add_unchanged(n_unchanged)
    trial.add_artefact(artefact)
    return trial.arguments | {"seed": number}


def detection(task):
    background, artefact, number = task
    failed = failed_checks(**planted(background, artefact, number, 10, 2 if artefact == "none" else 0))
    artefact = "none, with two modules changed" if artefact == "none" else artefact
    shown = {check: failed[check] for check in ("depth", "noise", "spread", "everywhere")}
    return {"artefact": artefact, "background": background, "any": any(failed.values())} | shown


def detections(count=50):
    rows = repeated(detection, _tasks(("noise", "factor", "none"), count))
    return pd.DataFrame(rows).groupby(["artefact", "background"]).mean()


def calls(task, modules, **columns):
    """A row for each module. Its name begins with its kind."""
    background, artefact, _ = task
    kinds = [name.split()[0] if name not in CHANGES else "changed" for name in modules]
    called = {name: np.asarray(p_values) <= 0.05 for name, p_values in columns.items()}
    return pd.DataFrame({"artefact": artefact, "modules": kinds, "background": background} | called)


def with_decoys(task):
    """Unchanged modules would overlap the changed ones, so a study has only one kind."""
    background, artefact, number = task
    is_for_size = artefact in ("noise", "factor")
    arguments = planted(background, artefact.split()[0], number, 40 if is_for_size else 0, 0 if is_for_size else 2)
    table = sled_test(**arguments, **TEST, background=DECOYS).modules
    return calls(task, table["module"], p_value=table["p_value"], p_specific=table["p_specific"])


def background(count=12):
    tasks = _tasks(("noise", "factor"), count) + _tasks(("none",), 2 * count)
    tasks += _tasks(("noise and changes", "factor and changes"), count // 2)
    return _rates(repeated(with_decoys, tasks))


def with_factors(task):
    background, artefact, number = task
    has_changes = artefact.endswith("changes")
    arguments = planted(background, artefact.split()[0], number, 0 if has_changes else 6, 2 if has_changes else 0)
    plain = sled_test(**arguments, **TEST).modules
    adjusted = sled_test(**arguments, **TEST, remove_factors=FACTORS).modules
    return calls(task, plain["module"], plain=plain["p_value"], removed=adjusted["p_value"])


def factors(count=120):
    tasks = _tasks(("none", "factor"), count) + _tasks(("noise", "none and changes", "factor and changes"), count // 3)
    return _rates(repeated(with_factors, tasks))


def _tasks(artefacts, count):
    return [(name, artefact, number) for number in range(count) for name in BACKGROUNDS for artefact in artefacts]


def _rates(tables):
    grouped = pd.concat(tables).groupby(["artefact", "modules", "background"])
    return grouped.mean().assign(n=grouped.size())


STUDIES = {}
PARTS = {"false-alarms": false_alarms, "detections": detections, "background": background, "factors": factors}

if __name__ == "__main__":
    warnings.simplefilter("ignore", SledWarning)
    for part in sys.argv[1:2] or PARTS:
        print(f"{part}\n{PARTS[part](*map(int, sys.argv[2:])).round(3).to_string()}\n", flush=True)
