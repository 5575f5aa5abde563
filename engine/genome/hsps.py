"""Gapped HSPs between the genomes, with their CIGARs, and scoring them again after a change."""

from typing import Any, NamedTuple

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import I64, Records, record
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel
from ...stats.scoring import Scheme
from ..common.cigar import DELETION, INSERTION, KIND_BITS, MATCH, add_operations, cigar_of, kind_of, length_of
from .genomes import Coverage, GenomePair, ScoredLetters, cover, no_coverage

ENDS = ("query_start", "query_end", "reference_start", "reference_end")
GENOME_HSP = record(*ENDS, "score", "cigar_start", "cigar_end")
ONE_COLUMN = 1 << KIND_BITS  # of an operation's length


class GenomeHsps(NamedTuple):
    table: Records
    cigars: I64


class GenomeHspBuffers(NamedTuple):
    """Where a kernel writes HSPs."""

    table: Buffer
    cigars: Buffer

    def take(self) -> GenomeHsps:
        return GenomeHsps(self.table.take(), self.cigars.take())


def hsp_buffers() -> GenomeHspBuffers:
    return GenomeHspBuffers(Buffer(GENOME_HSP), Buffer(np.int64))


class PairedBases(NamedTuple):
    coverage: Coverage  # the bases that face another; gaps do not count
    pairs: int
    identities: int


@inline
def after_columns(kind: int, length: int, i: int, j: int) -> tuple[int, int]:
    """The positions in the query and the reference, so many columns of this kind further on."""
    return (i if kind == DELETION else i + length), (j if kind == INSERTION else j + length)


@inline
def starts_with_pair(hsp: Any, cigars: I64) -> bool:
    return kind_of(cigars[hsp.cigar_start]) == MATCH


@inline
def ends_with_pair(hsp: Any, cigars: I64) -> bool:
    return kind_of(cigars[hsp.cigar_end - 1]) == MATCH


@inline
def drop_first_column(hsp: Any, cigars: I64) -> None:
    """The CIGAR is changed in place."""
    first = hsp.cigar_start
    kind = kind_of(cigars[first])
    hsp.query_start, hsp.reference_start = after_columns(kind, 1, hsp.query_start, hsp.reference_start)
    cigars[first] -= ONE_COLUMN
    if not length_of(cigars[first]):
        hsp.cigar_start += 1


@inline
def drop_last_column(hsp: Any, cigars: I64) -> None:
    last = hsp.cigar_end - 1
    kind = kind_of(cigars[last])
    hsp.query_end, hsp.reference_end = after_columns(kind, -1, hsp.query_end, hsp.reference_end)
    cigars[last] -= ONE_COLUMN
    if not length_of(cigars[last]):
        hsp.cigar_end -= 1


@kernel
def add_hsp(hsp: Any, cigars: I64, out: GenomeHspBuffers) -> None:
    out.table.append(hsp)
    copy = out.table[len(out.table) - 1]
    copy.cigar_start = len(out.cigars)
    out.cigars.extend(cigar_of(hsp, cigars))
    copy.cigar_end = len(out.cigars)


@kernel
def join_to_last(hsp: Any, cigars: I64, out: GenomeHspBuffers) -> None:
    """Let the last HSP that was added run on through this one."""
    last = out.table[len(out.table) - 1]
    last.query_end, last.reference_end = hsp.query_end, hsp.reference_end
    last.score += hsp.score
    add_operations(out.cigars, last.cigar_start, cigar_of(hsp, cigars))
    last.cigar_end = len(out.cigars)


@kernel
def cover_hsps(coverage: Coverage, table: Records) -> None:
    for row in range(len(table)):
        hsp = table[row]
        cover(coverage, hsp.query_start, hsp.query_end, hsp.reference_start, hsp.reference_end)


def rescore(hsps: GenomeHsps, genomes: GenomePair, scheme: Scheme) -> PairedBases:
    """Set each score from its CIGAR."""
    letters = ScoredLetters(genomes.query.both_strands, genomes.reference.residues, scheme.matrix.scores)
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
        cigar = cigar_of(hsp, hsps.cigars)
        i, j = hsp.query_start, hsp.reference_start
        score = 0
        for k in range(len(cigar)):
            kind, length = kind_of(cigar[k]), length_of(cigar[k])
            if kind == MATCH:
                for offset in range(length):
                    score += scores[query[i + offset] * CODES + reference[j + offset]]
                    if query[i + offset] == reference[j + offset]:
                        identities += 1
                pairs += length
                cover(paired, i, i + length, j, j + length)
            else:
                score -= gap_open + length * gap_extend
            i, j = after_columns(kind, length, i, j)
        hsp.score = score
    return pairs, identities
