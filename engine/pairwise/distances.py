"""Hamming distance, edit distance and the longest common subsequence of many pairs, without alignments."""

import numpy as np

from ...core.arrays import I64, U8, U16, Records
from ...core.jit.kernel import kernel
from ..align.problem import SequencePair
from .bit_parallel import edit_distance, lcs_length
from .four_russians import block_distance, block_table

KINDS = ("hamming", "edit", "lcs")
HAMMING, EDIT, LCS = range(len(KINDS))
# At the cost of an insertion and a deletion, substitutions are of no use, and all letters outside an LCS count once.
LCS_SUBSTITUTION = 2


def measure(kind: str, pair: SequencePair, windows: Records, four_russians: bool = False) -> I64:
    """In each window. For a Hamming distance, its two sides must be equally long."""
    values = np.empty(len(windows), np.int64)
    carries = np.empty((windows["b_end"] - windows["b_start"]).max(initial=0), np.uint8)
    table = block_table(LCS_SUBSTITUTION if kind == "lcs" else 1) if four_russians else np.empty(0, np.uint16)
    _measure_each(pair, windows, KINDS.index(kind), table, carries, values)
    return values


@kernel
def _measure_each(pair: SequencePair, windows: Records, kind: int, table: U16, carries: U8, values: I64) -> None:
    four_russians = len(table) > 0
    for k in range(len(windows)):
        a = pair.a[windows[k].a_start : windows[k].a_end]
        b = pair.b[windows[k].b_start : windows[k].b_end]
        if kind == HAMMING:
            values[k] = _hamming_distance(a, b)
        elif kind == EDIT:
            values[k] = block_distance(a, b, 1, table, carries) if four_russians else edit_distance(a, b, carries)
        elif four_russians:
            values[k] = (len(a) + len(b) - block_distance(a, b, LCS_SUBSTITUTION, table, carries)) // 2
        else:
            values[k] = lcs_length(a, b, carries)


@kernel
def _hamming_distance(a: U8, b: U8) -> int:
    distance = 0
    for i in range(len(a)):
        if a[i] != b[i]:
            distance += 1
    return distance
