"""Top-k pruning: when a query hits far more subjects than are wanted, a bound spares most of them an extension.

Subjects are aligned in rounds, highest bounds first. Of the rest, only those whose bound reaches the last wanted
score can matter. A subject whose seeds lie far apart has no bound, and is always aligned.
"""

from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import U8, Records, record
from ....core.jit.buffers import Buffer, temporary
from ....core.jit.kernel import inline, kernel
from ....core.sorting import sort_integers, sort_records
from ....db.sequence_set import context_end
from ...align.simd_banded import BAND, NO_BOUND, BandRules, band_rules, bound_in_bands
from ...common.hsp import SEED
from ...options import DEFAULT_TARGETS
from .anchors import diagonal_of
from .seed_order import pair_end
from .settings import NucleotideSettings
from .strands import Strands, query_of

LONGEST_QUERY = 4096  # the bound's cost grows with the square of it
HIGHEST_REWARD = 4  # a few rows of higher ones would use up a byte's range
FEWEST_SPARED = 256  # subjects beyond those that are wanted; fewer do not repay bounds for all
# For each so many letters of the query, a diagonal lies between the outermost seeds and the band's strips.
# With fewer diagonals, more alignments drift into a strip.
LETTERS_PER_DRIFT = 56
WIDEST_SPREAD = 512  # of the seeds' diagonals; a wider band costs about as much as the extension
FEWEST_IN_ROUND = 32  # subjects: smaller rounds raise the score to beat sooner, and cost more steps in Python

# A query with one subject: its seeds, a bound on its score, and its best score once it is aligned.
TARGET = record("first_seed", "end_seed", "subject", "bound", "score")
# A query's targets. Those before `next` have been aligned.
_RANKING = record("first", "next", "end", "round_start")


class _Lists(NamedTuple):
    rankings: Buffer
    targets: Buffer
    bands: Buffer


def may_prune(settings: NucleotideSettings) -> bool:
    is_greedy = settings.gapped and settings.greedy
    return is_greedy and settings.reward <= HIGHEST_REWARD and not settings.options.filters_before_limit


class TopK:
    """For the sorted seeds of a block with one volume. Once the bands have their bounds, `rank` starts the rounds."""

    def __init__(self, seeds: Records, strands: Strands, settings: NucleotideSettings) -> None:
        self.seeds = seeds
        self.strands = strands
        self.wanted = min(settings.options.max_targets or DEFAULT_TARGETS, len(seeds))
        self.rules = band_rules(settings.matrix.scores, settings.scheme.gap_extend, settings.final_drop)
        lists = _Lists(Buffer(_RANKING), Buffer(TARGET), Buffer(BAND))
        _list_targets(seeds, strands, self.wanted, self.rules.margin, lists)
        self._rankings, self._targets, self.bands = (each.take() for each in lists)

    def bound(self, bands: Records, subject: U8) -> None:
        """Threads may share the bands."""
        _bound_bands(bands, self.strands, subject, self.rules)

    def rank(self) -> None:
        _rank(self.bands, self._rankings, self._targets)

    def next_round(self) -> Records:
        """The seeds to align next; none when no other subject can matter."""
        chosen = Buffer(SEED)
        _choose_round(self._rankings, self._targets, self.seeds, self.wanted, chosen)
        return chosen.take()

    def note_scores(self, rows: Records, first_subject: int) -> None:
        """All the rows of the last round, in the order of its seeds."""
        _note_scores(rows, first_subject, self._rankings, self._targets)


@kernel
def has_many_subjects(seeds: Records, wanted: int) -> bool:
    """Whether some query has enough for pruning."""
    subjects = 0
    for k in range(len(seeds)):
        if k == 0 or query_of(seeds[k]) != query_of(seeds[k - 1]):
            subjects = 1
        elif seeds[k].subject_context != seeds[k - 1].subject_context:
            subjects += 1
        if subjects - FEWEST_SPARED > wanted:
            return True
    return False


@kernel
def _list_targets(seeds: Records, strands: Strands, wanted: int, margin: int, lists: _Lists) -> None:
    rankings, targets, bands = lists
    k = 0
    for number in range(len(strands.queries)):
        ranking = rankings.append_record()
        ranking.first = ranking.next = len(targets)
        while k < len(seeds) and query_of(seeds[k]) == number:
            if len(targets) == ranking.first or targets[len(targets) - 1].subject != seeds[k].subject_context:
                target = targets.append_record()
                target.first_seed = k
                target.subject = seeds[k].subject_context
                target.bound = NO_BOUND
            k += 1
            targets[len(targets) - 1].end_seed = k
        ranking.end = len(targets)
        length = strands.queries[number].length
        if length <= LONGEST_QUERY and ranking.end - ranking.first > wanted + FEWEST_SPARED:
            first_band = len(bands)
            for each in range(ranking.first, ranking.end):
                _add_bands(targets[each], each, seeds, strands, margin + length // LETTERS_PER_DRIFT, bands)
            sort_records(bands[first_band:], _by_strand_and_width)


@inline
def _add_bands(target: Any, number: int, seeds: Records, strands: Strands, margin: int, bands: Buffer) -> None:
    """One for each strand that has seeds, unless those of either lie too far apart."""
    bands_before = len(bands)
    first = target.first_seed
    while first < target.end_seed:
        end = pair_end(seeds, first)
        lowest = highest = diagonal_of(seeds[first])
        for k in range(first + 1, end):
            lowest = min(lowest, diagonal_of(seeds[k]))
            highest = max(highest, diagonal_of(seeds[k]))
        if highest - lowest > WIDEST_SPREAD:
            bands.resize(bands_before)
            return
        band = bands.append_record()
        band.query_context = seeds[first].query_context
        band.target = number
        band.first = strands.sequences.starts[band.query_context] + lowest - margin
        band.width = highest - lowest + 2 * margin
        first = end
    target.bound = 0


@kernel
def _by_strand_and_width(band: Any) -> tuple[int, int]:
    return band.query_context, band.width


@kernel
def _bound_bands(bands: Records, strands: Strands, subject: U8, rules: BandRules) -> None:
    end = 0
    while end < len(bands):
        first = end
        context = bands[first].query_context
        while end < len(bands) and bands[end].query_context == context:
            end += 1
        query = strands.scored[strands.sequences.starts[context] : context_end(strands.sequences, context)]
        bound_in_bands(query, subject, bands[first:end], rules)


@kernel
def _rank(bands: Records, rankings: Records, targets: Records) -> None:
    for k in range(len(bands)):
        target = targets[bands[k].target]
        target.bound = max(target.bound, NO_BOUND if bands[k].bound == NO_BOUND else bands[k].bound // 2)
    for number in range(len(rankings)):
        sort_records(targets[rankings[number].first : rankings[number].end], _by_falling_bound)


@kernel
def _by_falling_bound(target: Any) -> tuple[int]:
    return (-target.bound,)


@kernel
def _choose_round(rankings: Records, targets: Records, seeds: Records, wanted: int, chosen: Buffer) -> None:
    for number in range(len(rankings)):
        ranking = rankings[number]
        ranking.round_start = ranking.next
        if ranking.next == ranking.end:
            continue
        aligned = targets[ranking.first : ranking.next]
        to_beat = _last_wanted_score(aligned, wanted)
        size = max(FEWEST_IN_ROUND, (len(aligned) - wanted) // 2) if len(aligned) else wanted
        while ranking.next < ranking.end:
            target = targets[ranking.next]
            if target.bound < to_beat:
                ranking.end = ranking.next
            elif target.bound != NO_BOUND and ranking.next - ranking.round_start >= size:
                break
            else:
                chosen.extend(seeds[target.first_seed : target.end_seed])
                ranking.next += 1


@kernel
def _last_wanted_score(aligned: Records, wanted: int) -> int:
    if len(aligned) < wanted:
        return 0
    scores = temporary(np.int64, len(aligned))
    for k in range(len(aligned)):
        scores[k] = aligned[k].score
    sort_integers(scores)
    return int(scores[len(scores) - wanted])


@kernel
def _note_scores(rows: Records, first_subject: int, rankings: Records, targets: Records) -> None:
    for k in range(len(rows)):
        ranking = rankings[rows[k].query]
        while first_subject + targets[ranking.round_start].subject != rows[k].subject:
            ranking.round_start += 1
        target = targets[ranking.round_start]
        target.score = max(target.score, int(rows[k].score))
