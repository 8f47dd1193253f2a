import os
import re
import shutil
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control, fisher_exact

from tests.support import EXAMPLE, LEUKEMIA, MODULES, ONE_FILE, QUICK, leukemia, refused, save, sled, table, write

HOSTILE = ["<script>x</script>", "a/../b", "$x^$", "=1+1"]


def write_gene_sets(sets, description=""):
    """In `description`, {} stands for the set's name."""
    lines = ["\t".join([name, description.format(name), *genes]) + "\n" for name, genes in sets.items()]
    write("sets.gmt", "".join(lines))


def hostile_run(matrix, options=""):
    save(matrix.set_axis([*HOSTILE, *matrix.index[4:]]))
    write_gene_sets({name: [*HOSTILE, gene] for name, gene in zip(HOSTILE, matrix.index[4:])}, description="{}?")
    sled(f"run {ONE_FILE} --modules sets.gmt --sparsity 1 --permutations 19 --no-report")
    sled(f"enrich sled_results --gene-sets sets.gmt {options}")


def test_names_stay_text_everywhere(study, unpainted):
    hostile_run(study[0], "--figure-format svg")
    page = Path("sled_results/report.html").read_text()
    assert page.count("<script") == 1
    assert all(escape(name) in page for name in HOSTILE)
    assert "&#39;=1+1" not in page
    figures = os.listdir("sled_results/figures")
    assert len(figures) == 2 * (4 * 6 + 4)
    assert all(re.fullmatch(r"[\w-]+\.(png|svg)", name) for name in figures)
    drawn = Path("sled_results/figures", next(name for name in figures if name.endswith("networks.svg"))).read_text()
    assert "$x^$" in drawn and "<script" not in drawn
    for path in Path("sled_results").glob("*.tsv"):
        assert not re.search(r"(^|\t)\"?=", path.read_text(), re.MULTILINE)
    assert {"'=1+1", "<script>x</script>", "a/../b"} <= set(table("genes").gene) & set(table("enrichment").gene_set)


def test_the_report_is_redrawn_from_the_folder_alone(study):
    sled(f"run {ONE_FILE} --permutations 19 --out first")
    sled(f"run {ONE_FILE} {QUICK}")
    assert not Path("sled_results/report.html").exists() and not Path("sled_results/figures").exists()
    os.remove("x.tsv")
    shutil.rmtree("sled_results/checkpoints")
    os.rename("sled_results", "moved")
    sled("report moved --figure-format pdf")
    page = Path("moved/report.html").read_text()
    assert page == Path("first/report.html").read_text()
    places = [page.index(text) for text in ("No significant difference", "<h2>Warnings", "do not report", "Annals of")]
    assert places == sorted(places)
    assert not re.search(r"(src|href)=\"(?!data:|#)", page)
    assert Path("moved/figures/01_all_heatmaps.pdf").exists()


@pytest.mark.parametrize(
    "options", ["--method max", "--relation covariance --whiten both", "--solver l0 --stop-after 2"]
)
def test_the_report_copes_with_every_kind_of_run(study, options):
    sled(f"run {ONE_FILE} --permutations 19 {options}")
    assert "We compared the co-expression of 12 genes" in Path("sled_results/report.html").read_text()


@pytest.mark.parametrize("name", ["run.json", "results.tsv", "genes.tsv", "figure_data.npz"])
@pytest.mark.parametrize("command", ["report sled_results", "enrich sled_results --gene-sets x.tsv"])
def test_a_damaged_folder_is_explained(study, name, command):
    refused(command, "no finished run")
    sled(f"run {ONE_FILE} {QUICK}")
    os.truncate(f"sled_results/{name}", 150)
    refused(command, name, "damaged")


def test_edges_are_the_changed_pairs():
    sled(f"run {LEUKEMIA} {MODULES} --select green --sparsity 0.3 {QUICK}")
    edges = table("edges")
    cases, controls = (frame.corr() for frame in leukemia("green"))
    np.testing.assert_allclose(edges.r_cases, [cases.loc[pair] for pair in zip(edges.source, edges.target)])
    top = table("genes").query("leverage > 0").gene
    lost = (controls.loc[top, top].abs() > 0.5) & (cases.loc[top, top].abs() <= 0.5)
    lost &= (cases.loc[top, top] - controls.loc[top, top]).abs() >= 0.3
    assert edges.difference.abs().min() >= 0.3
    assert (edges.interaction == "lost").sum() == lost.to_numpy().sum() / 2 > 0


def test_enrichment_agrees_with_fishers_exact_test(quick_figures):
    sled(f"run {LEUKEMIA} {MODULES} --select green --sparsity 0.3 {QUICK}")
    genes = table("genes")
    measured = leukemia()[0].columns
    rng = np.random.default_rng(0)
    sets = {f"random{number}": set(rng.choice(measured, 400)) for number in range(20)}
    sets["top"] = {*genes.gene[:12], "UNKNOWN"}
    write_gene_sets({name: sorted(members) for name, members in sets.items()})
    sled("enrich sled_results --gene-sets sets.gmt")
    enrichment = table("enrichment")
    assert len(enrichment) == 3 * 21 and enrichment.gene_set[0] == "top"
    for tier, rows in enrichment.groupby("tier"):
        chosen = genes.tier != "none" if tier == "both" else genes.tier == tier
        expected = [
            fisher_exact(pd.crosstab(chosen, genes.gene.isin(sets[name])), "greater").pvalue for name in rows.gene_set
        ]
        np.testing.assert_allclose(rows.p_value, expected, rtol=1e-8)
    np.testing.assert_allclose(enrichment.q_value, false_discovery_control(enrichment.p_value), rtol=1e-8)
    assert "<h2>Enrichment</h2>" in Path("sled_results/report.html").read_text()
    sled(f"run {LEUKEMIA} {MODULES} --select purple {QUICK} --force")
    assert not {"enrichment.tsv", "report.html"} & set(os.listdir("sled_results"))


def test_sets_that_are_nearly_the_same_are_shown_once(study):
    genes = list(study[0].index)
    write_gene_sets({"a": genes[:8], "b": genes[:7], "c": genes[6:]})
    output = sled(f"run {ONE_FILE} --modules sets.gmt {QUICK}")
    similar = table("modules").set_index("module").similar_to.dropna().to_dict()
    assert similar in ({"a": "b"}, {"b": "a"})
    assert output.out.count("(+1 similar)") == 1


def test_the_top_pair_is_the_first_edge_and_the_words_use_the_groups_names():
    files = f"--expression '{EXAMPLE}/expression.tsv.gz' --samples '{EXAMPLE}/discovery.tsv' {MODULES} --select black"
    output = sled(f"run {files} --group-column lineage --case T --control B {QUICK}")
    row = table("results").iloc[0]
    edge = table("edges").iloc[0]
    assert {row.pair_gene_1, row.pair_gene_2} == {edge.source, edge.target}
    assert "higher" not in output.out
    assert re.search(
        rf"is {row.mean_abs_r_cases:.2f} \(.*\) in T and {row.mean_abs_r_controls:.2f} \(.*\) in B", output.out
    )
