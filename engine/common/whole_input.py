"""An input that is held whole, for the methods that compare two inputs directly: pairs, genomes and repeats."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ...core.alphabet import Alphabet, reverse_complement
from ...core.arrays import I64, U8, Array
from ...db.database import Database
from ...db.layout import VolumeBuilder
from ...db.sequence_batch import SequenceBatch
from ...db.sequence_set import SPACER, blank_sequences
from ...db.volume import Volume


class WholeInput(Database):
    """A database in memory, with all its sequences in one SequenceSet. Sequence k is residues[starts[k] : ends[k]].

    The minus strand is the mirror image of the whole set, so a position in `both_strands` names a strand too.
    """

    def __init__(self, batches: Iterable[SequenceBatch], alphabet: Alphabet) -> None:
        builder = VolumeBuilder()
        residues = np.concatenate(list(builder.residues(batches)))
        volumes = [Volume(alphabet, 0, {"residues": residues, **builder.tables()})] if builder.count else []
        super().__init__(alphabet, "", volumes)
        self.sequences = volumes[0].sequences if volumes else blank_sequences(np.empty(0, np.int64), 1)
        self.residues: U8 = self.sequences.residues
        self.starts: I64 = self.sequences.starts[:-1]
        self.ends: I64 = self.sequences.starts[1:] - SPACER
        self.sizes: I64 = self.ends - self.starts

    @cached_property
    def both_strands(self) -> U8:
        """The residues, then their reverse complement."""
        return np.concatenate([self.residues, reverse_complement(self.residues)])

    def is_minus(self, positions: I64) -> Array:
        return positions >= len(self.residues)

    def mirrored(self, starts: I64, ends: I64) -> tuple[I64, I64]:
        """The same intervals on the other strand."""
        return 2 * len(self.residues) - ends, 2 * len(self.residues) - starts

    def forward(self, starts: I64, ends: I64) -> tuple[I64, I64]:
        """Where intervals of either strand lie in `residues`."""
        return self._mirrored_where(self.is_minus(starts), starts, ends)

    def number_at(self, positions: I64) -> I64:
        """The sequence that holds each position of either strand."""
        forward_positions, _ = self.forward(positions, positions + 1)
        return self.starts.searchsorted(forward_positions, "right") - 1

    def sequence_around(self, positions: I64) -> tuple[I64, I64]:
        """The start and end, on the same strand, of the sequence that holds each position."""
        numbers = self.number_at(positions)
        return self._mirrored_where(self.is_minus(positions), self.starts[numbers], self.ends[numbers])

    def _mirrored_where(self, chosen: Array, starts: I64, ends: I64) -> tuple[I64, I64]:
        other_starts, other_ends = self.mirrored(starts, ends)
        return np.where(chosen, other_starts, starts), np.where(chosen, other_ends, ends)
