"""A finding's pattern in words, about the cases, with the figures that bear it out. It is the column `view`."""

from typing import Any, NamedTuple

from sled_cli.stats.description.change import Links
from sled_cli.stats.description.effect_sizes import EffectSizes

NUMBERS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
GENE_VERBS = {
    "genes_left": "left the module",
    "genes_joined": "joined the module",
    "genes_reversed": "reversed against the module",
}
# Stands for the pattern of an older result, which has none. It is never stored.
OF_TOP_GENES = "top_genes"
# For a table's cell.
BRIEFLY = {
    "weaker": "weaker in {cases}",
    "stronger": "stronger in {cases}",
    "genes_left": "genes left in {cases}",
    "genes_joined": "genes joined in {cases}",
    "genes_reversed": "genes reversed",
    "pair": "one pair",
    "part": "a part rewired",
    "diffuse": "diffuse",
    "unclear": "unclear",
    OF_TOP_GENES: "top genes {change} in {cases}",
}
# A sentence gives the ties of so many genes, and the names of so many in a part.
MOST_TIES = 3
MOST_NAMES = 6
# Above this, two decimals could hide a large change.
NEARLY_ONE = 0.95


class ShapeFigures(NamedTuple):
    """Of the genes that a shape is about."""

    ties: list[tuple[float, float]]  # each one's, in the controls and in the cases
    links: Links | None = None  # among them, for a pair or a part


def shape_text(pattern: str, genes: list[str], figures: ShapeFigures, sizes: EffectSizes) -> str:
    strength = _from_to(sizes.mean_abs_r_controls, sizes.mean_abs_r_cases)
    if pattern == "weaker":
        return f"the whole module weakened: mean |r| fell {strength}"
    if pattern == "stronger":
        return f"the whole module tightened: mean |r| rose {strength}"
    if pattern in GENE_VERBS:
        return f"at least {_so_many_genes(len(genes))} {GENE_VERBS[pattern]}: {_ties_text(genes, figures)}"
    if pattern == "pair":
        assert figures.links
        r = _from_to(figures.links.in_controls, figures.links.in_cases)
        return f"one pair of genes changed: the r of {genes[0]} and {genes[1]} went {r}"
    if pattern == "part":
        assert figures.links
        names = ", ".join(genes[:MOST_NAMES]) + (" and others" if len(genes) > MOST_NAMES else "")
        return (
            f"a part of the module was rewired, of about {len(genes)} genes ({names}): on average, r moved by "
            f"{figures.links.shift:.2f} among them and by {figures.links.shift_outside:.2f} with the rest, "
            f"against {figures.links.shift_elsewhere:.2f} among the rest"
        )
    if pattern == "diffuse":
        return f"links between genes changed throughout the module, and not only in strength: mean |r| went {strength}"
    return "the shape of the change is unclear"


def top_genes_text(test: Any) -> str:
    """From a row of results.tsv that has a `change`."""
    change = "changed in mixed ways" if test.change == "mixed" else f"are {test.change}"
    r = _from_to(test.pair_r_controls, test.pair_r_cases)
    return f"the top genes' correlations {change}: the r of {test.pair_gene_1} and {test.pair_gene_2} went {r}"


def _from_to(in_controls: float, in_cases: float) -> str:
    if min(abs(in_controls), abs(in_cases)) > NEARLY_ONE:
        return f"from {in_controls:.3f} to {in_cases:.3f}"
    return f"from {two_places(in_controls)} to {two_places(in_cases)}"


def two_places(value: float) -> str:
    return f"{value:.2f}".replace("-0.00", "0.00")


def _so_many_genes(count: int) -> str:
    if count == 1:
        return "one gene"
    return f"{NUMBERS[count - 1] if count <= len(NUMBERS) else count} genes"


def _ties_text(genes: list[str], figures: ShapeFigures) -> str:
    first, *others = zip(genes[:MOST_TIES], figures.ties)
    clauses = [f"the tie of {first[0]} went {_from_to(*first[1])}"]
    clauses += [f"that of {gene} {_from_to(*ties)}" for gene, ties in others]
    return ", ".join(clauses)
