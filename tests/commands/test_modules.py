"""Which genes `sled modules` uses, and how it names and describes what it finds."""

import numpy as np
import pandas as pd
import pytest

from sled_cli import DataError, SledError, SledWarning, sled_modules
from tests.commands.studies import TWO_FILES, gene_names, tie, two_groups, write_groups
from tests.support import sled, table


def with_modules(*modules, n_genes, strength=3):
    """Both groups share the modules."""
    groups = two_groups(tied=[], n_samples=40, n_genes=n_genes)
    for seed, group in enumerate(groups):
        for genes in modules:
            tie(group, genes, strength, seed)
    return groups


def test_top_genes_are_the_most_variable_within_the_groups_and_keep_their_order():
    cases, controls = two_groups(tied=[])
    for group in (cases, controls):
        group[["g8", "g2", "g5"]] *= [9, 3, 6]
    cases["g0"] += 100
    assert sled_modules(cases, controls, top_genes=3, min_size=3).gene.tolist() == ["g2", "g5", "g8"]


def test_a_larger_group_counts_for_more_in_a_genes_variance():
    cases, controls = two_groups(tied=[], n_samples=40, n_genes=4)
    cases = cases[:5] / cases[:5].std() * [10, 10, 4, 1]
    controls = controls / controls.std() * [10, 10, 1, 3]
    assert sled_modules(cases, controls, top_genes=3, min_size=3).gene.tolist() == ["g0", "g1", "g3"]


@pytest.mark.parametrize(
    ("options", "error", "reason"),
    [
        ({"min_size": 11}, DataError, "10 usable genes, fewer than --min-size 11"),
        ({"min_size": 5, "top_genes": 4}, DataError, "4 usable genes, fewer than --min-size 5"),
        ({"min_size": 5, "memory": "400M"}, SledError, "A network of 10 genes needs about 500 MB"),
    ],
)
def test_too_few_genes_or_too_little_memory_is_refused(options, error, reason):
    with pytest.raises(error, match=reason):
        sled_modules(*two_groups(), **options)


def test_noise_has_no_module_and_is_told_so():
    with pytest.warns(SledWarning, match="No module was found"):
        genes = sled_modules(*two_groups(tied=[], n_samples=60, n_genes=20), min_size=10)
    assert set(genes.module) == {"grey"}
    assert genes.membership.isna().all()


@pytest.mark.parametrize(("network", "together"), [("unsigned", True), ("signed", False)])
def test_opposed_genes_share_a_module_only_in_an_unsigned_network(network, together):
    groups = with_modules(range(12), range(12, 18), n_genes=24)
    for group in groups:
        group.iloc[:, :6] *= -1
    modules = sled_modules(*groups, min_size=5, network=network).module
    assert modules[:6].nunique() == modules[6:12].nunique() == 1
    assert "grey" not in set(modules[:12])
    assert (modules[0] == modules[6]) == together


def test_modules_are_numbered_once_the_colours_run_out():
    groups = with_modules(*np.arange(120).reshape(30, 4), n_genes=120, strength=9)
    names = set(sled_modules(*groups, min_size=3, power=6).module)
    assert len(names) == 30
    assert {name for name in names if not name.isalpha()} == {"module29", "module30"}


def test_hubs_are_the_ten_genes_closest_to_each_eigengene_largest_module_first(blank_figures):
    groups = with_modules(range(6), range(6, 20), n_genes=26)
    for group in groups:
        group.iloc[:, 6:10] *= -1
    write_groups(*groups)
    sled(f"modules {TWO_FILES} --min-size 5 --out .")
    hubs = table("hub_genes", ".")
    assert hubs.module.tolist() == ["turquoise"] * 10 + ["blue"] * 6
    assert hubs.n_genes.tolist() == [14] * 10 + [6] * 6
    assert hubs["rank"].tolist() == [*range(1, 11), *range(1, 7)]
    pooled = pd.concat([(group - group.mean()) / group.std() for group in groups])[gene_names(range(6, 20))]
    eigengene = pooled @ np.linalg.eigh(pooled.corr())[1][:, -1]
    closest = pooled.corrwith(eigengene).abs().nlargest(10)
    assert hubs.gene[:10].tolist() == closest.index.tolist()
    np.testing.assert_allclose(hubs.membership[:10].abs(), closest)


def test_a_batch_that_is_regressed_out_of_one_group_makes_no_module(blank_figures):
    values, _ = two_groups(tied=[], n_samples=60, n_genes=20)
    sheet = pd.DataFrame({"batch": ["u", "v"] * 30}, index=values.index)
    values.iloc[::2, :10] += 8
    values.to_csv("x.csv")
    sheet.to_csv("sheet.csv")
    command = "modules --expression x.csv --samples sheet.csv --min-size 8 --power 6"
    sled(f"{command} --out plain")
    sled(f"{command} --covariates batch --out adjusted")
    assert set(table("gene_modules", "plain").module[:10]) == {"turquoise"}
    assert set(table("gene_modules", "adjusted").module) == {"grey"}
