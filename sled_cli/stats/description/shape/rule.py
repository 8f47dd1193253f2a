"""Names the shape that the evidence bears out, or none.

The constants were set on changes planted in thyroid samples. docs/power.md has how they do on other studies.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sled_cli.stats.description.shape.evidence import Block, Evidence

# The whole module changed in strength if it has this z-score, agreement and proportion.
WHOLE_Z = 2.0
WHOLE_AGREEMENT = 0.8
WHOLE_PROPORTION = 0.12
# New factors help the genes to explain each other too. So with this many times the breadth, it needs more proportion.
MUCH_REWIRED = 2.0
PROPORTION_IF_REWIRED = 0.25
# Some genes, a pair or a part then stand out from that change only with this many times its squared z-score.
BEYOND_THE_WHOLE = 2.5
# Blocks always rise a little with the whole, so a part needs this much evidence too.
PART_BEYOND_THE_WHOLE = 50
# The whole changed without the genes of a narrow shape too, if it keeps this share of its z-score.
SHARE_IN_THE_REST = 0.6
# With this z-score and proportion, the whole is most of the change, whatever else there is.
DOMINANT_Z = 3.0
DOMINANT_PROPORTION = 0.6
# A block is named from the first of these z-scores, and stands in the way of a narrower shape from the second.
CLEAR_BLOCK = 3.5
RIVAL_BLOCK = 1.5
LEAST_EVIDENCE = 4.0
# A part has at most this share of the genes, and at most so many.
PART_SHARE = 1 / 2
LARGEST_PART = 45
# A shape is named if it has this share of a wider one's evidence. The wider one always sees some of it.
SHARE_OF_WIDER = 0.75
SHARE_OF_ALL_FOR_GENES = 0.3
# A breadth of this many times the z-score of the block of all genes means that one pattern cannot be the whole change.
SEVERAL_PATTERNS = 1.2
# One pattern is diffuse if its best third has at most the first share of the evidence, and a part from the second.
DIFFUSE_THIRD = 0.33
PART_THIRD = 0.4
# Any other change is diffuse from one of these z-scores. The second serves only from so many genes.
DIFFUSE_BREADTH = 4.0
DIFFUSE_RESHAPING = 4.0
LARGE_MODULE = 25
# Genes get one word if those that it fits have this share of their evidence. Each is named from this evidence.
ONE_DIRECTION = 2 / 3
NAMED_GENE = 2.0


class Shape(NamedTuple):
    pattern: str  # as in modules.tsv
    genes: tuple[int, ...] = ()  # those that it is about, the clearest first

    @property
    def is_of_links(self) -> bool:
        """Whether it is about the correlations among its genes, and not about their ties to the others."""
        return self.pattern in ("pair", "part")


UNCLEAR = Shape("unclear")


# The evidence in the module without some of its genes, or None if too few are left.
Without = Callable[[tuple[int, ...]], Evidence | None]


def shape_of(evidence: Evidence, strength_change: float, without: Without) -> Shape:
    """`strength_change` is the cases' mean |r| less the controls'. It must bear out `weaker` or `stronger`."""
    narrow, weight = _narrow_shape(evidence)
    is_borne_out = evidence.whole.z_score * strength_change < 0
    seems_whole = is_borne_out and _is_of_the_whole(evidence, narrow, weight)
    if narrow and not seems_whole and _outweighs_breadth(weight, evidence):
        return narrow
    # A few genes that changed also change their partners' links, so the rest of the module decides.
    if narrow and narrow.genes:
        rest = without(narrow.genes)
        if rest is None or (_is_quiet(rest, weight) and not (seems_whole and _moves_too(rest, evidence))):
            return narrow
    if is_borne_out and _is_of_the_whole(evidence, None, 0):
        return Shape("weaker" if strength_change < 0 else "stronger")
    return _wide_shape(evidence)


def _outweighs_breadth(weight: float, evidence: Evidence) -> bool:
    """If not, a narrow shape may be only the clearest piece of a change in most genes."""
    return weight >= max(evidence.breadth, 0) ** 2


def _is_quiet(rest: Evidence, weight: float) -> bool:
    return _outweighs_breadth(weight, rest) and rest.breadth < DIFFUSE_BREADTH


def _moves_too(rest: Evidence, evidence: Evidence) -> bool:
    """Whether the module's strength changed without a narrow shape's genes as well."""
    return rest.whole.z_score / evidence.whole.z_score >= SHARE_IN_THE_REST


def _is_of_the_whole(evidence: Evidence, narrow: Shape | None, weight: float) -> bool:
    whole = evidence.whole
    strength = abs(whole.z_score)
    if strength >= DOMINANT_Z and whole.proportion >= DOMINANT_PROPORTION:
        return True
    if strength < WHOLE_Z or whole.agreement < WHOLE_AGREEMENT or whole.proportion < WHOLE_PROPORTION:
        return False
    if evidence.breadth > MUCH_REWIRED * strength and whole.proportion < PROPORTION_IF_REWIRED:
        return False
    if narrow and narrow.pattern == "part" and weight < PART_BEYOND_THE_WHOLE:
        return True
    return weight < BEYOND_THE_WHOLE * strength**2


def _narrow_shape(evidence: Evidence) -> tuple[Shape | None, float]:
    """Some genes, a pair or a part, with its evidence, if one of them accounts for the change."""
    pair = evidence.blocks[0]
    part = _best_part(evidence)
    of_genes = float(evidence.of_genes.sum())
    of_part = _as_rival(part)
    of_all = _as_rival(evidence.blocks[-1])
    of_blocks = max(_if_clear(pair), SHARE_OF_WIDER * _if_clear(part), SHARE_OF_ALL_FOR_GENES * of_all)
    if of_genes >= max(LEAST_EVIDENCE, of_blocks):
        return _shape_of_genes(evidence), of_genes
    if _if_clear(pair) > SHARE_OF_WIDER * max(of_part, of_all, 0):
        return Shape("pair", tuple(pair.genes.tolist())), pair.evidence
    if part and _if_clear(part) > SHARE_OF_WIDER * max(of_all, 0):
        return Shape("part", tuple(part.genes.tolist())), part.evidence
    return None, 0.0


def _if_clear(block: Block | None) -> float:
    return block.evidence if block and block.z_score >= CLEAR_BLOCK else 0.0


def _as_rival(block: Block | None) -> float:
    return block.evidence if block and block.z_score >= RIVAL_BLOCK else 0.0


def _best_part(evidence: Evidence) -> Block | None:
    """That with the largest z-score. A larger block can have more evidence for genes that only fit the noise."""
    largest = min(PART_SHARE * len(evidence.of_genes), LARGEST_PART)
    parts = [block for block in evidence.blocks[1:] if len(block.genes) <= largest]
    return max(parts, key=lambda part: part.z_score, default=None)


def _shape_of_genes(evidence: Evidence) -> Shape:
    ties = evidence.ties
    weights = evidence.of_genes
    fell = ties.cases < ties.controls
    kinds = {
        "genes_reversed": ties.are_reversed,
        "genes_left": fell & ~ties.are_reversed,
        "genes_joined": ~fell & ~ties.are_reversed,
    }
    clearest_first = np.argsort(-weights, kind="stable").tolist()
    for pattern, fits in kinds.items():
        if weights[fits].sum() >= ONE_DIRECTION * weights.sum():
            least = min(NAMED_GENE, weights[fits].max())
            return Shape(pattern, tuple(gene for gene in clearest_first if fits[gene] and weights[gene] >= least))
    return UNCLEAR


def _wide_shape(evidence: Evidence) -> Shape:
    """One new pattern may still lie mostly in a part, as when some genes split off together."""
    of_all = evidence.blocks[-1]
    if of_all.z_score >= CLEAR_BLOCK and evidence.breadth < SEVERAL_PATTERNS * of_all.z_score:
        third = [block for block in evidence.blocks if len(block.genes) <= max(len(of_all.genes) // 3, 2)][-1]
        if third.evidence <= DIFFUSE_THIRD * of_all.evidence:
            return Shape("diffuse")
        if third.evidence >= PART_THIRD * of_all.evidence and len(third.genes) > 2:
            return Shape("part", tuple(third.genes.tolist()))
        return UNCLEAR
    if evidence.breadth >= DIFFUSE_BREADTH:
        return Shape("diffuse")
    # In a large module, a new factor is among those that the residuals are free of, and no block shows it.
    is_large = len(evidence.of_genes) >= LARGE_MODULE
    if is_large and evidence.reshaping >= DIFFUSE_RESHAPING and evidence.of_genes.sum() < LEAST_EVIDENCE:
        return Shape("diffuse")
    return UNCLEAR
