"""FASTA's first three steps: hash and chain, the ten best regions (init1), and joining them (initn).

A run is a chain of words on one diagonal. Each of its letters earns a weight, and each letter between two words
costs 1. A run is kept as one number, so that the best runs are the largest. From the top down it holds the run's
peak, the first word's subject and query places (inverted, so that the earlier wins a tie), and the last word's
subject place. A word's place is that of its last letter.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core import vector as v
from ...core.alphabet import CODES
from ...core.arrays import I32, I64, U8, U16, U32, Records, record
from ...core.isa import WIDEST
from ...core.kernel import inline, kernel
from ...core.scratch import Scratch

PLACE_BITS = 13
STRETCH = 1 << PLACE_BITS  # the most letters of either sequence in one comparison
BEST_REGIONS = 10
JOIN_ALLOWANCE = 5  # a region may be joined at this many times the E-value that earns an opt score
_PLACE = STRETCH - 1
_HIT = STRETCH * STRETCH - 1
_PEAK_SHIFT = 3 * PLACE_BITS
_BATCH = 1 << 10  # hits gathered before they are chained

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
    """A stretch of the query. Word w lies at places[offsets[w] : offsets[w + 1]], and a spare last word nowhere."""

    letters: U8
    offsets: U32
    places: U16
    weights: I64  # of the word at each place


class Targets(NamedTuple):
    """Target k is letters[starts[k] : starts[k + 1]]."""

    letters: U8
    starts: I64


def words_of(letters: U8, seeding: U8, rules: Rules) -> Words:
    """No word includes a letter that is not a standard one in `seeding`."""
    offsets = np.zeros((1 << rules.letter_bits * rules.ktup) + 2, np.uint32)
    words = Words(letters, offsets, np.zeros(len(letters) + WIDEST, np.uint16), np.zeros(len(letters), np.int64))
    _enter_words(seeding, rules, words, np.empty(len(letters), np.int64))
    return words


@kernel
def _enter_words(seeding: U8, rules: Rules, words: Words, codes: I64) -> None:
    """A counting sort."""
    code = usable = total = 0
    for place in range(len(seeding)):
        code, usable = _next_word(code, usable, seeding[place], rules, words)
        codes[place] = code if usable >= rules.ktup else -1
        if usable >= rules.ktup:
            words.offsets[code] += 1
            for back in range(rules.ktup):
                words.weights[place] += rules.weights[seeding[place - back]]
    for code in range(len(words.offsets)):
        total += words.offsets[code]
        words.offsets[code] = total
    for place in range(len(seeding)):
        if codes[place] >= 0:
            words.offsets[codes[place]] -= 1
            words.places[words.offsets[codes[place]]] = place


@inline
def _next_word(code: int, usable: int, letter: int, rules: Rules, words: Words) -> tuple[int, int]:
    """The code of the latest word, and how many standard letters have come in a row."""
    code = (code << (rules.letter_bits & 7) | letter) & (len(words.offsets) - 3)
    return code, usable + 1 if letter < len(rules.weights) else 0


def initial_scores(words: Words, targets: Targets, rules: Rules, scratch: Scratch) -> Records:
    """`optimised` marks the targets that deserve an opt score."""
    scores, room = np.empty(len(targets.starts) - 1, SCORES), 1 << 16
    hits, diagonals = scratch("word hits", _BATCH + STRETCH + WIDEST, np.uint32), scratch("diagonals", 2 * STRETCH)
    done = 0
    while done < len(scores):
        runs = scratch("runs", room)
        done, room = _score_targets(words, targets, done, rules, hits, diagonals, runs, scores), 2 * len(runs)
    return scores


@kernel
def _score_targets(
    words: Words, targets: Targets, first: int, rules: Rules, hits: U32, diagonals: I64, runs: I64, scores: Records
) -> int:
    """Stops at the first target that has too many runs, and returns its number."""
    best, regions = v.local_array(np.int64, 16), v.local_array(np.int64, 64)
    for number in range(first, len(scores)):
        subject = targets.letters[targets.starts[number] : targets.starts[number + 1]]
        count = _chain(words, subject, rules, hits, diagonals, runs)
        if count < 0:
            return number
        _largest(runs, count, best)
        _rescore_and_join(words.letters, subject, best[: min(count, BEST_REGIONS)], rules, regions, scores[number])
    return len(scores)


@inline
def _chain(words: Words, subject: U8, rules: Rules, hits: U32, diagonals: I64, runs: I64) -> int:
    """Counts the runs, or returns -1. A diagonal holds the last place at which its run can go on, and its number."""
    m, ktup, nowhere = len(words.letters), rules.ktup, len(words.offsets) - 2
    diagonals[: m + len(subject)] = -1
    code = usable = count = done = 0
    while done < len(subject):
        gathered = 0
        while gathered < _BATCH and done < len(subject):
            code, usable = _next_word(code, usable, subject[done], rules, words)
            word = code if usable >= ktup else nowhere
            first, size = words.offsets[word], words.offsets[word + 1] - words.offsets[word]
            v.store(hits, gathered, v.load_as(hits, words.places, first) | done << PLACE_BITS)
            k = v.lanes(hits)
            while k < size:
                v.store(hits, gathered + k, v.load_as(hits, words.places, first + k) | done << PLACE_BITS)
                k += v.lanes(hits)
            gathered, done = gathered + size, done + 1
        if count + gathered + WIDEST > len(runs):
            return -1
        for k in range(gathered):
            i, j = hits[k] & _PLACE, hits[k] >> PLACE_BITS
            state, score = diagonals[m + j - i], words.weights[i]
            if j > state >> 32:
                runs[count] = score << _PEAK_SHIFT | (hits[k] ^ _HIT) << PLACE_BITS | j
                number, count = count, count + 1
            else:
                number = state & 0xFFFFFFFF
                run, left = runs[number], (state >> 32) - j
                overlap = (run & _PLACE) + ktup - j
                score = left - overlap + rules.weights[subject[j]] if overlap > 0 else left + score
                runs[number] = max(run >> _PEAK_SHIFT, score) << _PEAK_SHIFT | run & _HIT << PLACE_BITS | j
            diagonals[m + j - i] = (j + ktup + score) << 32 | number
    return count


@inline
def _largest(runs: I64, count: int, best: I64) -> None:
    """Each pass finds the largest run below the one before."""
    v.store(runs, count, v.splat(runs, 0))
    ceiling = 1 << 62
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
        hit = runs[k] >> PLACE_BITS & _HIT ^ _HIT
        diagonal, start = (hit >> PLACE_BITS) - (hit & _PLACE), (hit >> PLACE_BITS) - rules.ktup + 1
        score, start, end = _rescore(query, subject, diagonal, start, (runs[k] & _PLACE) + 1, rules)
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
