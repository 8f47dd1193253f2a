"""Which modules, genes and sets `sled enrich` compares."""

import shutil

import pytest
from scipy.stats import false_discovery_control, fisher_exact

from sled_cli import sled_test
from sled_cli.commands import enrich
from tests.commands.studies import gene_names, two_groups
from tests.support import refused, sled, table, write

COMMAND = "enrich run --gene-sets sets.gmt --no-report"
MODULES = {"changed": gene_names(range(10)), "same": gene_names(range(10, 20))}
SETS = {
    "tied": gene_names(range(4)),
    "across": gene_names([0, 7, 8, 9, 10, 11, 12]),
    "small": [*gene_names([1, 2]), "unmeasured"],
}


def write_sets(sets):
    write("sets.gmt", "".join("\t".join([name, f"about {name}", *genes]) + "\n" for name, genes in sets.items()))


@pytest.fixture(scope="module")
def saved_screen(tmp_path_factory):
    result = sled_test(*two_groups(n_samples=30, n_genes=20), modules=MODULES, sparsity=0.6, permutations=99)
    return result.save(tmp_path_factory.mktemp("screen"), no_report=True)


@pytest.fixture
def screen(saved_screen):
    shutil.copytree(saved_screen, "run")
    write_sets(SETS)


def test_each_module_is_its_own_background_and_a_set_counts_only_its_genes_there(screen):
    errors = sled(COMMAND).err
    rows = table("enrichment", "run").query("tier == 'primary'").fillna({"genes": ""})
    assert set(zip(rows.module, rows.gene_set)) == {("changed", "tied"), ("changed", "across"), ("same", "across")}
    genes = table("genes", "run")
    for row in rows.itertuples():
        background = genes[genes.module == row.module]
        in_set = background.gene.isin(SETS[row.gene_set])
        in_tier = background.tier == "primary"
        counts = [[sum(in_set & in_tier), sum(in_set & ~in_tier)], [sum(~in_set & in_tier), sum(~in_set & ~in_tier)]]
        assert (row.set_size, row.tier_size, row.background_size) == (in_set.sum(), in_tier.sum(), 10)
        assert row.genes == ",".join(background.gene[in_set & in_tier])
        assert row.fold_enrichment == pytest.approx(in_set[in_tier].mean() / in_set.mean())
        assert row.p_value == pytest.approx(fisher_exact(counts, alternative="greater").pvalue)
        assert row.description == f"about {row.gene_set}"
    every_row = table("enrichment", "run")
    assert every_row.q_value.tolist() == pytest.approx(false_discovery_control(every_row.p_value))
    assert "Not significant: 'same'." in errors


def test_select_and_min_genes_choose_the_modules_and_the_sets(screen):
    errors = sled(f"{COMMAND} --select changed --min-genes 2").err
    rows = table("enrichment", "run")
    assert set(rows.module) == {"changed"}
    assert set(rows.gene_set) == set(SETS)
    assert "Not significant" not in errors


def test_a_large_screen_is_cut_to_its_best_modules(screen, monkeypatch):
    monkeypatch.setattr(enrich, "MOST_MODULES", 1)
    assert "Using the 1 modules with the smallest p-values" in sled(COMMAND).err
    assert set(table("enrichment", "run").module) == {"changed"}


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--select other", "did not test 'other'. It has 'changed', 'same'"),
        ("--min-genes 5", "no set has 5 or more of the tested genes"),
    ],
)
def test_an_unknown_module_or_no_usable_set_is_refused(screen, flags, reason):
    refused(f"{COMMAND} {flags}", reason)


def test_a_run_that_names_no_genes_is_refused():
    sled_test(*two_groups(), method="max", permutations=9).save("run", no_report=True)
    write_sets(SETS)
    refused(COMMAND, "genes.tsv names no genes")


def test_sets_of_symbols_find_the_runs_probes():
    for name, group in zip(("cases", "controls"), two_groups()):
        probes = group.T.set_axis([f"{number}_at" for number in range(10)])
        probes.insert(0, "Gene Symbol", ["AAA1", "AAA1", "BBB2", "CCC3", *[None] * 6])
        probes.to_csv(f"{name}.tsv", sep="\t", index_label="ID_REF")
    sled_test("cases.tsv", "controls.tsv", sparsity=0.6, permutations=9).save("run", no_report=True)
    write_sets({"tied": ["AAA1", "BBB2", "CCC3", "NA"]})
    sled(COMMAND)
    row = table("enrichment", "run").iloc[0]
    assert row.set_size == 4
    assert set(row.genes.split(",")) == {"0_at", "1_at", "2_at", "3_at"}


def test_unassigned_genes_are_neither_a_set_nor_a_module_unless_they_are_selected():
    modules = {"blue": MODULES["changed"], "grey": MODULES["same"]}
    result = sled_test(*two_groups(n_genes=20), modules=modules, select=["blue", "grey"], permutations=9)
    result.save("run", no_report=True)
    write_sets(SETS | {"grey": gene_names(range(20))})
    assert "Left out 'grey'" in sled(COMMAND).err
    assert "grey" not in {*table("enrichment", "run").module, *table("enrichment", "run").gene_set}
    sled(f"{COMMAND} --select grey")
    assert set(table("enrichment", "run").module) == {"grey"}
