"""Results belong to one run, and a second study is asked what the first was."""

import json
import os
import warnings
from pathlib import Path

import pytest

from sled_cli import DataError, SledWarning, UsageError, sled_replicate, sled_test
from tests.commands.test_designs import designed_study
from tests.support import GROUPS, ONE_FILE, QUICK, record, save, sled, table, write

RUN = f"run {ONE_FILE} --permutations 19 --workers 1"
TUNE = "--genes 12 --workers 1"
ROBUSTNESS = "--repeats 1 --subsamples 2 --grid 0.5 --permutations 9 --workers 1"
DESIGN = {"group_column": "group", "case": "tumour", "control": "normal"}


def sections(folder="sled_results"):
    page = Path(folder, "report.html").read_text()
    return {title for title in ("Robustness", "Tuning", "Replication") if f"<h2>{title}" in page}


@pytest.fixture
def followed_up(study, quick_figures):
    save(sheet=study[1].assign(age=range(16)))
    sled(f"{RUN} --no-report")
    sled(f"robustness sled_results {ROBUSTNESS} --no-report")
    sled(f"tune sled_results {TUNE} --no-report")
    sled(f"replicate sled_results {ONE_FILE} --permutations 9 --workers 1 --no-report")


def test_follow_ups_store_their_run_and_stay_when_it_is_repeated(followed_up):
    for name in ("robustness", "tune", "replication"):
        assert json.loads(Path(f"sled_results/{name}.json").read_text())["run"] == record()["fingerprint"]
    assert "another run" not in sled(RUN).err
    assert sections() == {"Robustness", "Tuning", "Replication"}


@pytest.mark.parametrize("change", ["sheet", "--covariates age", "--no-report --seed 2"])
def test_follow_ups_of_a_replaced_run_are_left_out_with_a_warning(study, followed_up, change):
    if change == "sheet":
        save(sheet=study[1].assign(group=["tumour", "normal"] * 8))
    for command in (f"{RUN} --force {change.removeprefix('sheet')}", "report sled_results"):
        errors = sled(command).err
        assert all(f"`sled {name}` in sled_results belong to another" in errors for name in ("robustness", "tune"))
        assert "`sled replicate`" in errors
    assert sections() == set()
    assert Path("sled_results/robustness.tsv").exists()


def test_more_permutations_outdate_only_what_started_from_the_results(followed_up):
    assert "other results" in sled(f"{RUN} --permutations 39").err
    assert sections() == {"Robustness", "Tuning"}


@pytest.mark.parametrize(("flags", "belongs"), [("", True), ("--transform log2", False), ("--align none", False)])
def test_a_follow_up_without_a_folder_joins_only_the_run_of_its_study(study, quick_figures, flags, belongs):
    follow_up = f"tune {ONE_FILE} {TUNE} {flags}"
    sled(f"{follow_up} --out before")
    sled(f"{RUN} --out before")
    sled(f"{RUN} --no-report --out after")
    errors = sled(f"{follow_up} --out after").err
    assert sections("before") == sections("after") == ({"Tuning"} if belongs else set())
    assert belongs or f"these differ: {flags.split()[0]}" in errors


@pytest.mark.parametrize("flags", ["--covariates age", "--correlation spearman", "--whiten on"])
def test_a_follow_up_that_is_told_to_change_the_study_or_the_test_is_not_its_runs(followed_up, flags):
    assert f"these differ: {flags.split()[0]}" in sled(f"tune sled_results {TUNE} {flags}").err
    assert sections() == {"Robustness", "Replication"}


def test_a_follow_up_of_one_among_a_runs_settings_is_its_own(study, quick_figures):
    sled(f"{RUN} --relation adjacency --beta 2,0.3333333333333333 --whiten both --no-report")
    sled(f"tune sled_results {TUNE}")
    assert sections() == {"Tuning"}


def test_a_follow_up_of_genes_that_the_run_did_not_test_is_left_out(study, quick_figures):
    write("sets.gmt", "a\t\tG0A\tG1A\tG2A\tG3A\nb\t\tG4A\tG5A\tG6A\n")
    sled(f"{RUN} --modules sets.gmt --select a --no-report")
    assert "did not test 'b'" in sled(f"tune {ONE_FILE} --modules sets.gmt --select b {TUNE} --out sled_results").err
    sled_test("x.tsv", samples="sheet.tsv", module=["G0A", "G1A", "G2A"], **DESIGN).save("saved", no_report=True)
    assert "another run" in sled(f"tune {ONE_FILE} {TUNE} --out saved").err
    assert sections() == sections("saved") == set()


def test_a_replication_of_format_2_is_known_by_its_first_p_values(followed_up):
    path = Path("sled_results/replication.json")
    stored = json.loads(path.read_text())
    del stored["run_results"]
    path.write_text(json.dumps(stored | {"format_version": 2}))
    assert "another run" not in sled(RUN).err
    assert "other results" in sled(f"{RUN} --permutations 36").err
    assert "Replication" not in sections()


def test_a_copy_of_a_report_holds_one_run(study, quick_figures):
    sled(f"{RUN} --method adaptive --no-report --out first")
    sled(f"{RUN} --seed 2 --no-report --out second")
    sled(f"robustness first {ROBUSTNESS} --out copy")
    assert "another run" in sled(f"tune second {TUNE} --out copy").err
    assert sections("copy") == {"Tuning"}
    assert "01_all_genes.png" not in os.listdir("copy/figures")
    sled(f"tune first {TUNE} --out copy --force --no-report")
    assert not Path("copy/report.html").exists()


def in_the(*tissues):
    return lambda sheet: 0.8 * (sheet.tissue.isin(tissues) & (sheet.group == "tumour"))


def first_study(*tissues, **options):
    matrix, sheet = designed_study(factor_in=in_the(*tissues))
    return sled_test(matrix.T, samples=sheet, sparsity=0.6, permutations=99, **DESIGN | options)


def replicated(first, keep=lambda sheet: sheet, **options):
    """The table and the warnings of a second study, with the change in every tissue."""
    matrix, sheet = designed_study(1, in_the("liver", "lung"), "T")
    sheet = keep(sheet.query("tissue != 'rare'"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SledWarning)
        rows = sled_replicate(first, matrix.T.loc[sheet.index], samples=sheet, permutations=99, **DESIGN | options)
    return rows, " ".join(str(warning.message) for warning in caught if warning.category is SledWarning)


def test_a_second_study_of_the_same_design_gets_no_warning():
    rows, said = replicated(first_study("liver", by="tissue", subject="donor"), by="tissue", subject="donor")
    assert (rows.contrast[0], rows.p_value[0], said) == ("liver", 0.01, "")


@pytest.mark.parametrize("by", [None, "tissue"])
def test_swapped_groups_are_warned_of(by):
    assert "swapped" in replicated(first_study("liver", by=by), by=by, case="normal", control="tumour")[1]


@pytest.mark.parametrize("renamed", [{"liver": "lung"}, {"liver": "skin"}])
def test_a_level_without_a_finding_never_stands_in_for_a_missing_one(renamed):
    with pytest.raises(DataError, match="lacks 'liver'"):
        replicated(first_study("liver", by="tissue"), lambda sheet: sheet.replace(renamed), by="tissue")


def test_another_level_with_the_finding_stands_in_with_a_warning():
    first = first_study("liver", "lung", by="tissue")
    clearest, other = first.results.sort_values(["p_value", "z_score"], ascending=[True, False]).contrast[:2]
    rows, said = replicated(first, lambda sheet: sheet[sheet.tissue == other], by="tissue")
    assert rows.contrast[0] == other
    assert f"lacks {clearest!r}" in said


def test_a_module_whose_level_is_missing_is_skipped_and_the_others_are_tested():
    matrix, sheet = designed_study(factor_in=in_the("liver"))
    matrix.iloc[18:] = designed_study(2, in_the("lung"))[0].iloc[:12].to_numpy()
    save(matrix, sheet)
    write("sets.gmt", "\t".join(["a", "", *matrix.index[:12]]) + "\n" + "\t".join(["b", "", *matrix.index[18:]]) + "\n")
    sled(f"run {ONE_FILE} --by tissue --modules sets.gmt --sparsity 0.8 --permutations 99 --no-report --workers 1")
    save(sheet=sheet.query("tissue == 'lung'"))
    output = sled(f"replicate sled_results --expression x.tsv --samples sheet.tsv {GROUPS} --by tissue {QUICK}")
    rows = table("replication").set_index("module")
    assert rows.status["a"].startswith("skipped")
    assert rows.p_value.notna().to_dict() == {"a": False, "b": True}
    assert "a: the second study lacks 'liver'" in output.err


def test_levels_of_other_names_are_refused():
    with pytest.raises(UsageError, match="not the first run's"):
        replicated(first_study("liver", by="tissue"), lambda sheet: sheet.assign(tissue="skin"), by="tissue")


def test_a_second_study_without_levels_is_told_which_it_should_be():
    assert "in the level 'liver'" in replicated(first_study("liver", by="tissue"))[1]


@pytest.mark.parametrize(("option", "column"), [("subject", "donor"), ("strata", "arm"), ("covariates", "age")])
def test_a_safeguard_that_the_second_study_drops_is_warned_of(option, column):
    first = first_study("liver", "lung", **{option: column})
    assert f"The first study used --{option} {column}" in replicated(first)[1]
    assert "The first study used" not in replicated(first, **{option: column})[1]


def test_another_trait_or_other_groups_are_warned_of():
    no_groups = dict.fromkeys(DESIGN)
    first = first_study("liver", trait="age", **no_groups)
    assert "stands for" in replicated(first, trait="donor", **no_groups)[1]
    assert "stands for" not in replicated(first, trait="age", **no_groups)[1]
    matrix, sheet = designed_study()
    first = sled_test(matrix.T, samples=sheet, group_column="arm", groups="a,b,c", sparsity=0.6, permutations=99)
    options = no_groups | {"group_column": "arm", "groups": "a,d,c"}
    assert "other groups" in replicated(first, lambda sheet: sheet.replace({"b": "d"}), **options)[1]
