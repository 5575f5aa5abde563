"""Candidates from the seed index: the regions of subjects in which to look for seeds."""

import math
from collections.abc import Callable
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ....core.arrays import I64, U8, U64, Array
from ....core.jit import vector as v
from ....core.jit.kernel import kernel
from ....db.sequence_set import MARGIN, SPACER, sequence_of
from ...align.simd_local import ByteCosts, bound_scores
from ...seed.index_join import PLACES, mark_squares
from ...seed.pairs import SCORE_BITS, SQUARE, WIDEST_WINDOW, PairRules, Piece, read_mark
from ...side import Side, cut_one
from .bias import raise_in_short_frames, word_thresholds
from .job import Job
from .sequences import STRETCH, Subjects
from .settings import Settings, score_of

LONGEST_PIECE = 768  # longer pieces repeat less work, and their hits fall out of the cache
MOST_PARTS = 8  # threads on one piece; each reads all its chains
MOST_HITS, BYTES_PER_HIT = 1 << 24, 20  # held by a thread at once; they may take a quarter of the memory budget
REACH = 64  # residues on each side of a marked square in which a gapped score is sought
WITHOUT_RELATIVES = 1.7  # times the word chance, where no second round makes up for missed hits
WEAK = 1 << 62  # on a mark that needs a gapped score
DRIFT = 128  # diagonals on each side of a mark in which a long subject is searched for seeds


class Sensitivity(NamedTuple):
    """Each number trades time for weak hits."""

    word_chance: float  # that two random words are neighbours
    large_search: float  # query letters times database letters, from which on the chance is as given
    relaxing: float  # a search n times smaller multiplies the chance by this power of n,
    most_relaxed: float  # up to this
    ungapped_bits: float
    gapped_bits: float


SENSITIVITIES = {
    "default": Sensitivity(7e-5, 4.3e11, 1 / 3, 14, 20.5, 28.5),
    "fast": Sensitivity(3e-6, 7e10, 1, 4, 22, 33),
}


def candidates(job: Job, first: int, end: int, subjects: Subjects) -> I64:
    """Sorted rows of start and end that do not overlap, for a stretch of the query."""
    context, letters, costs = job.context, job.query.side.residues, job.settings.byte_costs
    bits = SENSITIVITIES[job.settings.options.sensitivity].gapped_bits
    score = min(score_of(bits, job.settings.parameters), job.limits.lowest_bound)

    def confirmed(marks: I64) -> U64:
        with context.stages.timed("gapped filter") as counts:
            marks[marks & ((1 << SCORE_BITS) - 1) < score // costs.unit] |= WEAK
            marks.sort()
            found = np.empty(len(marks), np.uint64)
            count, counts["squares"] = _confirm(letters, first, end, subjects.side, marks, costs, score, found)
        return found[:count]

    found = np.concatenate(marked(job, first, end, subjects, confirmed))
    found.sort()
    regions = np.empty((len(found), 2), np.int64)
    return regions[: _merge(found, regions)]


def marked(job: Job, first: int, end: int, subjects: Subjects, finish: Callable[[I64], Array]) -> list[Array]:
    """Join a stretch of the query to the index in parts, and pass each part's marks through `finish`."""
    if (subjects.first, first) in job.marks:
        return [finish(job.marks.pop((subjects.first, first)))]
    settings, context, side = job.settings, job.context, subjects.side
    index, words = subjects.index(), settings.index_words(context.pattern)
    whole, rules = piece_of(job, first, end), pair_rules(settings)
    most_hits = min(MOST_HITS, settings.memory // (BYTES_PER_HIT * context.workers.threads))

    def look(task: tuple[list[int], tuple[int, int]]) -> Array:
        (start, stop), diagonals = task
        piece = whole._replace(first=start, thresholds=whole.thresholds[start - first : stop - first])
        with context.stages.timed("index") as counts:
            marks, counts["word hits"], counts["pairs"] = mark_squares(
                piece, words, (index.offsets, index.positions), side, rules, diagonals, most_hits, context.scratch
            )
        return finish(marks)

    pieces = cut_one(first, end, LONGEST_PIECE, rules.window)
    parts = min(-(-context.threads_per_query() // len(pieces)), MOST_PARTS)
    edges = [(PLACES + len(side.residues)) * part // parts for part in range(parts + 1)]
    return context.workers.split(look, list(product(pieces, pairwise(edges))))


def pair_rules(settings: Settings) -> PairRules:
    options = settings.options
    score = score_of(SENSITIVITIES[options.sensitivity].ungapped_bits, settings.ungapped) // settings.byte_costs.unit
    window = max(options.window or WIDEST_WINDOW, 2)
    return PairRules(window, min(score, 120))


def piece_of(job: Job, first: int, end: int) -> Piece:
    """A stretch of the query, with each word's threshold."""
    thresholds, given = np.empty(end - first, np.int32), job.settings.options.threshold
    places = job.settings.index_words(job.context.pattern).places
    usual = math.ceil(given) if given else _usual_threshold(job, len(places))
    word_thresholds(job.bias.by_letter, first, usual, places, thresholds)
    if job.settings.translates_query and not given:
        raise_in_short_frames(job.query.letters, first, thresholds)
    return Piece(job.query.seeding, job.bias.profile, first, thresholds, first)


def _usual_threshold(job: Job, weight: int) -> int:
    sensitivity = SENSITIVITIES[job.settings.options.sensitivity]
    smaller = sensitivity.large_search / (job.query.side.frames * max(1, job.query.length) * job.compared_letters)
    relaxed = min(max(smaller**sensitivity.relaxing, 1), sensitivity.most_relaxed)
    least = WITHOUT_RELATIVES if job.settings.translates_subjects else 1
    return job.settings.threshold_for(weight, sensitivity.word_chance * max(relaxed, least))


@kernel
def _confirm(
    query: U8, first: int, end: int, subjects: Side, marks: I64, costs: ByteCosts, score: int, found: U64
) -> tuple[int, int]:
    """Write start << 32 | end for each sorted mark that is strong, or has a gapped score near its square.

    Returns their number, and that of the squares scored.
    """
    windows, bounds = v.local_array(np.int64, 512), v.local_array(np.int64, 256)
    waiting, accepted = v.local_array(np.uint64, 256), v.local_array(np.uint64, 4096)
    accepted[:] = 0
    count = size = squares = 0
    for k in range(len(marks)):
        square, j, _ = read_mark(marks[k])
        i, number = first + square * SQUARE, sequence_of(subjects.starts, subjects.blocks, j)
        low, high = subjects.starts[number], subjects.starts[number + 1] - SPACER
        region = low << 32 | high
        if high - low > STRETCH:
            region = max(low, j - (i - first) - SQUARE - DRIFT) << 32 | min(high, j + (end - i) + SQUARE + DRIFT)
        if accepted[number % len(accepted)] != region and (k == 0 or (marks[k] ^ marks[k - 1]) >> SCORE_BITS):
            if marks[k] & WEAK:
                windows[2 * size], windows[2 * size + 1] = max(low, j - REACH), min(high, j + SQUARE + REACH)
                v.prefetch(subjects.residues, windows[2 * size])
                v.prefetch(subjects.residues, windows[2 * size] + 64)
                waiting[size] = region
                size += 1
            else:
                found[count] = accepted[number % len(accepted)] = region
                count += 1
        if size == len(waiting) or (size and (k + 1 == len(marks) or read_mark(marks[k + 1])[0] != square)):
            letters = query[max(i - REACH, MARGIN) : min(i + SQUARE + REACH, len(query) - MARGIN)]
            bound_scores(letters, subjects.residues, windows[: 2 * size], costs, bounds)
            for lane in range(size):
                found[count] = waiting[lane]
                count += bounds[lane] >= score
            squares, size = squares + size, 0
    return count, squares


@kernel
def _merge(found: U64, regions: I64) -> int:
    size = 0
    for k in range(len(found)):
        start, end = v.shift_right(found[k], 32), found[k] & 0xFFFFFFFF
        if size and start < regions[size - 1]:
            regions[size - 1] = max(regions[size - 1], end)
        else:
            regions[size], regions[size + 1], size = start, end, size + 2
    return size // 2
