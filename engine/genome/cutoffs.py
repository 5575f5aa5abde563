"""The X-drops and lowest scores of each stage, from the scoring and the genomes' sizes (Karlin and Altschul 1990)."""

import math
from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES, DNA
from ...core.arrays import I64
from ...stats.karlin import ungapped_parameters
from ...stats.scoring import Scheme
from ..calibration import parameters_for
from ..common.whole_input import WholeInput
from .genomes import GenomePair

# In nats, so that they hold for any scoring.
UNGAPPED_XDROP = 8.7  # with HOXD70, about LASTZ's 910
GAPPED_XDROP = 62.0  # with +2/-3, it crosses a gap of some 45 bases; gap filling deals with longer ones
CHAIN_ALLOWANCE = 6.0  # a chain may fall this far short of significance, since extension adds to its score

# Chance anchors cost chaining time, so their number is held in proportion to the query.
BASES_PER_CHANCE_ANCHOR = 200
MIN_CHANCE_ANCHORS = 1000  # so few cost nothing, and small genomes gain weaker anchors
MIN_ANCHOR_NATS = 10.0  # about 8 identical bases; less would make every seed hit an anchor
COMPOSITION_SAMPLE = 1 << 20  # bases, which give each frequency to about 0.1%


class GenomeCutoffs(NamedTuple):
    """In raw scores."""

    ungapped_xdrop: int
    gapped_xdrop: int
    anchor: int
    chain: int
    alignment: int


def cutoffs_for(scheme: Scheme, evalue: float, genomes: GenomePair) -> GenomeCutoffs:
    ungapped = ungapped_parameters(scheme.matrix)
    gapped = parameters_for(scheme)
    space = genomes.search_space

    # Genomes rich in the same bases match more by chance, so they need higher scores.
    actual = ungapped_parameters(scheme.matrix, _composition(genomes.query), _composition(genomes.reference))
    skew = min(1.0, actual.lam / ungapped.lam)

    chance_anchors = max(MIN_CHANCE_ANCHORS, genomes.query.total_letters / BASES_PER_CHANCE_ANCHOR)
    anchor = max(MIN_ANCHOR_NATS, math.log(ungapped.k * space / chance_anchors)) / (ungapped.lam * skew)
    alignment = max(1.0, math.log(gapped.k * space) - math.log(evalue)) / (gapped.lam * skew)
    expected_once = math.log(gapped.k * space + 1) / gapped.lam
    chain = min(alignment, expected_once) - CHAIN_ALLOWANCE / ungapped.lam
    return GenomeCutoffs(
        ungapped_xdrop=round(UNGAPPED_XDROP / ungapped.lam),
        gapped_xdrop=round(GAPPED_XDROP / ungapped.lam),
        anchor=math.ceil(anchor),
        chain=math.ceil(chain),
        alignment=math.ceil(alignment),
    )


def _composition(genome: WholeInput) -> I64:
    """The count of each base on both strands, with one pseudocount."""
    stride = len(genome.residues) // COMPOSITION_SAMPLE | 1
    counts = np.bincount(genome.residues[::stride], minlength=CODES)
    complements = counts[: DNA.standard][::-1]
    counts[: DNA.standard] += complements + 1
    counts[DNA.standard :] = 0
    return counts
