"""Gapped X-drop extension against a plain recurrence."""

import numpy as np
import pytest

from salign.core.alphabet import CODES
from salign.engine.align import xdrop
from salign.engine.transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY
from salign.stats.matrices import load_matrix

DEAD = -(10**12)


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


def rescore(steps, query, subject, scores, gap_open, gap_extend):
    i = j = total = 0
    previous = PAIR
    for step in steps.tolist():
        if step == PAIR:
            total += int(scores[query[i], subject[j]])
        else:
            total -= gap_extend + gap_open * (step != previous)
        i, j, previous = i + (step != SUBJECT_ONLY), j + (step != QUERY_ONLY), step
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


def prepared(scale, gap_open, gap_extend, drop):
    scores = load_matrix("BLOSUM62").scores.reshape(CODES, CODES) * np.int32(scale)
    gaps = (gap_open * scale, gap_extend * scale, drop * scale)
    element = xdrop.cell_type(scores.max(), *gaps)
    narrow = np.empty(CODES * CODES, element)
    xdrop.narrow_scores(scores, narrow)
    return scores, xdrop.Costs(narrow, *gaps), xdrop.new_trellis(element, *gaps[1:])


def check_random_pairs(scale, *gaps, strict):
    scores, costs, trellis = prepared(scale, *gaps)
    costs = costs._replace(strict=strict)
    random = np.random.default_rng(scale)
    for _ in range(25):
        query = random.integers(0, 20, random.integers(0, 160)).astype(np.uint8)
        subject = mutated(random, query, random.random())
        steps = np.empty(len(query) + len(subject), np.uint8)
        score, rows, columns, length = xdrop.extend(query, 0, subject, 0, 1, costs, trellis, steps)
        assert (score, rows, columns) == plain_extension(query, subject, scores, *costs[1:])
        assert rescore(steps[:length], query, subject, scores, *costs[1:3]) == (score, rows, columns)
        query, subject, again = query[::-1].copy(), subject[::-1].copy(), steps.copy()
        backwards = xdrop.extend(query, len(query), subject, len(subject), -1, costs, trellis, again)
        assert backwards == (score, rows, columns, length)
        assert (again == steps).all()


@pytest.mark.parametrize("strict", [False, True])
def test_agrees_with_the_recurrence_on_every_instruction_set(each_isa, strict):
    check_random_pairs(32, 11, 1, 64, strict=strict)


@pytest.mark.parametrize("setting", [(1, 11, 1, 38), (1, 0, 4, 20), (1, 11, 1, 5), (1000, 9, 2, 70)])
@pytest.mark.parametrize("strict", [False, True])
def test_agrees_with_the_recurrence(setting, strict):
    check_random_pairs(*setting, strict=strict)


def test_an_alignment_larger_than_the_trellis_comes_out_whole():
    scores, costs, trellis = prepared(32, 11, 1, 64)
    random = np.random.default_rng(1)
    left, middle, right = (random.integers(0, 20, size).astype(np.uint8) for size in (90_000, 20, 90_000))
    query = np.concatenate([left, middle, right])
    changed = mutated(random, left, 0.1)
    subject = np.concatenate([changed, middle, mutated(random, right, 0.1)])
    steps = np.empty(len(query) + len(subject), np.uint8)
    found = xdrop.extend_both_ways(query, len(left) + 10, subject, len(changed) + 10, costs, trellis, steps)
    assert found.query_start < 20 and found.query_end > len(query) - 20
    replayed = rescore(
        steps[: found.length], query[found.query_start :], subject[found.subject_start :], scores, *costs[1:3]
    )
    assert replayed == (found.score, found.query_end - found.query_start, found.subject_end - found.subject_start)
