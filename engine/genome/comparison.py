"""Two genomes, aligned: anchors, chains, pieces, layers, bridges."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import U8, Records
from ...core.errors import DataError
from ...core.kernel import kernel
from ...core.threads import Workers
from ...stats.evalues import bit_score, classic_evalue
from ...stats.karlin import Parameters
from ..calibration import parameters_for
from ..hits import ALIGNMENT, Hits
from ..joined import Joined
from ..transcript import Lettering, describe, lettering
from .anchors import find_anchors
from .bridges import bridge
from .chains import chain_anchors
from .events import find_events
from .layers import lay_pieces, rescore
from .pieces import Pieces, grow_chains
from .settings import GenomeOptions, limits_for, scheme_for, search_space

STAGES = 2
MOST_LETTERS = (1 << 32) - 1


class Totals(NamedTuple):
    """A base is aligned if it is paired with another; gaps do not count."""

    reference_aligned: int
    query_aligned: int
    pairs: int
    identities: int


class Comparison:
    def __init__(
        self,
        reference: Joined,
        query: Joined,
        options: GenomeOptions,
        advance: Callable[[float], None] = lambda _: None,
    ) -> None:
        """`advance` is told of progress, which adds up to about STAGES."""
        if len(reference.letters) > MOST_LETTERS:
            raise DataError(f"the reference is larger than the limit of {MOST_LETTERS:,} bases")
        self.reference, self.query = reference, query
        self.scheme = scheme = scheme_for(options)
        self._parameters = parameters_for(scheme)
        limits = limits_for(scheme, options.evalue, reference, query)
        with Workers(options.threads) as workers:
            anchors = find_anchors(options.anchor_kind, reference, query, scheme.matrix, limits, workers, advance)
            chains = chain_anchors(anchors, reference, query, scheme, limits.chain)
            pieces = grow_chains(chains, reference, query, scheme, limits, workers, advance)
        pieces, self._stretches = lay_pieces(pieces, reference, query, options.min_event)
        rescore(pieces, reference, query, scheme)
        pieces = bridge(pieces, reference, query, scheme)
        rescore(pieces, reference, query, scheme)
        self.pieces = Pieces(pieces.table[pieces.table["score"] >= limits.alignment], pieces.steps)

    @cached_property
    def totals(self) -> Totals:
        paired, pairs, identities = rescore(self.pieces, self.reference, self.query, self.scheme)
        return Totals(int(np.count_nonzero(paired.reference)), int(np.count_nonzero(paired.query)), pairs, identities)

    @cached_property
    def events(self) -> Records:
        return find_events(self._stretches, self.reference, self.query)

    def hits(self) -> Iterator[Hits]:
        """For each query sequence: the reference sequences by their best alignment, and their alignments by score."""
        table, steps = self.pieces
        query, reference = self.query, self.reference
        owners, subjects = query.number_at(table["query_start"]), reference.number_at(table["reference_start"])
        pairs, which = np.unique(owners * len(reference) + subjects, return_inverse=True)
        best = np.zeros(len(pairs), np.int64)
        np.maximum.at(best, which, table["score"])
        order = np.lexsort((-table["score"], subjects, -best[which], owners))
        table, owners, subjects = table[order], owners[order], subjects[order]

        rows = np.zeros(len(table), ALIGNMENT)
        minus = table["query_start"] >= len(query.letters)
        rows["subject"], rows["query_frame"], rows["subject_frame"] = subjects, 1, np.where(minus, -1, 1)
        rows["query_start"], rows["query_end"] = (
            query.forward(table["query_start"], table["query_end"]) - query.starts[owners]
        )
        rows["subject_start"] = table["reference_start"] - reference.starts[subjects]
        rows["subject_end"] = table["reference_end"] - reference.starts[subjects]
        steps = steps.copy()
        for start, length in table[["steps", "length"]][minus].tolist():
            steps[start : start + length] = steps[start : start + length][::-1]
        pair = query.letters, reference.both_strands
        style, space = lettering(self.scheme.matrix), search_space(reference, query)
        bounds = owners.searchsorted(np.arange(len(query) + 1))
        for number in range(len(query)):
            own = slice(bounds[number], bounds[number + 1])
            text = np.empty(3 * table["length"][own].sum(), np.uint8)
            _describe_each(Pieces(table[own], steps), pair, style, self._parameters, space, rows[own], text)
            yield Hits(query.record(number), reference, rows[own], text)


@kernel
def _describe_each(
    pieces: Pieces, pair: tuple[U8, U8], style: Lettering, parameters: Parameters, space: float, rows: Records, text: U8
) -> None:
    """A piece on the query's minus strand comes with its steps reversed, and moves to the reference's as in BLAST."""
    query, reference = pair
    at = 0
    for k in range(len(rows)):
        piece = pieces.table[k]
        steps, i, j = pieces.steps[piece.steps : piece.steps + piece.length], piece.query_start, piece.reference_start
        if i >= len(query):
            i, j = 2 * len(query) - piece.query_end, len(reference) - piece.reference_end
        at = describe(steps, query[i:], reference[j:], style, rows[k], text, at)
        rows[k].score, rows[k].bits = piece.score, bit_score(float(piece.score), parameters)
        rows[k].evalue = classic_evalue(float(piece.score), space, parameters)
