"""Rearrangements, read from the intervals of the net.

An interval that is new in one genome only is a duplication. Those new in both map the genomes one to one. They are
merged into synteny blocks wherever they follow one another in both. Then the lightest block is explained and taken out,
which lets others merge, and so on: small events do not break up the large ones that hold them.
"""

import heapq
from dataclasses import dataclass, field
from itertools import count, pairwise

import numpy as np

from ...core.arrays import Records, record
from .genomes import GenomePair
from .hsps import ENDS
from .netting import NEW_IN_BOTH, NEW_IN_QUERY

KINDS = ("inversion", "translocation", "duplication", "reference-duplication")
INVERSION, TRANSLOCATION, DUPLICATION, REFERENCE_DUPLICATION = range(len(KINDS))
REARRANGEMENT = record(*ENDS, "minus", "kind")  # in the genomes' `residues`

QUERY, REFERENCE = AXES = range(2)
BEFORE, AFTER = SIDES = range(2)


def find_rearrangements(intervals: Records, genomes: GenomePair) -> Records:
    """In query order."""
    table = np.empty(len(intervals), REARRANGEMENT)
    table["query_start"], table["query_end"] = genomes.query.forward(intervals["query_start"], intervals["query_end"])
    table["reference_start"], table["reference_end"] = intervals["reference_start"], intervals["reference_end"]
    table["minus"] = genomes.query.is_minus(intervals["query_start"])
    table["kind"] = np.where(intervals["novelty"] == NEW_IN_QUERY, DUPLICATION, REFERENCE_DUPLICATION)
    one_to_one = intervals["novelty"] == NEW_IN_BOTH
    moved = _BlockReduction(_linked_blocks(table[one_to_one], genomes)).rearrangements
    return np.sort(np.concatenate([table[~one_to_one], np.array(moved, REARRANGEMENT)]))


def _side_in_reference(side: int, minus: bool) -> int:
    """Where a block's neighbour on this side in the query should lie in the reference."""
    return AFTER - side if minus else side


@dataclass(eq=False)
class SyntenyBlock:
    """Each list has an item for each axis."""

    sequences: list[int]
    intervals: list[tuple[int, int]]
    minus: bool
    weight: int  # its aligned bases of the query
    links: list[list["SyntenyBlock | None"]] = field(default_factory=lambda: [[None, None], [None, None]])  # by side
    pending: bool = True  # neither explained nor merged into another

    def neighbour(self, axis: int, side: int) -> "SyntenyBlock | None":
        """Contigs that were left as they lie are passed over, up to this block's own weight."""
        other = self.links[axis][side]
        weight_left = self.weight
        while other and not other.pending and other.weight < weight_left:
            weight_left -= other.weight
            other = other.links[axis][side]
        return other

    def continuation(self, side: int, minus: bool) -> "SyntenyBlock | None":
        """The block that would continue this one in both genomes, if this one lay on that strand."""
        other = self.neighbour(QUERY, side)
        if not other or not other.pending or other.minus != minus:
            return None
        return other if other is self.neighbour(REFERENCE, _side_in_reference(side, minus)) else None

    def flanking_strand(self, axis: int) -> bool | None:
        """`minus` of its two neighbours, if they agree and it lies between them in the other genome too."""
        before, after = self.neighbour(axis, BEFORE), self.neighbour(axis, AFTER)
        if not before or not after or before.minus != after.minus:
            return None
        if not before.sequences == self.sequences == after.sequences:
            return None
        other_axis = REFERENCE if axis == QUERY else QUERY
        intervals = [block.intervals[other_axis] for block in (before, self, after)]
        return before.minus if intervals == sorted(intervals, reverse=before.minus) else None

    def is_whole(self) -> bool:
        """Whether a sequence ends on each side, as at the end of a contig or the origin of a circle."""
        return not any(
            self.neighbour(QUERY, side) and self.neighbour(REFERENCE, _side_in_reference(side, self.minus))
            for side in SIDES
        )

    def absorb(self, other: "SyntenyBlock") -> None:
        for axis in AXES:
            start, end = self.intervals[axis]
            other_start, other_end = other.intervals[axis]
            self.intervals[axis] = min(start, other_start), max(end, other_end)
        self.weight += other.weight
        other.take_out()

    def take_out(self) -> None:
        self.pending = False
        for axis, (before, after) in enumerate(self.links):
            if before:
                before.links[axis][AFTER] = after
            if after:
                after.links[axis][BEFORE] = before


def _linked_blocks(table: Records, genomes: GenomePair) -> list[SyntenyBlock]:
    queries = genomes.query.number_at(table["query_start"]).tolist()
    references = genomes.reference.number_at(table["reference_start"]).tolist()
    blocks = []
    for row, query, reference in zip(table.tolist(), queries, references, strict=True):
        query_start, query_end, reference_start, reference_end, minus, _ = row
        intervals = [(query_start, query_end), (reference_start, reference_end)]
        blocks.append(SyntenyBlock([query, reference], intervals, bool(minus), weight=query_end - query_start))
    for axis in AXES:
        for before, after in pairwise(sorted(blocks, key=lambda block: block.intervals[axis])):
            if before.sequences[axis] == after.sequences[axis]:
                before.links[axis][AFTER] = after
                after.links[axis][BEFORE] = before
    return blocks


class _BlockReduction:
    def __init__(self, blocks: list[SyntenyBlock]) -> None:
        self.rearrangements: list[tuple[int, ...]] = []
        self._queue: list[tuple[int, int, SyntenyBlock]] = []
        self._arrivals = count()  # to break ties in the queue
        for block in blocks:
            self._merge(block)
        while self._queue:
            weight, _, block = heapq.heappop(self._queue)
            if block.pending and block.weight == weight:  # or else it has been dealt with, or queued again
                self._explain(block)

    def _merge(self, block: SyntenyBlock | None) -> None:
        """Let a block take in those that continue it, and queue it."""
        if block and block.pending:
            for side in SIDES:
                while other := block.continuation(side, block.minus):
                    block.absorb(other)
            heapq.heappush(self._queue, (block.weight, next(self._arrivals), block))

    def _explain(self, block: SyntenyBlock) -> None:
        flanking_strands = {block.flanking_strand(axis) for axis in AXES} - {None}
        if any(block.continuation(side, block.minus) for side in SIDES):
            self._merge(block)
        elif block.minus in flanking_strands:
            self._remove(block)  # it lies where it should
        elif flanking_strands or any(block.continuation(side, not block.minus) for side in SIDES):
            self._note(block, INVERSION)
            self._remove(block)
        elif inverted := self._inverted_neighbour(block):
            self._note(inverted, INVERSION)
            inverted.minus = not inverted.minus
            self._merge(inverted)
            self._merge(block)
        elif block.is_whole():
            block.pending = False
        else:
            self._note(block, TRANSLOCATION)
            self._remove(block)

    def _inverted_neighbour(self, block: SyntenyBlock) -> SyntenyBlock | None:
        """An inversion may outweigh its flanks, so that a flank's turn comes first."""
        for side in SIDES:
            other = block.neighbour(QUERY, side)
            if other and other.pending and all(other.continuation(each, not other.minus) for each in SIDES):
                return other
        return None

    def _remove(self, block: SyntenyBlock) -> None:
        block.take_out()
        for axis in AXES:
            self._merge(block.links[axis][BEFORE])

    def _note(self, block: SyntenyBlock, kind: int) -> None:
        self.rearrangements.append((*block.intervals[QUERY], *block.intervals[REFERENCE], block.minus, kind))
