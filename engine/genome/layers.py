"""Laying pieces over both genomes, best first. A piece stays only for the bases that it adds to either."""

from typing import Any

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import I32, U8, Records, record
from ...core.kernel import inline, kernel
from ...stats.scoring import Scheme
from ..joined import Joined
from ..transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY
from .coverage import FEWEST_NEW, Covered, cover, nothing_covered, query_flags
from .pieces import ENDS, Pieces

# Which of a pair's bases no better piece has aligned.
NEW_IN_QUERY, NEW_IN_REFERENCE, NEW_IN_BOTH = 1, 2, 3
STRETCH = record(*ENDS, "novelty")


def lay_pieces(pieces: Pieces, reference: Joined, query: Joined, shortest: int) -> tuple[Pieces, Records]:
    """The pieces that stay, cut back to their new bases, and their long stretches of one novelty. Scores go stale."""
    table = pieces.table[np.argsort(-pieces.table["score"], kind="stable")]
    stretches = np.empty(len(pieces.steps) // shortest + 1, STRETCH)
    kept, count = _lay(Pieces(table, pieces.steps), nothing_covered(reference, query), shortest, stretches)
    return Pieces(table[:kept], pieces.steps), stretches[:count]


@kernel
def _lay(pieces: Pieces, covered: Covered, shortest: int, stretches: Records) -> tuple[int, int]:
    kept = count = 0
    for row in range(len(pieces.table)):
        piece = pieces.table[row]
        steps, i, j = pieces.steps[piece.steps : piece.steps + piece.length], piece.query_start, piece.reference_start
        first, last, new = (0, 0, 0), (0, 0, 0), 0  # each a column, a query position and a reference position
        began, latest, listed = (i, j), (i, j), count
        state = 0
        for column in range(len(steps) + 1):
            if column == len(steps) or steps[column] == PAIR:
                novelty = 0
                if column < len(steps):
                    novelty = NEW_IN_BOTH - query_flags(covered, i, i + 1)[0] - 2 * covered.reference[j]
                if novelty != state:
                    if state and min(latest[0] - began[0], latest[1] - began[1]) >= shortest:
                        _place(stretches[listed], began[0], latest[0], began[1], latest[1])
                        stretches[listed].novelty = state
                        listed += 1
                    state, began = novelty, (i, j)
                latest = i + 1, j + 1
                if novelty:
                    first, last, new = first if new else (column, i, j), (column + 1, i + 1, j + 1), new + 1
            if column < len(steps):
                i, j = i + (steps[column] != SUBJECT_ONLY), j + (steps[column] != QUERY_ONLY)
        if new >= min(FEWEST_NEW, len(steps)):
            _place(piece, first[1], last[1], first[2], last[2])
            piece.steps, piece.length = piece.steps + first[0], last[0] - first[0]
            cover(covered, first[1], last[1], first[2], last[2])
            pieces.table[kept] = pieces.table[row]
            kept, count = kept + 1, listed
    return kept, count


@inline
def _place(row: Any, query_start: int, query_end: int, reference_start: int, reference_end: int) -> None:
    row.query_start, row.query_end = query_start, query_end
    row.reference_start, row.reference_end = reference_start, reference_end


def rescore(pieces: Pieces, reference: Joined, query: Joined, scheme: Scheme) -> tuple[Covered, int, int]:
    """Set the scores. Returns the bases that are paired with another, the number of pairs, and of equal ones."""
    paired, gaps = nothing_covered(reference, query), (int(scheme.gap_open), int(scheme.gap_extend))
    return paired, *_rescore(pieces, query.both_strands, reference.letters, scheme.matrix.scores, *gaps, paired)


@kernel
def _rescore(
    pieces: Pieces, query: U8, reference: U8, scores: I32, gap_open: int, gap_extend: int, paired: Covered
) -> tuple[int, int]:
    pairs = equal = 0
    for row in range(len(pieces.table)):
        piece = pieces.table[row]
        i, j, score, previous = piece.query_start, piece.reference_start, 0, PAIR
        for column in range(piece.steps, piece.steps + piece.length):
            step = pieces.steps[column]
            if step == PAIR:
                score += scores[query[i] * CODES + reference[j]]
                pairs, equal = pairs + 1, equal + (query[i] == reference[j])
                query_flags(paired, i, i + 1)[0] = paired.reference[j] = 1
            else:
                score -= gap_extend + (gap_open if step != previous else 0)
            i, j, previous = i + (step != SUBJECT_ONLY), j + (step != QUERY_ONLY), step
        piece.score = score
    return pairs, equal
