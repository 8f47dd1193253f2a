import json
import os
from html import escape
from pathlib import Path

import anndata
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest

from sled_cli import DataError, SledError, SledWarning, UsageError, sled_test
from tests.support import LEUKEMIA, MODULES, ONE_FILE, QUICK, ROOT, leukemia, sled, table

GROUPS = {"group_column": "group", "case": "tumour", "control": "normal", "permutations": 19}
SETS = {"up": ["G0A", "G1A", "G2A", "G3A"], "down": ["G4A", "G5A", "G6A"]}
OF_GENE = {gene: name for name, genes in SETS.items() for gene in genes}


def test_one_table_in_any_form_gives_the_commands_result(study):
    matrix, sheet = study
    sled(f"run {ONE_FILE} {QUICK}")
    for data, samples in (
        (matrix.T, sheet),
        (matrix, sheet.reset_index()),
        (matrix.T.join(sheet), None),
        (anndata.AnnData(matrix.T, sheet), None),
        ("x.tsv", "sheet.tsv"),
    ):
        result = sled_test(data, samples=samples, **GROUPS)
        assert (result.statistic, result.p_value) == pytest.approx(
            tuple(table("results").loc[0, ["statistic", "p_value"]])
        )
        assert result.leverage[matrix.index].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "sets",
    [
        SETS,
        OF_GENE,
        pd.Series(OF_GENE),
        pd.Series(OF_GENE).to_frame("cluster"),
        pd.DataFrame(OF_GENE.items(), columns=["a", "b"]),
    ],
)
def test_modules_may_list_each_sets_genes_or_each_genes_set(study, sets):
    result = sled_test(study[0].T, samples=study[1], modules=sets, **GROUPS)
    assert result.genes.groupby("module").gene.agg(sorted).to_dict() == SETS


def test_a_saved_result_is_the_commands_folder(study):
    sled(f"run {ONE_FILE} {QUICK} --method adaptive,sled")
    with pytest.warns(SledWarning, match="sparsity") as caught:
        result = sled_test(study[0].T, samples=study[1], method="adaptive,sled", **GROUPS)
    assert caught[0].filename == __file__
    result.save("saved", no_report=True)
    for name in ("results", "modules", "genes", "gene_tests", "edges"):
        pd.testing.assert_frame_equal(table(name, "saved"), table(name))
    with pytest.raises(SledError, match="force"):
        result.save("sled_results")
    with pytest.raises(UsageError, match="pairs"):
        result.plot("pears")


def test_names_stay_text_in_a_notebook_and_in_multiqc(study):
    name = "<img src=x onerror=alert(1)>"
    sheet = study[1].replace({"tumour": name})
    genes = [f"{name}{gene}" for gene in range(12)]
    result = sled_test(study[0].set_axis(genes).T, samples=sheet, modules={name: genes}, **GROUPS | {"case": name})
    assert "<img" not in result._repr_html_()
    assert escape(name) in result._repr_html_()
    content = (result.save("saved", no_report=True) / "sled_mqc.json").read_text()
    assert "<" not in content
    assert list(json.loads(content)["data"].values())[0]["p_value"] == result.p_value


def test_a_few_samples_that_carry_a_finding_are_named_and_a_sound_one_has_none():
    rng = np.random.default_rng(0)
    cases, controls = rng.normal(size=(2, 60, 20))
    carried = cases.copy()
    sound = cases.copy()
    carried[:5, :8] += 6 * np.array([[1], [-1], [1], [-1], [1]])
    sound[:, :8] += 1.2 * rng.normal(size=(60, 1))
    first, second = (sled_test(values, controls, sparsity=0.6, permutations=199) for values in (carried, sound))
    assert first.p_value <= 0.05
    assert set(first.results.influential_samples[0].split(", ")) <= set("01234")
    assert second.p_value <= 0.05
    assert second.results.influential_samples[0] is None


def test_the_example_notebook_runs_shows_its_figures_and_saves_a_folder(monkeypatch, quick_figures):
    monkeypatch.setenv("IPYTHONDIR", os.path.abspath("ipython"))
    os.symlink(ROOT / "example_data", "example_data")
    os.mkdir("docs")
    notebook = nbformat.read(ROOT / "docs" / "example.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": "docs"}}).execute()
    shown = {kind for cell in notebook.cells for output in cell.get("outputs", []) for kind in output.get("data", {})}
    assert {"text/html", "image/png"} <= shown
    assert "report.html" in sled("report docs/sled_results").out
    assert "turquoise" in Path("docs/sled_results/report.html").read_text()


def test_python_gives_the_commands_numbers_and_prints_nothing(capfd):
    cases, controls = leukemia("green")
    untouched = cases.copy()
    frames = sled_test(cases, controls.iloc[:, ::-1], permutations=150, workers=2)
    arrays = sled_test(cases.to_numpy(), controls.to_numpy(), permutations=150)
    assert capfd.readouterr() == ("", "")
    assert not list(Path().iterdir())
    pd.testing.assert_frame_equal(cases, untouched)
    sled(f"run {LEUKEMIA} {MODULES} --select green --permutations 150 --no-report")
    for result in (frames, arrays):
        np.testing.assert_array_equal(result.null, pd.read_parquet("sled_results/null.parquet").statistic)
        np.testing.assert_allclose(result.leverage, table("genes").set_index("gene").leverage[cases.columns])
    assert list(frames.leverage.index) == list(cases.columns)


def test_python_takes_a_sheet_and_a_gene_list():
    cases, controls = leukemia("green")
    sheet = pd.DataFrame({"batch": np.arange(79) % 2}, [*cases.index, *controls.index])
    result = sled_test(cases, controls, samples=sheet, covariates=["batch"], module=cases.columns[:20], permutations=9)
    assert result.results.n_genes[0] == 20
    assert result.leverage[20:].sum() == 0
    assert result.statistic != sled_test(cases, controls, module=cases.columns[:20], permutations=9).statistic


def test_a_misspelt_option_and_unusable_arrays_raise_their_own_errors():
    values = np.random.default_rng(0).normal(size=(10, 5))
    with pytest.raises(UsageError, match="Did you mean 'sparsity'"):
        sled_test(values, values, sparsty=0.1)
    for bad in (values[:, :4], values[:3], values[0], np.full((10, 5), "a"), values * np.inf):
        with pytest.raises(DataError):
            sled_test(bad, values)
