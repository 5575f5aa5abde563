"""Maximal matches between a reference and a query whose string occurs only once in the reference.

The text holds the reference, and from `split` on the query. A query suffix's longest match is with the nearest
reference suffix above or below it in rank. That match is unique if it is longer than the one with the next nearest on
the same side, and than the one with the nearest on the other side.
"""

import numpy as np

from ...core.arrays import I32, Records
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import kernel
from .maximal_pairs import MATCH, add_match, follow_same_letter
from .suffix_array import SuffixArray

UNKNOWN = (1 << 31) - 1  # a rival that no match beats


def unique_in_reference(suffixes: SuffixArray, min_length: int, split: int) -> Records:
    matches = Buffer(MATCH)
    rivals = np.full_like(suffixes.starts, UNKNOWN)
    for backward in False, True, False:  # the first sweep only finds the rivals of the second
        _sweep(suffixes, min_length, split, backward, rivals, matches)
    return matches.take()


@kernel
def _sweep(suffixes: SuffixArray, min_length: int, split: int, backward: bool, rivals: I32, matches: Buffer) -> None:
    """List the unique matches with a reference suffix that the sweep has passed.

    `rivals` comes with each query suffix's longest match on the other side, and leaves with that on this side.
    """
    count = len(suffixes.starts)
    partner = 0  # the start of the nearest reference suffix
    longest = second_longest = 0  # the prefixes shared with it, and with the one before it
    for step in range(count):
        rank = count - 1 - step if backward else step
        if step:
            shared = suffixes.lcp[rank + 1] if backward else suffixes.lcp[rank]
            longest = min(longest, shared)
            second_longest = min(second_longest, shared)
        start = suffixes.starts[rank]
        if start < split:
            partner = start
            second_longest = longest
            longest = len(suffixes.text)
            continue
        is_unique = longest >= min_length and longest > max(second_longest, rivals[rank])
        if is_unique and not follow_same_letter(suffixes, partner, start):
            add_match(matches, partner, start, longest)
        rivals[rank] = longest
