"""A transcript spells an alignment with one byte for each column. This turns it into rows and counts."""

from typing import Any, NamedTuple

import numpy as np

from ..core.alphabet import CODES, DNA
from ..core.arrays import I32, I64, U8, Records, record
from ..core.jit.kernel import kernel
from ..stats.scoring import Matrix
from .align.problem import Paths, Window
from .common.cigar import cigar_of, kind_of, length_of

PAIR, QUERY_ONLY, SUBJECT_ONLY = range(3)
GAP, BAR, PLUS, SPACE = b"-|+ "


class Lettering(NamedTuple):
    symbols: U8
    scores: I32
    nucleotide: bool


def lettering(matrix: Matrix) -> Lettering:
    return Lettering(matrix.alphabet.symbols, matrix.scores, matrix.alphabet is DNA)


def with_transcripts(paths: Paths, windows: Records) -> tuple[Records, U8]:
    """The paths with a `script_start` and a `length`, and transcripts with a capacity of each window's letters."""
    table = np.zeros(len(windows), record(*Window._fields, "score", "script_start", "length"))
    for name in *Window._fields, "score":
        table[name] = paths.table[name]
    capacities = windows["a_end"] - windows["a_start"] + windows["b_end"] - windows["b_start"]
    table["script_start"] = capacities.cumsum() - capacities
    steps = np.empty(capacities.sum(), np.uint8)
    _expand(paths.table, paths.cigars, table, steps)
    return table, steps


@kernel
def _expand(paths: Records, cigars: I64, table: Records, steps: U8) -> None:
    for number in range(len(paths)):
        cigar = cigar_of(paths[number], cigars)
        path = table[number]
        for k in range(len(cigar)):
            steps[path.script_start + path.length :][: length_of(cigar[k])] = kind_of(cigar[k])
            path.length += length_of(cigar[k])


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
