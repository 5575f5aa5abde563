"""The words that score at least a threshold against a query word."""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import F64, I32, I64, U8
from ...core.jit.kernel import kernel
from ...stats.scoring import FORBIDDEN

MOST_NEIGHBOURS = 1 << 18  # a word with more has its threshold raised until they fit
SLACK_BITS = 24


class Vocabulary(NamedTuple):
    """A word's code has one digit for each of its letters, the first letter highest."""

    places: I64  # of a word's letters, from its start
    letters: int  # words are made of the codes below this
    radix: int
    ranked: U8  # for each letter, all letters from the most similar down
    losses: I32  # what each of those scores less than the first; a row ends with a huge one
    best: I32  # what the first scores
    capped: U8  # one flag, which is set once a word has had more than MOST_NEIGHBOURS


def vocabulary(scores: I32, pattern: str, letters: int, radix: int) -> Vocabulary:
    usable = np.where(np.arange(CODES) < letters, scores.reshape(CODES, CODES), 16 * FORBIDDEN)
    ranked = np.argsort(-usable, axis=1, kind="stable")
    best = usable.max(axis=1)
    losses = best[:, None] - np.take_along_axis(usable, ranked, axis=1)
    places = np.array([place for place, mark in enumerate(pattern) if mark == "1"])
    tables = ranked.astype(np.uint8), losses.astype(np.int32), best.astype(np.int32)
    return Vocabulary(places, letters, radix, *tables, np.zeros(1, np.uint8))


def word_score_tail(scores: I32, frequencies: F64, weight: int) -> tuple[F64, int]:
    """The chance that two random words score at least the lowest score plus k; and that lowest score."""
    standard = scores.reshape(CODES, CODES)[: len(frequencies), : len(frequencies)]
    pair = np.bincount((standard - standard.min()).ravel(), np.outer(frequencies, frequencies).ravel())
    word = np.ones(1)
    for _ in range(weight):
        word = np.convolve(word, pair)
    return word[::-1].cumsum()[::-1], weight * int(standard.min())


@kernel
def list_neighbours(query: U8, at: int, threshold: int, words: Vocabulary, found: I64, spare: I64) -> int:
    """Write the codes of the neighbours of the word at `at`, which is always one of them, and count them.

    Both arrays need room for MOST_NEIGHBOURS + CODES.
    """
    slack, own_code, own_loss = -threshold, 0, 0
    for k in range(len(words.places)):
        letter, rank = query[at + words.places[k]], 0
        if words.best[letter] == FORBIDDEN:
            return 0
        while words.ranked[letter * CODES + rank] != letter:
            rank += 1
        slack, own_loss = slack + words.best[letter], own_loss + words.losses[letter * CODES + rank]
        own_code = own_code * words.radix + letter if letter < words.letters and own_code >= 0 else -1
    count = _within_slack(query, at, slack, words, found, spare)
    while count > MOST_NEIGHBOURS:
        words.capped[0] = 1
        slack -= 1 + slack // 16
        count = _within_slack(query, at, slack, words, found, spare)
    if own_code >= 0 and own_loss > slack:
        found[count] = own_code
        count += 1
    return count


@kernel
def _within_slack(query: U8, at: int, slack: int, words: Vocabulary, found: I64, spare: I64) -> int:
    """Grow all prefixes a letter at a time. Each carries the score that it may still lose in its low bits."""
    if slack < 0:
        return 0
    weight = len(words.places)
    shorter, longer = (spare, found) if weight % 2 else (found, spare)
    shorter[0], count = min(slack, -FORBIDDEN), 1
    for k in range(weight):
        row, grown = query[at + words.places[k]] * CODES, 0
        for prefix in range(count):
            code, left = (shorter[prefix] >> SLACK_BITS) * words.radix, shorter[prefix] & ((1 << SLACK_BITS) - 1)
            choice = row
            while words.losses[choice] <= left:
                longer[grown] = (code + words.ranked[choice]) << SLACK_BITS | (left - words.losses[choice])
                grown, choice = grown + 1, choice + 1
            if grown > MOST_NEIGHBOURS:
                return grown
        shorter, longer, count = longer, shorter, grown
    for k in range(count):
        found[k] >>= SLACK_BITS
    return count
