"""A very short query can have only few mismatches, so a longer word seeds it with no loss."""

import numpy as np

from ....core.arrays import U8, Array, Records
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import context_end
from .settings import NucleotideSettings
from .strands import BASES, Strands
from .word_lookup import LIGHTEST_KEY


def gains_by_longer_word(settings: NucleotideSettings) -> bool:
    """One more letter leaves a quarter of the hits. A word of LIGHTEST_KEY has too few to pay for a second search."""
    return settings.contiguous and not settings.window and len(settings.pattern) < LIGHTEST_KEY


def affords_longer_word(strands: Strands, contexts: Records, settings: NucleotideSettings) -> Array:
    """For each query, whether a word with one more letter finds every seed that the usual word finds."""
    affords = np.zeros(len(strands.queries), bool)
    scoring = (settings.reward, settings.penalty, settings.ungapped_drop)
    _must_hold_run(strands, contexts, len(settings.pattern) + 1, scoring, affords)
    return affords


@kernel
def _must_hold_run(strands: Strands, contexts: Records, run: int, scoring: tuple[int, int, int], holds: U8) -> None:
    """Whether every ungapped alignment that reaches its trigger has such a run, whose extension covers all of it.

    Proof: an alignment with m mismatches has m + 1 runs, so if all are shorter it scores at most the sum below. An
    ambiguous or masked letter would end a run at less cost, so a query with one does not qualify.
    """
    reward, penalty, drop = scoring
    for number in range(len(holds)):
        length = strands.queries[number].length
        trigger = contexts[2 * number].trigger
        most_mismatches = (length * reward - trigger) // (reward + penalty)
        if length < run or most_mismatches * penalty > drop or not _is_plain(strands, number):
            continue
        holds[number] = True
        for mismatches in range(most_mismatches + 1):
            if (mismatches + 1) * (run - 1) * reward - mismatches * penalty >= trigger:
                holds[number] = False


@inline
def _is_plain(strands: Strands, number: int) -> bool:
    """Whether a query has neither an ambiguous nor a masked letter."""
    for context in range(2 * number, 2 * number + 2):
        for at in range(strands.sequences.starts[context], context_end(strands.sequences, context)):
            if strands.scored[at] >= BASES or strands.seedable[at] != strands.comparable[at]:
                return False
    return True
