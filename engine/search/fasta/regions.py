"""FASTA's first three steps: hash and chain, the ten best regions (init1), and joining them (initn).

A run is a chain of words on one diagonal. Each of its letters earns a weight, and each letter between two words
costs 1. A run is kept as one number, so that the best runs are the largest and the earlier wins a tie. From the top
down, its four 16-bit fields are the run's peak, STRETCH less its first word's place in the subject, its diagonal
plus the query's length, and its last word's place in the subject. A word's place is that of its first letter.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import CODES
from ....core.arrays import I32, I64, U8, U32, Records, record
from ....core.jit import vector as v
from ....core.jit.isa import WIDEST
from ....core.jit.kernel import inline, kernel
from ....core.scratch import Scratch

STRETCH = 1 << 13  # the most letters of either sequence in one comparison
BEST_REGIONS = 10
JOIN_ALLOWANCE = 5  # a region may be joined at this many times the E-value that earns an opt score
_LAST, _DIAGONAL, _FIRST, _PEAK = range(4)
_FIELD, _HIGHEST_PEAK = 0xFFFF, 0x7FFE  # peaks only rank the runs
_NEXT_PLACE = (1 << 16 * _LAST) + (1 << 16 * _DIAGONAL) - (1 << 16 * _FIRST)
_BATCH = 1 << 8  # subject words whose hits are gathered before they are chained

# `diagonal` is init1's, as place in the subject minus place in the query. Unless `optimised`, opt repeats initn.
SCORES = record("init1", "initn", "opt", "diagonal", "optimised")


class Rules(NamedTuple):
    scores: I32
    weights: I64  # of each standard letter in a run
    ktup: int
    letter_bits: int
    drop: int  # ends the extension of a region
    extends_below: int  # regions are extended if either sequence is shorter than this
    join_cost: int
    half_band: int
    optimised_evalue: float  # of initn in one comparison, by the ungapped constants that follow
    lam: float
    k: float
    h: float


class Words(NamedTuple):
    """A stretch of the query. At a subject's start, word w begins the runs hits[offsets[w] : offsets[w + 1]]."""

    letters: U8
    offsets: U32  # the last word stands for all that cannot match
    hits: I64
    commonest: int  # the most hits of one word


class Targets(NamedTuple):
    """Target k is letters[starts[k] : starts[k + 1]]. MARGIN more letters follow the last."""

    letters: U8
    starts: I64

    @property
    def lengths(self) -> I64:
        return self.starts[1:] - self.starts[:-1]


def words_of(letters: U8, seeding: U8, rules: Rules) -> Words:
    """No word includes a letter that is not a standard one in `seeding`."""
    offsets = np.zeros((1 << rules.letter_bits * rules.ktup) + 2, np.uint32)
    room = len(letters) + WIDEST
    words, padded = Words(letters, offsets, np.zeros(room, np.int64), 0), np.resize(seeding, room)
    return words._replace(commonest=_enter_words(padded, rules, words, np.empty(room, np.uint32)))


@kernel
def _enter_words(seeding: U8, rules: Rules, words: Words, codes: U32) -> int:
    """A counting sort."""
    m, offsets, nowhere, total, commonest = len(words.letters), words.offsets, len(words.offsets) - 2, 0, 0
    _spell_words(seeding, m, rules, codes)
    for i in range(m - rules.ktup + 1):
        offsets[codes[i]] += codes[i] != nowhere
    for code in range(len(offsets)):
        total, commonest = total + offsets[code], max(commonest, offsets[code])
        offsets[code] = total
    for i in range(m - rules.ktup + 1):
        if codes[i] != nowhere:
            weight = 0
            for k in range(rules.ktup):
                weight += rules.weights[seeding[i + k]]
            offsets[codes[i]] -= 1
            words.hits[offsets[codes[i]]] = weight << 16 * _PEAK | STRETCH << 16 * _FIRST | (m - i) << 16 * _DIAGONAL
    return commonest


@inline
def _spell_words(letters: U8, count: int, rules: Rules, codes: U32) -> None:
    for at in range(0, count, v.lanes(codes)):
        code = highest = v.splat(codes, 0)
        for k in range(rules.ktup):
            letter = v.load_as(codes, letters, at + k)
            code, highest = code << rules.letter_bits | letter, v.maximum(highest, letter)
        v.store(codes, at, v.select(highest < len(rules.weights), code, 1 << rules.letter_bits * rules.ktup))


def initial_scores(words: Words, targets: Targets, rules: Rules, scratch: Scratch) -> Records:
    """`optimised` marks the targets that deserve an opt score."""
    scores, done, room = np.empty(len(targets.starts) - 1, SCORES), 0, 1 << 16
    codes, diagonals = scratch("word codes", STRETCH + WIDEST, np.uint32), scratch("diagonals", 2 * STRETCH + 1)
    while done < len(scores):
        runs = scratch("runs", room)
        done, room = _score_targets(words, targets, done, rules, codes, diagonals, runs, scores), 2 * len(runs)
    return scores


@kernel
def _score_targets(
    words: Words, targets: Targets, first: int, rules: Rules, codes: U32, diagonals: I64, runs: I64, scores: Records
) -> int:
    """Stops at the first target that has too many runs, and returns its number."""
    best, regions = v.local_array(np.int64, 16), v.local_array(np.int64, 64)
    for number in range(first, len(scores)):
        subject = targets.letters[targets.starts[number] : targets.starts[number + 1]]
        _spell_words(targets.letters[targets.starts[number] :], len(subject), rules, codes)
        diagonals[: len(words.letters) + len(subject)] = -1
        count, places = 0, len(subject) - rules.ktup + 1
        for start in range(0, places, _BATCH):
            if count + _BATCH * words.commonest + WIDEST > len(runs):
                return number
            end = _add_hits(words, codes, start, min(start + _BATCH, places), runs, count)
            count = _chain(subject, rules, diagonals, runs, count, end)
        _largest(runs, count, best)
        _rescore_and_join(words.letters, subject, best[: min(count, BEST_REGIONS)], rules, regions, scores[number])
    return len(scores)


@inline
def _add_hits(words: Words, codes: U32, start: int, end: int, runs: I64, at: int) -> int:
    """Append a run of one word for each hit."""
    moved, lanes = v.splat(runs, start * _NEXT_PLACE), v.lanes(runs)
    for j in range(start, end):
        first, last = words.offsets[codes[j]], words.offsets[codes[j] + 1]
        v.store(runs, at, v.load(words.hits, first) + moved)
        while last - first > lanes:
            first, at = first + lanes, at + lanes
            v.store(runs, at, v.load(words.hits, first) + moved)
        at, moved = at + last - first, moved + _NEXT_PLACE
    return at


@inline
def _chain(subject: U8, rules: Rules, diagonals: I64, runs: I64, count: int, end: int) -> int:
    """Merge the hits from `count` on into earlier runs where that pays, and count the runs.

    A diagonal holds the last place at which its latest run can go on, and below that the run's number.
    """
    ktup = rules.ktup
    for k in range(count, end):
        hit = runs[k]
        j, diagonal, score = hit & _FIELD, _field(hit, _DIAGONAL), hit >> 16 * _PEAK
        state = diagonals[diagonal]
        if j > state >> 32:
            runs[count], number, count = hit, count, count + 1
        else:
            number = state & 0xFFFFFFFF
            run, left = runs[number], (state >> 32) - j
            overlap = _field(run, _LAST) + ktup - j
            score = left - overlap + rules.weights[subject[j + ktup - 1]] if overlap > 0 else left + score
            peak = min(max(_field(run, _PEAK), score), _HIGHEST_PEAK)
            runs[number] = peak << 16 * _PEAK | run & 0xFFFFFFFF << 16 * _DIAGONAL | j
        diagonals[diagonal] = (j + ktup + score) << 32 | number
    return count


@inline
def _field(run: int, field: int) -> int:
    return run >> 16 * field & _FIELD


@inline
def _largest(runs: I64, count: int, best: I64) -> None:
    """Each pass finds the largest run below the one before."""
    v.store(runs, count, v.splat(runs, 0))
    ceiling = v.highest(runs)
    for rank in range(min(count, BEST_REGIONS)):
        top, at = v.splat(runs, 0), 0
        while at < count:
            some = v.load(runs, at)
            top, at = v.maximum(top, v.select(some < ceiling, some, 0)), at + v.lanes(runs)
        best[rank] = ceiling = v.largest(top)


@inline
def _rescore_and_join(query: U8, subject: U8, runs: I64, rules: Rules, regions: I64, scores: Any) -> None:
    """`regions` gets the start, end, diagonal and score of those that may be joined, in order of start."""
    area = _effective_area(len(query), len(subject), rules)
    lowest_optimised = math.log(rules.k * area / rules.optimised_evalue) / rules.lam
    lowest_joined = max(1, int(lowest_optimised - math.log(JOIN_ALLOWANCE) / rules.lam))
    init1 = best_diagonal = used = 0
    for k in range(len(runs)):
        diagonal, start = _field(runs[k], _DIAGONAL) - len(query), STRETCH - _field(runs[k], _FIRST)
        score, start, end = _rescore(query, subject, diagonal, start, _field(runs[k], _LAST) + rules.ktup, rules)
        best_diagonal, init1 = diagonal if score > init1 else best_diagonal, max(init1, score)
        if score >= lowest_joined:
            at, used = used, used + 4
            while at and regions[at - 4] > start:
                for field in range(4):
                    regions[at + field] = regions[at - 4 + field]
                at -= 4
            regions[at], regions[at + 1], regions[at + 2], regions[at + 3] = start, end, diagonal, score
    initn = max(init1, _join(regions[:used], rules.join_cost))
    scores.init1, scores.initn, scores.opt, scores.diagonal = init1, initn, initn, best_diagonal
    scores.optimised = initn > max(0, int(lowest_optimised))


@inline
def _effective_area(m: int, n: int, rules: Rules) -> float:
    lost = math.log(rules.k * max(1, m * n)) / rules.h
    return max(1.0, m - lost) * max(1.0, n - lost)


@inline
def _rescore(query: U8, subject: U8, diagonal: int, first: int, last: int, rules: Rules) -> tuple[int, int, int]:
    """The score, start and end of a run's best part by the matrix.

    A part that reaches the run's end is extended rightwards; failing that, one that reaches its start leftwards.
    """
    best = score = 0
    start = end = opened = first
    for j in range(first, last):
        score += rules.scores[query[j - diagonal] * CODES + subject[j]]
        start, end, best = opened if score > best else start, j + 1 if score > best else end, max(best, score)
        opened, score = j + 1 if score < 0 else opened, max(score, 0)
    if best <= rules.drop or min(len(query), len(subject)) >= rules.extends_below:
        return best, start, end
    j, score, limit = end, best, min(len(subject), len(query) + diagonal) if end == last else 0
    while j < limit and score > best - rules.drop:
        score += rules.scores[query[j - diagonal] * CODES + subject[j]]
        end, best, j = j + 1 if score > best else end, max(best, score), j + 1
    j, score, limit = start, best, max(0, diagonal) if start == first and end <= last else start
    while j > limit and score > best - rules.drop:
        score += rules.scores[query[j - 1 - diagonal] * CODES + subject[j - 1]]
        start, best, j = j - 1 if score > best else start, max(best, score), j - 1
    return best, start, end


@inline
def _join(regions: I64, cost: int) -> int:
    """The best chain of regions that follow one another in both sequences."""
    best = 0
    for at in range(0, len(regions), 4):
        start, gain = regions[at], 0
        for before in range(0, at, 4):
            end = regions[before + 1]
            if end <= start and end - regions[before + 2] <= start - regions[at + 2]:
                gain = max(gain, regions[before + 3] - cost)
        regions[at + 3] += gain
        best = max(best, regions[at + 3])
    return best
