"""A transcript spells an alignment with one byte for each column. This turns it into rows and counts."""

from typing import Any, NamedTuple

from ..core.alphabet import CODES, DNA
from ..core.arrays import I32, U8
from ..core.jit.kernel import kernel
from ..stats.scoring import Matrix

PAIR, QUERY_ONLY, SUBJECT_ONLY = range(3)
GAP, BAR, PLUS, SPACE = b"-|+ "


class Lettering(NamedTuple):
    symbols: U8
    scores: I32
    nucleotide: bool


def lettering(matrix: Matrix) -> Lettering:
    return Lettering(matrix.alphabet.symbols, matrix.scores, matrix.alphabet is DNA)


@kernel
def describe(transcript: U8, query: U8, subject: U8, style: Lettering, alignment: Any, text: U8, at: int) -> int:
    """Fill an ALIGNMENT's counts, write its three rows at `at`, and return where they end.

    Both sequences begin with the alignment's first letters.
    """
    length = len(transcript)
    i = j = identities = positives = gap_opens = 0
    previous = PAIR
    for column in range(length):
        step = transcript[column]
        top, middle, bottom = GAP, SPACE, GAP
        if step != SUBJECT_ONLY:
            top = style.symbols[query[i]]
            i += 1
        if step != QUERY_ONLY:
            bottom = style.symbols[subject[j]]
            j += 1
        if step == PAIR:
            same, positive = top == bottom, style.scores[query[i - 1] * CODES + subject[j - 1]] > 0
            identities += same
            positives += same | positive
            if style.nucleotide:
                middle = BAR if same else SPACE
            else:
                middle = top if same else PLUS if positive else SPACE
        else:
            gap_opens += step != previous
        previous = step
        text[at + column], text[at + length + column], text[at + 2 * length + column] = top, middle, bottom
    alignment.length, alignment.identities, alignment.positives = length, identities, positives
    alignment.gaps, alignment.gap_opens, alignment.text = 2 * length - i - j, gap_opens, at
    return at + 3 * length


@kernel
def reverse(steps: U8) -> None:
    for front in range(len(steps) // 2):
        back = len(steps) - 1 - front
        steps[front], steps[back] = steps[back], steps[front]
