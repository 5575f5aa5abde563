"""Gapped HSPs between the genomes, with their edit scripts, and scoring them again after a change."""

from typing import Any, NamedTuple

from ...core.alphabet import CODES
from ...core.arrays import U8, Records, record
from ...core.jit.kernel import inline, kernel
from ...stats.scoring import Scheme
from ..transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY
from .genomes import Coverage, GenomePair, ScoredLetters, cover, no_coverage, query_flags

ENDS = ("query_start", "query_end", "reference_start", "reference_end")
GENOME_HSP = record(*ENDS, "score", "script_start", "length")


class GenomeHsps(NamedTuple):
    table: Records
    scripts: U8  # an HSP's edit script is `length` operations from `script_start` on

    def script(self, hsp: Any) -> U8:
        return self.scripts[hsp["script_start"] : hsp["script_start"] + hsp["length"]]


class PairedBases(NamedTuple):
    coverage: Coverage  # the bases that face another; gaps do not count
    pairs: int
    identities: int


@inline
def script_of(hsps: GenomeHsps, hsp: Any) -> U8:
    """`GenomeHsps.script` for kernels."""
    return hsps.scripts[hsp.script_start : hsp.script_start + hsp.length]


@inline
def after_operation(operation: int, i: int, j: int) -> tuple[int, int]:
    """The positions in the query and the reference, one column on."""
    return (i if operation == SUBJECT_ONLY else i + 1), (j if operation == QUERY_ONLY else j + 1)


@inline
def drop_first_column(hsps: GenomeHsps, hsp: Any) -> None:
    operation = hsps.scripts[hsp.script_start]
    hsp.query_start, hsp.reference_start = after_operation(operation, hsp.query_start, hsp.reference_start)
    hsp.script_start += 1
    hsp.length -= 1


@inline
def drop_last_column(hsps: GenomeHsps, hsp: Any) -> None:
    hsp.length -= 1
    operation = hsps.scripts[hsp.script_start + hsp.length]
    if operation != SUBJECT_ONLY:
        hsp.query_end -= 1
    if operation != QUERY_ONLY:
        hsp.reference_end -= 1


@kernel
def cover_hsps(coverage: Coverage, table: Records) -> None:
    for row in range(len(table)):
        hsp = table[row]
        cover(coverage, hsp.query_start, hsp.query_end, hsp.reference_start, hsp.reference_end)


def rescore(hsps: GenomeHsps, genomes: GenomePair, scheme: Scheme) -> PairedBases:
    """Set each score from its edit script."""
    letters = ScoredLetters(genomes.query.both_strands, genomes.reference.letters, scheme.matrix.scores)
    paired = no_coverage(genomes)
    pairs, identities = _rescore(hsps, letters, int(scheme.gap_open), int(scheme.gap_extend), paired)
    return PairedBases(paired, pairs, identities)


@kernel
def _rescore(
    hsps: GenomeHsps, letters: ScoredLetters, gap_open: int, gap_extend: int, paired: Coverage
) -> tuple[int, int]:
    query, reference, scores = letters
    pairs = identities = 0
    for row in range(len(hsps.table)):
        hsp = hsps.table[row]
        script = script_of(hsps, hsp)
        i, j = hsp.query_start, hsp.reference_start
        score = 0
        previous = PAIR
        for column in range(len(script)):
            operation = script[column]
            if operation == PAIR:
                score += scores[query[i] * CODES + reference[j]]
                pairs += 1
                if query[i] == reference[j]:
                    identities += 1
                query_flags(paired, i, i + 1)[0] = 1
                paired.reference[j] = 1
            elif operation == previous:
                score -= gap_extend
            else:
                score -= gap_open + gap_extend
            i, j = after_operation(operation, i, j)
            previous = operation
        hsp.score = score
    return pairs, identities
