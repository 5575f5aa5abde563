"""Runs of identities along one diagonal, eight letters at a time.

The two arrays have margins, so loads may pass the end of a sequence; and their sentinels differ, so a run stops there.
"""

import numpy as np

from ...core.arrays import U8
from ...core.jit import vector as v
from ...core.jit.kernel import inline

WHOLE_RUN = 1 << 40  # `enough`, to count a run of any length


@inline
def eight_bytes(array: U8, at: int) -> int:
    return int(v.reinterpret(array[at : at + 8], np.int64)[0])


@inline
def same_of_eight(query: U8, i: int, subject: U8, j: int, step: int) -> int:
    """The identities, up to 8, that follow the point before query[i] and subject[j], or precede it for step -1."""
    if step > 0:
        return v.trailing_zeros(eight_bytes(query, i) ^ eight_bytes(subject, j)) >> 3
    return v.leading_zeros(eight_bytes(query, i - 8) ^ eight_bytes(subject, j - 8)) >> 3


@inline
def run_length(query: U8, i: int, subject: U8, j: int, step: int, enough: int) -> int:
    """As `same_of_eight`, for a run of any length. Counting may stop once there are `enough`."""
    length = 0
    same = 8
    while same == 8 and length < enough:
        same = same_of_eight(query, i + step * length, subject, j + step * length, step)
        length += same
    return length
