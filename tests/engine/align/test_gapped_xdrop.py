"""Gapped X-drop extension against a plain recurrence."""

import numpy as np
import pytest

from salign.core.alphabet import CODES
from salign.core.jit.buffers import Buffer
from salign.engine.align.gapped_xdrop import MOST_CELLS, MOST_ROWS, XDropCosts, cell_type, extend_both_ways, narrowed
from salign.engine.common.cigar import DELETION, INSERTION, KIND_BITS, MATCH
from salign.stats.matrices.substitution import load_matrix

DEAD = -(10**12)
BLOSUM62 = load_matrix("BLOSUM62").scores.reshape(CODES, CODES)


def plain_extension(query, subject, scores, gap_open, gap_extend, drop, strict):
    """The best score and its first cell."""
    above = [0] + [-gap_open - j * gap_extend for j in range(1, len(subject) + 1)]
    above = [score if score >= -drop else DEAD for score in above]
    vertical, best = [DEAD] * len(above), (0, 0, 0)
    for i, letter in enumerate(query, 1):
        row, horizontal, floor = [], DEAD, best[0] - drop
        for j in range(len(above)):
            vertical[j] = max(vertical[j], above[j] - gap_open) - gap_extend
            paired = above[j - 1] + int(scores[letter, subject[j - 1]]) if j else DEAD
            score = max(paired, vertical[j], horizontal)
            horizontal = max(horizontal, score - gap_open) - gap_extend
            if strict:
                floor = best[0] - drop
            row.append(score if score >= floor else DEAD)
            if score > best[0]:
                best = (score, i, j)
        above = row
    return best


def rescore(cigar, query, subject, scores, costs):
    """The score, and the letters used of each sequence."""
    lengths, kinds = np.divmod(np.array(cigar, np.int64), 1 << KIND_BITS)
    assert lengths.all() and np.diff(kinds).all()
    i = j = total = 0
    for length, kind in zip(lengths.tolist(), kinds.tolist(), strict=True):
        if kind == MATCH:
            total += int(scores[query[i : i + length], subject[j : j + length]].sum())
        else:
            total -= costs.gap_open + length * costs.gap_extend
        i += 0 if kind == DELETION else length
        j += 0 if kind == INSERTION else length
    return total, i, j


def mutated(random, letters, rate):
    pieces = []
    for letter in letters:
        chance = random.random()
        if chance > rate:
            pieces.append([letter])
        elif chance > rate / 10:
            pieces.append(random.integers(0, 20, 1))
        elif chance > rate / 20:
            pieces.append(random.integers(0, 20, random.integers(2, 12)))
    return np.concatenate([[], *pieces]).astype(np.uint8)


def costs_for(scores, gap_open, gap_extend, drop, strict=False):
    element = cell_type(scores.max(), gap_open, gap_extend, drop)
    return XDropCosts(narrowed(scores.ravel(), element), gap_open, gap_extend, drop, strict)


def extend(query, i, subject, j, costs, traced=True):
    cigars = Buffer(np.int64)
    found = extend_both_ways(query, i, subject, j, costs, cigars, traced)
    return tuple(found), cigars.take().tolist()


def check_both_directions(query, subject, scores, costs):
    score, rows, columns = plain_extension(query, subject, scores, *costs[1:])
    found, cigar = extend(query, 0, subject, 0, costs)
    assert found == (score, 0, rows, 0, columns)
    assert rescore(cigar, query, subject, scores, costs) == (score, rows, columns)
    assert extend(query, 0, subject, 0, costs, traced=False) == (found, [])
    m, n = len(query), len(subject)
    backwards = extend(query[::-1].copy(), m, subject[::-1].copy(), n, costs)
    assert backwards == ((score, m - rows, m, n - columns, n), cigar[::-1])
    return rows


def check_random_pairs(scale, *gaps, strict):
    scores = BLOSUM62 * np.int32(scale)
    costs = costs_for(scores, *(scale * cost for cost in gaps), strict)
    random = np.random.default_rng(scale)
    for _ in range(25):
        query = random.integers(0, 20, random.integers(0, 160)).astype(np.uint8)
        check_both_directions(query, mutated(random, query, random.random()), scores, costs)


@pytest.mark.parametrize("strict", [False, True])
def test_agrees_with_the_recurrence_on_every_instruction_set(each_width, strict):
    check_random_pairs(32, 11, 1, 64, strict=strict)


@pytest.mark.parametrize("setting", [(1, 11, 1, 38), (1, 0, 4, 20), (1, 11, 1, 5), (1000, 9, 2, 70)])
@pytest.mark.parametrize("strict", [False, True])
def test_agrees_with_the_recurrence(setting, strict):
    check_random_pairs(*setting, strict=strict)


@pytest.mark.parametrize("strict", [False, True])
def test_a_profile_has_a_row_of_scores_for_each_position(strict):
    random = np.random.default_rng(2)
    longest = 0
    for _ in range(8):
        consensus = random.integers(0, 20, 300).astype(np.uint8)
        profile = BLOSUM62[consensus] + random.integers(-2, 3, (len(consensus), CODES), np.int32)
        positions = np.arange(len(consensus), dtype=np.int32)
        costs = costs_for(profile, 11, 1, 38, strict)
        longest = max(longest, check_both_directions(positions, mutated(random, consensus, 0.4), profile, costs))
    assert longest > 256, "some row's number does not fit a byte"


def test_a_cigar_does_not_join_the_one_before_it():
    letters = np.arange(20, dtype=np.uint8)
    cigars = Buffer(np.int64)
    for _ in range(2):
        extend_both_ways(letters, 7, letters, 7, costs_for(BLOSUM62, 11, 1, 38), cigars, True)
    assert cigars.take().tolist() == [20 << KIND_BITS | MATCH] * 2


def test_an_alignment_larger_than_the_dp_matrix_comes_out_whole():
    scores = BLOSUM62 * np.int32(32)
    costs = costs_for(scores, 32 * 11, 32, 32 * 64)
    random = np.random.default_rng(1)
    left, middle, right = (random.integers(0, 20, size).astype(np.uint8) for size in (90_000, 20, 90_000))
    query = np.concatenate([left, middle, right])
    changed = mutated(random, left, 0.1)
    subject = np.concatenate([changed, middle, mutated(random, right, 0.1)])
    found, cigar = extend(query, len(left) + 10, subject, len(changed) + 10, costs)
    score, query_start, query_end, subject_start, subject_end = found
    assert len(left) > MOST_ROWS and query_start < 20 and query_end > len(query) - 20
    replayed = rescore(cigar, query[query_start:], subject[subject_start:], scores, costs)
    assert replayed == (score, query_end - query_start, subject_end - subject_start)


def test_a_band_with_more_cells_than_the_dp_matrix_finds_the_planted_gap(each_width):
    query = np.random.default_rng(3).integers(0, 20, 6000).astype(np.uint8)
    subject = np.concatenate([query[:5000], query[5300:]])
    costs = costs_for(BLOSUM62, 11, 1, 4000)
    assert len(query) * costs.drop // 2 > MOST_CELLS
    found, _ = extend(query, 0, subject, 0, costs)
    assert found == (BLOSUM62[subject, subject].sum() - 11 - 300, 0, len(query), 0, len(subject))
