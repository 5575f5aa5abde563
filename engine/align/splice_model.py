"""What an alignment with introns scores: its letters and gaps, frameshifts, stop codons and splice sites.

Costs are kept in bits, and put into the matrix's units by its λ, so that they suit any matrix.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY, CODES, DNA, STOP
from ...core.arrays import I16, I32, U8
from ...core.errors import DataError, UsageError
from ...core.jit import vector as v
from ...core.jit.buffers import temporary
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import kernel
from ...stats.karlin import ungapped_parameters
from ...stats.scoring import Scheme
from ..common.translation import codon_table
from .damaged_codons import WHOLE

SHORTEST_INTRON = 20  # bases; hardly any spliceosome removes fewer
SPLICE_BITS = 7  # for an intron whose two sites are the consensus
NO_SITE_BITS = 16  # for an end that is no splice site; no site costs more
FRAMESHIFT_BITS = 12
STOP_CODON_BITS = 12
HIGHEST_COST = 30_000  # the costs of sites are added in 16 bits
HIGHEST_SCORE = 1 << 29  # with as much again for costs, cells stay within 32 bits

# The costs of A, C, G and T at each position: rounded log odds of the consensus that animals, plants and fungi share.
_NO = math.inf
DONOR_BITS = (  # AG|GTAAGT
    (0, 1, 1, 1),
    (1.5, 1.5, 0, 1.5),
    (_NO, _NO, 0, _NO),
    (_NO, 6, _NO, 0),
    (0, 3, 0.5, 3),
    (0, 1.5, 2, 1.5),
    (3, 3, 0, 3),
    (1, 1, 1, 0),
)
ACCEPTOR_BITS = (  # YYNCAG|G
    (0.5, 0, 1, 0),
    (0.5, 0, 1, 0),
    (0, 0, 0, 0),
    (3, 0, 6, 0.5),
    (0, _NO, _NO, _NO),
    (_NO, _NO, 0, _NO),
    (0.5, 0.5, 0, 0.5),
)
DONOR_LEAD, ACCEPTOR_LEAD = 2, 6  # positions before the junction
_LONGEST_SITE = 8


class SpliceModel(NamedTuple):
    scores: I32  # a row of CODES for each letter of the query
    letters: int  # in the alphabet
    step: int  # bases for each letter of the query
    codons: U8  # as from `codon_table`; empty for a transcript
    gap_open: int
    gap_extend: int
    frameshift: int
    splice: int  # an intron costs this and its two sites
    no_site: int
    donor_costs: I16  # a row of CODES for each position
    acceptor_costs: I16
    bit: float  # in the units of the scores


def splice_model(
    scheme: Scheme,
    genetic_code: int,
    frameshift: float | None = None,
    splice_cost: float | None = None,
    intron_cost: float | None = None,
) -> SpliceModel:
    """`genetic_code` is 0 for transcripts. `intron_cost` is that of an intron with no splice site at either end."""
    bit = math.log(2) / ungapped_parameters(scheme.matrix).lam

    def cost(given: float | None, usual: float) -> int:
        if given is not None and (given % 1 or given > HIGHEST_COST):
            raise UsageError(f"this spliced alignment needs whole costs up to {HIGHEST_COST:,}")
        return min(round(usual), HIGHEST_COST) if given is None else int(given)

    splice = cost(splice_cost, SPLICE_BITS * bit)
    no_site = (cost(intron_cost, splice + 2 * round(NO_SITE_BITS * bit)) - splice) // 2
    if no_site <= 0:
        raise UsageError(f"--intron-cost must be at least 2 above --splice-cost, which is {splice}")
    scores = scheme.matrix.scores.copy()
    if genetic_code:
        scores[:STOP, STOP] = -cost(None, STOP_CODON_BITS * bit)  # from STOP on, a query's letters are read from one
    return SpliceModel(
        scores=scores.ravel(),
        letters=len(scheme.matrix.alphabet.letters),
        step=WHOLE if genetic_code else 1,
        codons=codon_table(genetic_code) if genetic_code else np.empty(0, np.uint8),
        gap_open=cost(scheme.gap_open, 0),
        gap_extend=cost(scheme.gap_extend, 0),
        frameshift=cost(frameshift, FRAMESHIFT_BITS * bit) if genetic_code else HIGHEST_SCORE,
        splice=splice,
        no_site=no_site,
        donor_costs=_site_table(DONOR_BITS, bit, no_site),
        acceptor_costs=_site_table(ACCEPTOR_BITS, bit, no_site),
        bit=bit,
    )


def _site_table(bits: tuple[tuple[float, ...], ...], bit: float, no_site: int) -> I16:
    """An ambiguous base costs as much as the worst."""
    costs = np.minimum(np.rint(np.array(bits) * bit), no_site)
    table = costs.max(1, keepdims=True).repeat(CODES, 1)
    table[:, : DNA.standard] = costs
    return np.asarray(table.ravel(), np.int16)


def check_score_range(model: SpliceModel, name: str, length: int) -> None:
    """Of the longest query."""
    if length * (int(model.scores.max()) + model.gap_extend) > HIGHEST_SCORE:
        raise DataError(f"{name} is too long for a spliced alignment with these scores")


@kernel
def score_sites(bases: U8, table: I16, lead: int, no_site: int, costs: I16) -> None:
    """Fill in the cost of a junction before each base, and after the last. `costs` is padded by WIDEST."""
    padded = temporary(np.uint8, len(bases) + _LONGEST_SITE + WIDEST)
    padded[:] = BOUNDARY
    padded[lead : lead + len(bases)] = bases
    for at in range(0, len(bases) + 1, v.lanes(costs)):
        total = v.splat(costs, 0)
        for position in range(len(table) // CODES):
            total = v.add_saturated(total, v.lookup(table, position * CODES, v.load_as(costs, padded, at + position)))
        v.store(costs, at, v.minimum(total, no_site))
