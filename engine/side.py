"""The query's or the subjects' side of a comparison, as kernels see it."""

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import I64, U8, U32
from ..core.jit.kernel import inline
from ..db.sequence_set import BLOCK_BITS, SPACER


class Side(NamedTuple):
    """Sequence k is residues[starts[k] : starts[k + 1] - SPACER]; a record has `frames` of them."""

    residues: U8
    starts: I64
    blocks: U32
    frames: int


def side_of(residues: U8, starts: I64, frames: int) -> Side:
    blocks = starts[1:-1].searchsorted(np.arange(0, len(residues), 1 << BLOCK_BITS), "right")
    return Side(residues, starts, blocks.astype(np.uint32), frames)


def sequences_at(side: Side, positions: I64) -> I64:
    """`sequence_of` for many positions."""
    return side.starts.searchsorted(positions, "right") - 1


def regions_of(side: Side, sequences: I64) -> I64:
    """Rows of start and end."""
    return np.column_stack([side.starts[sequences], side.starts[sequences + 1] - SPACER])


def cut(starts: I64, ends: I64, longest: int, overlap: int) -> I64:
    """Rows of start and end that cover each range in equal, overlapping parts."""
    spans = ends - starts - overlap
    parts = np.maximum(-(-spans // (longest - overlap)), ends > starts)
    owner = np.repeat(np.arange(len(parts)), parts)
    number = np.arange(len(owner)) - (parts.cumsum() - parts)[owner]
    edges = starts[owner, None] + spans[owner, None] * (number[:, None] + np.array([0, 1])) // parts[owner, None]
    edges[:, 1] += overlap
    return np.asarray(edges)


def cut_one(start: int, end: int, longest: int, overlap: int) -> list[list[int]]:
    """As `cut`, which is slow for a single range that needs no cutting."""
    if 0 < end - start <= longest:
        return [[start, end]]
    parts: list[list[int]] = cut(np.array([start]), np.array([end]), longest, overlap).tolist()
    return parts


@inline
def length_of(side: Side, sequence: int) -> Any:
    return side.starts[sequence + 1] - side.starts[sequence] - SPACER
