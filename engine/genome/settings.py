"""What a user may ask of a genome alignment, and the limits that follow from the scoring and the genomes' sizes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES, DNA
from ...core.arrays import I64
from ...core.errors import UsageError
from ...stats.karlin import ungapped_parameters
from ...stats.matrices import default_gaps, load_matrix, match_mismatch
from ...stats.scoring import Scheme
from ..calibration import parameters_for
from ..joined import Joined

MATCH, MISMATCH = 2, -3
# In nats, so that they hold for any scoring.
GAPLESS_DROP, GAPPED_DROP, CHAIN_ALLOWANCE = 8.7, 62.0, 6.0
BASES_PER_CHANCE_ANCHOR = 200
COMPOSITION_SAMPLE = 1 << 20


@dataclass(frozen=True, kw_only=True)
class GenomeOptions:
    """Each field is the flag of the same name."""

    preset: str = "close"
    anchors: str | None = None
    matrix: str | None = None
    match: int | None = None
    mismatch: int | None = None
    gap_open: float | None = None
    gap_extend: float | None = None
    evalue: float = 0.01
    min_event: int = 500
    threads: int | None = None

    @property
    def anchor_kind(self) -> str:
        return self.anchors or ("spaced" if self.preset == "distant" else "minimizers")


def scheme_for(options: GenomeOptions) -> Scheme:
    paired = options.match is not None or options.mismatch is not None
    if options.matrix and paired:
        raise UsageError("give either --matrix or --match and --mismatch")
    if options.matrix or (options.preset == "distant" and not paired):
        matrix = load_matrix(options.matrix or "HOXD70")
    else:
        match = MATCH if options.match is None else options.match
        matrix = match_mismatch(match, MISMATCH if options.mismatch is None else options.mismatch)
    if matrix.alphabet is not DNA:
        raise UsageError(f"{matrix.name} scores proteins; genomes need a nucleotide matrix")
    usual = default_gaps(matrix)
    gap_open = usual[0] if options.gap_open is None else options.gap_open
    gap_extend = usual[1] if options.gap_extend is None else options.gap_extend
    if gap_open % 1 or gap_extend % 1 or gap_extend < 1 or max(gap_open, gap_extend) > 100_000:
        raise UsageError("gap costs must be whole numbers up to 100000, and --gap-extend at least 1")
    return Scheme(matrix, int(gap_open), int(gap_extend))


class Limits(NamedTuple):
    """Scores."""

    gapless_drop: int
    gapped_drop: int
    anchor: int
    chain: int
    alignment: int


def search_space(reference: Joined, query: Joined) -> float:
    return 2.0 * max(1, int(reference.sizes.sum())) * max(1, int(query.sizes.sum()))


def limits_for(scheme: Scheme, evalue: float, reference: Joined, query: Joined) -> Limits:
    """Genomes rich in the same bases match more by chance, so they need higher scores."""
    even, gapped = ungapped_parameters(scheme.matrix), parameters_for(scheme)
    skew = min(1.0, ungapped_parameters(scheme.matrix, _composition(query), _composition(reference)).lam / even.lam)
    space = search_space(reference, query)
    alignment = max(1.0, math.log(gapped.k * space) - math.log(evalue)) / (gapped.lam * skew)
    chance_anchors = max(1000, len(query.letters) / BASES_PER_CHANCE_ANCHOR)
    anchor = max(10.0, math.log(even.k * space / chance_anchors)) / (even.lam * skew)
    return Limits(
        round(GAPLESS_DROP / even.lam),
        round(GAPPED_DROP / even.lam),
        math.ceil(anchor),
        math.ceil(min(alignment, math.log(gapped.k * space + 1) / gapped.lam) - CHAIN_ALLOWANCE / even.lam),
        math.ceil(alignment),
    )


def _composition(genome: Joined) -> I64:
    """Of both strands."""
    counts = np.bincount(genome.letters[:: len(genome.letters) // COMPOSITION_SAMPLE | 1], minlength=CODES)
    counts[: DNA.standard] += counts[: DNA.standard][::-1] + 1
    counts[DNA.standard :] = 0
    return counts
