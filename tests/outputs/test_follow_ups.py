"""Which follow-ups join a run's report, and what it says of them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sled_cli.outputs.belonging import link_by_study, link_to
from sled_cli.outputs.corrections import corrections_since
from sled_cli.outputs.folder import checksum, write_record
from sled_cli.outputs.side_sections import follow_up_sections
from sled_cli.outputs.tables import write_tsv
from tests.outputs.handmade import ADAPTIVE, KEY, NOISE, Page, record_of, run_of

pytestmark = pytest.mark.usefixtures("quick_figures")

TUNED = pd.DataFrame({"sparsity": [0.1, 0.25], "score": np.nan, "n_selected": [4, 1234], "chosen": [False, True]})
LARGE_GROUPS = {"cases": ["case"] * 50, "controls": ["control"] * 50}


def write_follow_up(name, tables, **details):
    """Of the run that `record_of` describes, unless `details` say otherwise. A detail of None is left out."""
    for stem, table in tables.items():
        write_tsv(Path(f"{stem}.tsv"), table)
    files = {f"{stem}.tsv": checksum(Path(f"{stem}.tsv")) for stem in tables}
    record = {"format": f"sled {name}"} | record_of() | link_to(record_of()) | {"files": files} | details
    write_record(Path(f"{name}.json"), {key: value for key, value in record.items() if value is not None})


def sections_and_warnings(run):
    warnings = []
    sections = follow_up_sections(Path(), run, warnings.append)
    return sections, warnings


def page_of(run):
    sections, warnings = sections_and_warnings(run)
    assert warnings == []
    return Page(run, sections)


def replication_of(**columns):
    defaults = {"module": ["all"], "method": "sled", "contrast": None, "p_value": 0.01, "q_value": 0.01, "status": "ok"}
    numbers = ["effect_size_first", "effect_size_second", "n_genes", "n_genes_measured", "leverage_measured"]
    return pd.DataFrame(defaults | dict.fromkeys(numbers, 1.0) | columns)


def enrichment_of(**columns):
    key = KEY | {"beta": np.nan, "contrast": None}
    defaults = {"tier": "primary", "description": None, "set_size": 9, "fold_enrichment": 2.0, "genes": "A,B"}
    return pd.DataFrame(key | defaults | {"overlap": 2} | columns)


def test_a_module_has_replicated_by_its_q_value_and_an_untested_one_is_not_counted():
    table = replication_of(
        module=["a", "b", "c"],
        contrast=["old", None, None],
        p_value=[0.02, 0.04, np.nan],
        q_value=[0.05, 0.051, np.nan],
        status=["ok", "ok", "skipped: not measured"],
    )
    write_follow_up("replication", {"replication": table}, warnings=["The studies share samples."])
    page = page_of(run_of({}))
    assert "1 of 2 modules replicated in a second study at q ≤ 0.05." in page.text("replication-section")
    assert "The studies share samples." in page.text("replication-section")
    assert page.column("replication", "Module") == ["a old", "b", "c"]
    assert page.column("replication", "Result") == ["replicated", "not replicated", "skipped: not measured"]
    assert page.links()["replication-section"] == "Replication"


def test_robustness_counts_only_the_variants_that_were_tested():
    variants = pd.DataFrame({"variant": ["a", "b", "c"], "p_mean": [0.05, 0.06, 0.01], "status": ["ok", "ok", "same"]})
    stability = pd.DataFrame({"gene": ["A"], "tier": "primary", "selection_frequency": 1.0})
    tables = {"robustness": variants.assign(n_genes=30, n_selected=4), "stability": stability}
    write_follow_up("robustness", tables, module="all")
    page = page_of(run_of({}))
    assert "For all, the sled test's mean p-value is at most 0.05 in 1 of 2 distinct variants." in page.text(
        "robustness-section"
    )
    assert page.column("robustness", "Variant") == ["a", "b"]


def test_tuning_reports_the_chosen_sparsity():
    write_follow_up("tune", {"tune": TUNED}, module="all", warnings=None)
    page = page_of(run_of({}))
    assert "For all, sled tune chose the sparsity 0.25, which selects 1234 genes." in page.text("tune-section")
    assert page.links()["tune-section"] == "Tuning"


def test_enrichment_lists_overlaps_best_first_and_marks_tests_that_are_not_significant():
    table = enrichment_of(
        gene_set=["third", "disjoint", "second", "first"],
        method=["sled", "sled", "adaptive", "sled"],
        overlap=[1, 0, 2, 3],
        p_value=[0.001, 1, 0.02, 0.01],
        q_value=[0.051, 1, 0.05, 0.05],
    )
    write_follow_up("enrichment", {"enrichment": table})
    page = page_of(run_of({}, ADAPTIVE | NOISE))
    assert "2 of 4 comparisons have q ≤ 0.05." in page.text("enrichment-section")
    assert page.column("enrichment", "Gene set") == ["first", "second", "third"]
    assert [cell.endswith("; not significant") for cell in page.column("enrichment", "Module")] == [False, True, False]
    assert page.column("enrichment", "Genes") == ["A, B"] * 3


def test_enrichment_shows_a_hundred_rows_and_counts_them_all():
    table = enrichment_of(gene_set=[f"set{number}" for number in range(101)], p_value=0.01, q_value=0.01)
    write_follow_up("enrichment", {"enrichment": table})
    page = page_of(run_of({}))
    assert "101 of 101 comparisons" in page.text("enrichment-section")
    assert len(page.rows("enrichment")) == 100


DAMAGED = ({}, ["The files of tune in . are damaged or edited, and are left out of the report."])


@pytest.mark.parametrize("table", [TUNED.assign(chosen=False), TUNED.drop(columns="chosen"), TUNED.assign(score="x")])
def test_a_table_that_makes_no_sense_is_left_out_with_a_warning(table):
    write_follow_up("tune", {"tune": table}, module="all")
    assert sections_and_warnings(run_of({})) == DAMAGED


@pytest.mark.parametrize("has_checksums", [True, False])
def test_a_table_that_is_gone_is_left_out_with_a_warning(has_checksums):
    details = {} if has_checksums else {"files": None}
    write_follow_up("tune", {"tune": TUNED}, module="all", **details)
    Path("tune.tsv").unlink()
    assert sections_and_warnings(run_of({})) == DAMAGED


def unlinked(**options):
    """The details of a follow-up that was made before any run was in the folder."""
    return {"run": None, "run_results": None, "settings": record_of(**options)["settings"]}


@pytest.mark.parametrize(
    ("details", "reason"),
    [
        ({"module": "blue"}, "this one did not test 'blue'"),
        ({"run": "another run"}, "it had other inputs or settings"),
        ({"run_results": "other results"}, "it had other results"),
        (unlinked(seed=2, transform="log2"), "these differ: --transform, --seed"),
        (unlinked(whiten="on", beta=[4.0]), "these differ: --whiten, --beta"),
        (unlinked() | {"inputs": {"cases": {"sha256": "other bytes"}}}, "these differ: --cases"),
        (unlinked() | {"format_version": 1, "warnings": ["Imputed 3"]}, "it came before a correction to the test"),
    ],
)
def test_the_follow_up_of_another_run_is_left_out_with_the_reason(details, reason):
    write_follow_up("tune", {"tune": TUNED}, **{"module": "all"} | details)
    sections, warnings = sections_and_warnings(run_of({}, record=record_of(LARGE_GROUPS)))
    assert sections == {}
    assert warnings == [
        f"The results of `sled tune` in . belong to another run ({reason}), and are left out of the report. To show "
        "this run's, give its folder to `sled tune`."
    ]


def test_a_follow_up_may_take_one_of_the_runs_settings_and_name_its_files_otherwise():
    write_follow_up("tune", {"tune": TUNED}, module="all", **unlinked(whiten="on", beta=[0.3333333333], cases="moved"))
    record = record_of(LARGE_GROUPS, whiten="both", beta=[6.0, 1 / 3])
    sections, warnings = sections_and_warnings(run_of({}, record=record))
    assert (list(sections), warnings) == (["tune"], [])


@pytest.mark.parametrize(
    ("columns", "joins"),
    [({"p_value_first": 0.01}, True), ({"p_value_first": 0.0101}, False), ({"module": ["blue"]}, False)],
)
def test_an_older_replication_joins_only_if_it_repeats_the_runs_p_values(columns, joins):
    table = replication_of(**{"p_value_first": 0.01} | columns)
    write_follow_up("replication", {"replication": table}, run_results=None)
    sections, warnings = sections_and_warnings(run_of({}))
    assert ("replication" in sections) == joins
    assert any(warning.endswith("`sled replicate` with --force.") for warning in warnings) != joins


@pytest.mark.parametrize(
    ("run", "link"),
    [
        (record_of(seed=2), "this run"),
        (record_of(align="none"), None),
        (record_of() | {"python": True}, None),
        (None, None),
    ],
)
def test_a_follow_up_that_reads_the_study_itself_is_linked_only_to_a_run_that_read_it_alike(run, link):
    assert link_by_study(record_of(), run) == {"run": link}


@pytest.mark.parametrize(
    ("record", "named"),
    [
        (record_of(LARGE_GROUPS), None),
        (record_of(LARGE_GROUPS, whiten="both", covariates=["age"]), "--whiten or --covariates"),
        (record_of(LARGE_GROUPS) | {"warnings": ["Imputed 3 values."]}, "--missing impute"),
        (record_of(LARGE_GROUPS | {"controls": ["a", "b", "c"]}), "so small a group"),
        (record_of(LARGE_GROUPS | {"controls": ["a", "b", "c"]}, whiten="on", align="none"), None),
    ],
)
def test_numbers_of_format_1_are_doubted_only_where_a_correction_touched_them(record, named):
    assert corrections_since(record) == []
    for age in ({"format_version": 1}, {"statistics_format": 1}):
        warnings = corrections_since(record | age)
        assert len(warnings) == (named is not None)
        assert all(f"could be too small with {named}. That" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("age", "doubted"), [({}, False), ({"format_version": 2}, True), ({"statistics_format": 1}, True)]
)
def test_older_numbers_with_subjects_are_doubted(age, doubted):
    warnings = corrections_since(record_of(LARGE_GROUPS, subject="donor") | age)
    assert ["too small with --subject (if visits were unequal" in warning for warning in warnings] == [True] * doubted


@pytest.mark.parametrize(("version", "evened", "shown"), [(2, "visits", False), (2, "gaps", True), (3, "visits", True)])
def test_a_follow_up_that_kept_all_visits_is_not_shown_beside_a_run_that_evened_them(version, evened, shown):
    write_follow_up("tune", {"tune": TUNED}, module="all", format_version=version, run_results=None)
    record = record_of(LARGE_GROUPS) | {"evening": [{"kind": evened}]}
    sections, warnings = sections_and_warnings(run_of({}, record=record))
    assert ("tune" in sections) == shown
    assert ["before a correction" in warning for warning in warnings] == [True] * (not shown)


def test_a_follow_up_does_not_repeat_the_checks_of_the_study():
    tuning = pd.DataFrame({"sparsity": [0.2], "score": 1.0, "score_sd": 0.1, "n_selected": 4, "chosen": True})
    said = {"warnings": ["Random sets differ.", "No sparsity predicts."], "failed_checks": ["Random sets differ."]}
    write_follow_up("tune", {"tune": tuning}, module="all", **said)
    text = page_of(run_of({})).text("tune-section")
    assert "No sparsity predicts." in text and "Random sets" not in text
