"""Small files of the kinds that people report trouble with. data/reported/cases.tsv says what each must give."""

import pandas as pd
import pytest

from tests.support import DATA, refused, sled, table

CASES = pd.read_csv(DATA / "reported" / "cases.tsv", sep="\t", dtype=str)


@pytest.mark.parametrize("case", list(CASES.itertuples()), ids=CASES.folder)
def test_each_reported_file_has_its_stated_outcome(case, tmp_path, monkeypatch):
    monkeypatch.chdir(DATA / "reported" / case.folder)
    command = f"run {case.args} --out '{tmp_path}' --no-report --workers 1"
    if case.outcome == "refused":
        return refused(command, case.mentions)
    permutations = 19 if case.outcome == "runs" else 1000
    output = sled(f"{command} --permutations {permutations}")
    results = table("results", tmp_path)
    if pd.notna(case.n_genes):
        assert ",".join(map(str, results.n_genes)) == case.n_genes
    if pd.notna(case.n_cases):
        assert set(results.n_cases) == {int(case.n_cases)}
    if pd.notna(case.statistic):
        assert results.statistic[0] == pytest.approx(float(case.statistic), abs=1e-6)
    if pd.notna(case.mentions):
        assert case.mentions in output.err
    if case.outcome != "runs":
        assert results.p_value[0] > 0.05


def test_zeros_declared_missing_are_no_finding(tmp_path, monkeypatch):
    monkeypatch.chdir(DATA / "reported" / "zeros_are_missing")
    arguments = CASES.args[CASES.folder == "zeros_are_missing"].item()
    output = sled(f"run {arguments} --missing-value 0 --missing impute --out '{tmp_path}' --no-report --workers 1")
    assert table("modules", tmp_path).p_value[0] > 0.05
    assert "zeros stand" not in output.err
