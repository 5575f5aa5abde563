"""Neighbourhood words against a list of all words."""

from itertools import product

import numpy as np
import pytest

from salign.core.alphabet import CODES, PROTEIN
from salign.engine.seed.neighbours import (
    MOST_NEIGHBOURS,
    NEIGHBOUR_CAPACITY,
    list_neighbours,
    neighbourhoods,
    word_scores,
)
from salign.stats.matrices.substitution import load_matrix

SCORES = load_matrix("BLOSUM62").scores.reshape(CODES, CODES)


def neighbours(word, threshold, pattern):
    found, spare = np.empty((2, NEIGHBOUR_CAPACITY), np.int64)
    count = list_neighbours(PROTEIN.encode(word), 0, threshold, neighbourhoods(SCORES, pattern, 20, 20), found, spare)
    digits = np.array(np.unravel_index(found[:count], [20] * pattern.count("1"))).T
    return sorted(PROTEIN.decode(letters) for letters in digits)


def test_the_textbook_neighbourhood():
    assert neighbours("CHH", 19, "111") == ["CHH", "CHY", "CYH"]


@pytest.mark.parametrize(("word", "threshold"), [("WAKC", 11), ("AGAA", 13), ("XWWB", 9), ("LKIV", -20)])
def test_neighbours_are_the_words_that_reach_the_threshold_and_the_word_itself(word, threshold):
    own = word[:2] + word[3]
    rows = SCORES[PROTEIN.encode(own)]
    expected = [
        letters
        for codes in product(range(20), repeat=3)
        if (letters := PROTEIN.decode(np.array(codes))) == own or rows[[0, 1, 2], codes].sum() >= threshold
    ]
    assert neighbours(word, threshold, "1101") == sorted(expected)


def test_a_neighbourhood_too_large_to_list_keeps_its_best_words():
    found = neighbours("WWWWW", -5, "11111")
    assert 10_000 < len(found) <= MOST_NEIGHBOURS
    assert {"WWWWW", "WWAAA"} <= set(found)


def test_the_chance_of_a_word_score():
    tail, lowest = word_scores(SCORES, np.full(20, 0.05), 2)
    pairs = SCORES[:20, :20].ravel()
    assert tail[9 - lowest] == pytest.approx((pairs[:, None] + pairs >= 9).mean())
