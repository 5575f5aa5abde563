"""Masks as sorted rows of start and end."""

import numpy as np

from ...core.alphabet import DNA
from ...core.arrays import I64, U8


def union(*masks: I64) -> I64:
    """Ranges that overlap or touch are joined."""
    masks = tuple(mask for mask in masks if len(mask)) or masks[:1]
    if len(masks) == 1:
        return masks[0]
    starts, ends = np.sort(np.concatenate(masks), axis=0).T
    apart = starts[1:] > ends[:-1]
    return np.column_stack([starts[np.r_[True, apart]], ends[np.r_[apart, True]]])


def unknown_runs(bases: U8, longer_than: int) -> I64:
    """The runs of N that are long or at an end, which dustmasker adds to its mask."""
    unknown = bases == DNA.unknown
    if not unknown.any():
        return np.empty((0, 2), np.int64)
    runs = np.flatnonzero(np.diff(unknown, prepend=False, append=False)).reshape(-1, 2)
    starts, ends = runs.T
    return runs.compress((ends - starts > longer_than) | (starts == 0) | (ends == len(bases)), axis=0)
