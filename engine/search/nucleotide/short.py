"""A very short query has room for few mismatches, so it can be seeded by a longer word with no loss."""

import numpy as np

from ....core.arrays import U8
from ....core.jit.kernel import kernel
from ....db.sequence_set import SPACER
from .seeding import LIGHTEST_KEY
from .settings import Settings
from .strands import BASES, Strands


def affords_longer_word(strands: Strands, settings: Settings) -> U8:
    """For each query, whether a word with one more letter finds every segment that the usual word finds.

    That word has a quarter of the hits. A word of LIGHTEST_KEY has too few already to pay for a second search.
    """
    affords, word = np.zeros(len(strands.queries), np.uint8), len(settings.pattern)
    if settings.by_runs and not settings.window and word < LIGHTEST_KEY:
        _must_hold_run(strands, word + 1, settings.reward, settings.penalty, settings.ungapped_drop, affords)
    return affords


@kernel
def _must_hold_run(strands: Strands, run: int, reward: int, penalty: int, drop: int, holds: U8) -> None:
    """Whether every segment that reaches its trigger has such a run, unmasked, whose extension covers the segment.

    Proof: a segment with m mismatches has m + 1 runs, so if all are shorter it scores at most the sum below. An
    ambiguous letter would end a run at less cost, so a query with one does not qualify.
    """
    for number in range(len(holds)):
        start, end = strands.starts[2 * number], strands.starts[2 * number + 2]
        length, trigger = (end - start) // 2 - SPACER, strands.queries[number].trigger
        most = (length * reward - trigger) // (reward + penalty)  # mismatches
        sure = length >= run and most * penalty <= drop
        for mismatches in range(most + 1 if sure else 0):
            sure &= (mismatches + 1) * (run - 1) * reward - mismatches * penalty < trigger
        for at in range(start, end if sure else start):
            sure &= strands.seedable[at] == strands.probe[at]
        for at in range(start, start + length if sure else start):
            sure &= strands.bases[at] < BASES
        holds[number] = sure
