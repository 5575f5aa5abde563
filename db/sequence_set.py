"""The one layout in which kernels see sequences: volumes, query blocks and translations all have it."""

from typing import Any, NamedTuple

import numpy as np

from ..core.alphabet import BOUNDARY
from ..core.arrays import I64, U8, U32
from ..core.jit.kernel import inline

# The file format fixes these four.
MARGIN = 512  # BOUNDARY codes before the first sequence and after the last, so that kernels may read past either end
SPACER = 2  # and after each sequence
BLOCK_BITS = 8  # `blocks` has an entry for every 256 residues, about one for each protein
RESIDUE_ALIGNMENT = 64  # `residues` is a whole number of the widest SIMD vectors


class SequenceSet(NamedTuple):
    """Context k is residues[starts[k] : starts[k + 1] - SPACER], so a position names a context too.

    As in BLAST, a context is one reading of a sequence: the sequence itself, a strand, or a frame.
    """

    residues: U8
    starts: I64
    blocks: U32  # the context at the start of each block of residues
    contexts_each: int  # 1; 2 for the plus and the minus strand; 6 for frames 1, 2, 3, -1, -2 and -3

    @property
    def size(self) -> int:
        """The number of sequences."""
        return (len(self.starts) - 1) // self.contexts_each


def blank_sequences(lengths: I64, contexts_each: int) -> SequenceSet:
    """A set whose contexts have these lengths. Only its margins are filled in."""
    starts = np.concatenate([[MARGIN], lengths + SPACER]).cumsum()
    size = starts[-1] + MARGIN
    residues = np.empty(size + -size % RESIDUE_ALIGNMENT, np.uint8)
    residues[:MARGIN] = BOUNDARY
    residues[starts[-1] :] = BOUNDARY
    return SequenceSet(residues, starts, blocks_of(starts, len(residues)), contexts_each)


def blocks_of(starts: I64, size: int) -> U32:
    """A context has the blocks that begin within it. The first and the last also have the margins."""
    edges = np.concatenate([[0], starts[1:-1], [size]])
    first_blocks = (edges + (1 << BLOCK_BITS) - 1) >> BLOCK_BITS
    return np.arange(len(edges) - 1, dtype=np.uint32).repeat(np.diff(first_blocks))


@inline
def sequence_of(starts: I64, blocks: U32, position: int) -> int:
    """The number of the context that holds this position or last began before it."""
    number = blocks[position >> BLOCK_BITS]
    while starts[number + 1] <= position and number + 2 < len(starts):
        number += 1
    return int(number)


@inline
def context_at(sequences: SequenceSet, position: int) -> int:
    return sequence_of(sequences.starts, sequences.blocks, position)


@inline
def context_end(sequences: SequenceSet, context: int) -> Any:
    return sequences.starts[context + 1] - SPACER


@inline
def context_length(sequences: SequenceSet, context: int) -> Any:
    return sequences.starts[context + 1] - SPACER - sequences.starts[context]


@inline
def sequence_length(sequences: SequenceSet, context: int) -> Any:
    """The length of the sequence that a context is a reading of: in bases, if that is a frame."""
    if sequences.contexts_each < 6:
        return context_length(sequences, context)
    # Each base but the last two starts a codon in one of a strand's three frames.
    first = context - context % 3
    return sequences.starts[first + 3] - sequences.starts[first] - 3 * SPACER + 2
