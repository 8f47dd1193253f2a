from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control

from tests.support import LEUKEMIA, MODULES, ONE_FILE, QUICK, load, refused, sled, table, write

SETS = {
    "blue": ["G0A", "G1A", "G2A", "G3A"],
    "grey60": ["G4A", "G5A", "G6A", "G7A"],
    "grey": ["G8A", "G9A", "G10A", "G11A"],
}
PAIRS = pd.DataFrame([(gene, name) for name, genes in SETS.items() for gene in genes], columns=["gene", "module"])
GMT = "".join("\t".join([name, "a set, of genes", *genes]) + "\n" for name, genes in SETS.items())
FILES = {
    "GMT": GMT,
    "GMT without descriptions": GMT.replace("a set, of genes", ""),
    "GMT described as module": GMT.replace("a set, of genes", "module"),
    "two columns": PAIRS.to_csv(index=False),
    "no header": PAIRS.to_csv(index=False, header=False, sep="\t"),
    "sets first, own header": PAIRS.iloc[:, ::-1].to_csv(index=False, header=["wgcna", "hgnc"]),
    "row numbers": PAIRS.to_csv(),
    "a named vector from R": PAIRS.set_index("gene").to_csv(header=["x"], index_label="", quoting=2),
    "write.table": PAIRS.set_index("gene").to_csv(index_label=False, sep=" "),
    "WGCNA's geneInfo": PAIRS.set_axis(["geneSymbol", "moduleColor"], axis=1).assign(LocusLinkID=7, GS=0.3).to_csv(),
}


@pytest.mark.parametrize("layout", FILES)
def test_each_layout_of_a_module_file_gives_the_same_sets(study, layout):
    found, _ = load(modules=write("sets.txt", FILES[layout]))
    assert {module.name: [found.genes[gene] for gene in module.genes] for module in found.modules} == SETS
    assert [bool(module.skipped) for module in found.modules] == [False, False, True]


@pytest.mark.parametrize(
    "text",
    ["G1A\nG2A\nG3A", "gene\nG1A\n\nG2A\nG3A\nG3A\n", "G1A,G2A,G3A", '"","x"\n"1","G1A"\n"2","G2A"\n"3","G3A"\n',
     "# list\nMy favourite genes\nG1A \n G2A\nG3A\n", "set\tna\tG1A\tG2A\tG3A\n",
     "gene,kME\nG1A,0.9\nG2A,0.8\nG3A,0.7\n"],
)  # fmt: skip
def test_each_layout_of_a_gene_list_gives_the_same_genes(study, text):
    found, notices = load(module=write("mine.txt", text))
    assert (found.genes, found.modules[0].name, notices.warnings) == (["G1A", "G2A", "G3A"], "mine", [])


def test_confused_or_repeated_sets_are_refused(study):
    refused(f"run {ONE_FILE} --modules {write('sets', GMT + GMT)}", "line 4", "'blue'")
    refused(f"run {ONE_FILE} --modules {write('sets', GMT)} --select bleu", "Did you mean 'blue'")
    refused(f"run {ONE_FILE} --module sets", "--modules")
    refused(f"run {ONE_FILE} --module {write('pairs', FILES['two columns'])}", "--modules")
    refused(f"run {ONE_FILE} --modules {write('list', PAIRS.gene.to_csv(index=False))}", "--module,")


def test_descriptions_reach_the_table_the_summary_and_the_report_through_shards(study):
    descriptions = {"blue": "B cell <activation>", "grey60": "https://example.org/grey60", "grey": "na"}
    write("sets.gmt", "".join("\t".join([name, descriptions[name], *genes]) + "\n" for name, genes in SETS.items()))
    sled(f"run {ONE_FILE} --modules sets.gmt --permutations 19 --report-modules 1 --shard 1/1")
    shown = sled("merge sled_results").out + Path("sled_results/report.html").read_text()
    assert table("modules").description.fillna("").tolist() == [descriptions["blue"], descriptions["grey60"], ""]
    assert "blue B cell <activation>" in shown
    assert "B cell &lt;activation&gt;" in shown
    assert "example.org" not in shown


def test_skipped_modules_keep_their_rows():
    output = sled(f"run {LEUKEMIA} {MODULES} --min-genes 36 --max-genes 100 {QUICK}")
    status = table("results").set_index("module").status
    assert "unassigned" in status["grey"]
    assert "too few" in status["purple"]
    assert "too many" in status["blue"]
    assert (status == "ok").sum() == table("modules").p_value.notna().sum() == 4
    assert len(table("modules")) == 11
    assert "--permutations 80" in output.err


def test_modules_tsv_follows_from_null_parquet():
    sled(f"run {LEUKEMIA} {MODULES} --max-genes 110 --sparsity 0.3,0.5 --whiten both --permutations 150 --no-report")
    null = pd.read_parquet("sled_results/null.parquet")
    results = table("results")
    modules = table("modules").dropna(subset="p_value")
    for module in modules.itertuples():
        wide = null[null.module == module.module].pivot(
            index="permutation", columns=["sparsity", "whitened"], values="statistic"
        )
        wide.loc[0] = results[results.module == module.module].set_index(["sparsity", "whitened"]).statistic
        smallest = wide.rank(ascending=False, method="max").min(axis=1)
        largest_z = ((wide - wide.mean()) / wide.std()).max(axis=1)
        wins_tie = (smallest == smallest[0]) & (largest_z >= largest_z[0])
        assert module.p_value == pytest.approx(((smallest < smallest[0]) | wins_tie).mean())
    np.testing.assert_allclose(modules.q_value, false_discovery_control(modules.p_value))
    assert (modules.p_fwer >= modules.p_value).all()
    assert set(modules.fwer_method) == {"westfall-young"}


def test_stopping_early_truncates_the_same_null():
    command = f"run {LEUKEMIA} {MODULES} --max-genes 110 --sparsity 0.5 --permutations 400 --no-report"
    sled(f"{command} --out full")
    assert "Holm" in sled(f"{command} --stop-after 15").err
    full = pd.read_parquet("full/null.parquet")
    results = table("results").dropna(subset="p_value")
    assert set(results.p_value_kind) == {"sequential", "monte-carlo"}
    for row in results.itertuples():
        hits = np.flatnonzero(full.statistic[full.module == row.module] >= row.statistic)
        expected = (hits[14] + 1, 15 / (hits[14] + 1)) if len(hits) >= 15 else (400, (len(hits) + 1) / 401)
        assert (row.permutations, row.p_value) == pytest.approx(expected)
    assert table("modules").dropna(subset="p_value").p_value.tolist() == results.p_value.tolist()
