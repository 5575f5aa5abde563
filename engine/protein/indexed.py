"""Candidates from the seed index: the regions of subjects in which to look for seeds."""

import math
from collections.abc import Callable
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ...core import vector as v
from ...core.arrays import I8, I32, I64, U8, U64, Array
from ...core.kernel import kernel
from ...db.volume import MARGIN, SPACER, sequence_of
from ..extend.lanes import ByteCosts, bound_scores, lane_rows
from ..seed.index_join import FLANK, PLACES, SCORE_BITS, SQUARE, JoinRules, Piece, mark_squares, read_mark
from ..seed.neighbours import Vocabulary
from ..seed.partial_index import wanted_words
from ..side import Side, cut
from .bias import raise_in_short_frames, word_thresholds
from .job import Job
from .sequences import STRETCH, Subjects
from .settings import score_of

LONGEST_PIECE, PIECE_OVERLAP = 640, 32  # longer pieces repeat less work, and their hits fall out of the cache
MOST_PARTS = 8  # threads on one piece; each reads all its chains
MOST_HITS, BYTES_PER_HIT = 1 << 24, 20  # held by a thread at once; they may take a quarter of the memory budget
REACH = 64  # residues on each side of a marked square in which a gapped score is sought
DRIFT = 128  # diagonals on each side of a mark in which a long subject is searched for seeds


class Sensitivity(NamedTuple):
    """Each number trades time for weak hits."""

    word_chance: float  # that two random words are neighbours
    most_relaxed: float  # a small search may multiply that chance by up to this
    ungapped_bits: float
    gapped_bits: float


LARGE_SEARCH = 4e10  # query letters times database letters, from which on the chance is as given
SENSITIVITIES = {
    "default": Sensitivity(1.2e-4, 8, 20.5, 28.5),
    "fast": Sensitivity(3e-6, 1, 22, 33),
}


def candidates(job: Job, first: int, end: int, subjects: Subjects) -> I64:
    """Sorted rows of start and end that do not overlap, for a stretch of the query."""
    context, letters, costs, score = job.context, job.query.side.residues, job.settings.byte_costs, _gapped_score(job)

    def confirmed(marks: I64) -> U64:
        with context.stages.timed("gapped filter") as counts:
            marks.sort()
            found, rows = np.empty(len(marks), np.uint64), lane_rows(SQUARE + 2 * REACH, context.scratch)
            count, counts["squares"] = _confirm(letters, first, end, subjects.side, marks, costs, score, rows, found)
        return found[:count]

    found = np.concatenate(marked(job, first, end, subjects, SQUARE, confirmed))
    found.sort()
    regions = np.empty((len(found), 2), np.int64)
    return regions[: _merge(found, regions)]


def marked(
    job: Job, first: int, end: int, subjects: Subjects, step: int, finish: Callable[[I64], Array]
) -> list[Array]:
    """Join a stretch of the query to the index in parts, and pass each part's marks through `finish`."""
    settings, context, query, side = job.settings, job.context, job.query, subjects.side
    index, words = subjects.index(context.workers), settings.index_words(subjects.pattern)
    sensitivity, unit = SENSITIVITIES[settings.options.sensitivity], settings.byte_costs.unit
    window = min(max(settings.options.window or 2 * FLANK, 2), 2 * FLANK)
    weak_score = min(score_of(sensitivity.ungapped_bits, settings.ungapped) // unit, 120)
    rules = JoinRules(job.bias.profile, window, weak_score, _gapped_score(job) // unit)
    thresholds = _thresholds(job, first, end, words)

    most_hits = min(MOST_HITS, settings.memory // (BYTES_PER_HIT * context.workers.threads))

    def look(task: tuple[list[int], tuple[int, int]]) -> Array:
        (start, stop), diagonals = task
        piece = Piece(query.seeding, start, thresholds[start - first : stop - first], first, step)
        with context.stages.timed("index") as counts:
            marks, counts["word hits"], counts["pairs"] = mark_squares(
                piece, words, (index.offsets, index.positions), side, rules, diagonals, most_hits, context.scratch
            )
        return finish(marks)

    pieces = cut(np.array([first]), np.array([end]), LONGEST_PIECE, PIECE_OVERLAP).tolist()
    parts = min(-(-context.threads_per_query() // len(pieces)), MOST_PARTS)
    edges = [(PLACES + len(side.residues)) * part // parts for part in range(parts + 1)]
    return context.workers.split(look, list(product(pieces, pairwise(edges))))


def _gapped_score(job: Job) -> int:
    bits = SENSITIVITIES[job.settings.options.sensitivity].gapped_bits
    return min(score_of(bits, job.settings.parameters), job.limits.lowest_bound)


def words_to_look_up(jobs: list[Job], pattern: str) -> U8:
    """A bit for each word of the index."""
    wanted = []
    for job in jobs:
        words, first = job.settings.index_words(pattern), int(job.query.starts[0])
        wanted.append(wanted_words(job.query.seeding, first, _thresholds(job, first, job.query.ends[-1], words), words))
    return np.asarray(np.bitwise_or.reduce(wanted))


def _thresholds(job: Job, first: int, end: int, words: Vocabulary) -> I32:
    thresholds, given = np.empty(end - first, np.int32), job.settings.options.threshold
    usual = math.ceil(given) if given else _usual_threshold(job, len(words.places))
    word_thresholds(job.bias.by_letter, first, usual, words.places, thresholds)
    if job.settings.translates_query and not given:
        raise_in_short_frames(job.query.letters, first, thresholds)
    return thresholds


def _usual_threshold(job: Job, weight: int) -> int:
    sensitivity = SENSITIVITIES[job.settings.options.sensitivity]
    smaller = LARGE_SEARCH / (job.query.side.frames * max(1, job.query.length) * job.compared_letters)
    relaxed = min(max(smaller**0.5, 1), sensitivity.most_relaxed)
    return job.settings.threshold_for(weight, sensitivity.word_chance * relaxed)


@kernel
def _confirm(
    query: U8, first: int, end: int, subjects: Side, marks: I64, costs: ByteCosts, score: int, rows: I8, found: U64
) -> tuple[int, int]:
    """Write start << 32 | end for each sorted mark that is strong, or has a gapped score near its square.

    Returns their number, and that of the squares scored.
    """
    windows, bounds = v.local_array(np.int64, 512), v.local_array(np.int64, 256)
    waiting, accepted = v.local_array(np.uint64, 256), v.local_array(np.uint64, 4096)
    accepted[:] = 0
    count = size = squares = 0
    for k in range(len(marks)):
        weak, square, j, _ = read_mark(marks[k])
        i, number = first + square * SQUARE, sequence_of(subjects.starts, subjects.blocks, j)
        low, high = subjects.starts[number], subjects.starts[number + 1] - SPACER
        region = low << 32 | high
        if high - low > STRETCH:
            region = max(low, j - (i - first) - SQUARE - DRIFT) << 32 | min(high, j + (end - i) + SQUARE + DRIFT)
        if accepted[number % len(accepted)] != region and (k == 0 or (marks[k] ^ marks[k - 1]) >> SCORE_BITS):
            if weak:
                windows[2 * size], windows[2 * size + 1] = max(low, j - REACH), min(high, j + SQUARE + REACH)
                v.prefetch(subjects.residues, windows[2 * size])
                v.prefetch(subjects.residues, windows[2 * size] + 64)
                waiting[size] = region
                size += 1
            else:
                found[count] = accepted[number % len(accepted)] = region
                count += 1
        if size == len(waiting) or (size and (k + 1 == len(marks) or read_mark(marks[k + 1])[1] != square)):
            letters = query[max(i - REACH, MARGIN) : min(i + SQUARE + REACH, len(query) - MARGIN)]
            bound_scores(letters, subjects.residues, windows[: 2 * size], costs, rows, bounds)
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
