"""Rearrangements, read from the stretches that the pieces added to the genomes.

A stretch that is new in one genome only is a duplication. Those new in both map the genomes one to one. They are
merged into blocks wherever they follow one another in both. Then the lightest block is explained and taken out, which
lets others merge, and so on: small events do not break up the large ones that hold them.
"""

import heapq
from dataclasses import dataclass, field
from itertools import count, pairwise

import numpy as np

from ...core.arrays import Records, record
from ..joined import Joined
from .layers import NEW_IN_BOTH, NEW_IN_QUERY
from .pieces import ENDS

KINDS = ("inversion", "translocation", "duplication", "reference-duplication")
INVERSION, TRANSLOCATION, DUPLICATION, REFERENCE_DUPLICATION = range(len(KINDS))
EVENT = record(*ENDS, "minus", "kind")  # in the genomes' `letters`

QUERY, REFERENCE = AXES = range(2)
BELOW, ABOVE = SIDES = range(2)


def find_events(stretches: Records, reference: Joined, query: Joined) -> Records:
    """In query order."""
    table = np.empty(len(stretches), EVENT)
    table["query_start"], table["query_end"] = query.forward(stretches["query_start"], stretches["query_end"])
    table["reference_start"], table["reference_end"] = stretches["reference_start"], stretches["reference_end"]
    table["minus"] = stretches["query_start"] >= len(query.letters)
    table["kind"] = np.where(stretches["novelty"] == NEW_IN_QUERY, DUPLICATION, REFERENCE_DUPLICATION)
    unique = stretches["novelty"] == NEW_IN_BOTH
    moved = _Reduction(_linked_blocks(table[unique], reference, query)).events
    return np.sort(np.concatenate([table[~unique], np.array(moved, EVENT)]))


@dataclass(eq=False)
class Block:
    """Each list has an item for each axis."""

    sequences: list[int]
    spans: list[tuple[int, int]]
    minus: bool
    weight: int
    links: list[list["Block | None"]] = field(default_factory=lambda: [[None, None], [None, None]])  # by side
    pending: bool = True  # neither explained nor merged into another

    def neighbour(self, axis: int, side: int) -> "Block | None":
        """Contigs that were left in place are passed over, up to this block's own weight."""
        other, allowance = self.links[axis][side], self.weight
        while other and not other.pending and other.weight < allowance:
            allowance -= other.weight
            other = other.links[axis][side]
        return other

    def follower(self, side: int, minus: bool) -> "Block | None":
        """The block that would continue this one in both genomes, if this one lay on that strand."""
        other = self.neighbour(QUERY, side)
        fits = other and other.pending and other.minus == minus and other is self.neighbour(REFERENCE, side ^ minus)
        return other if fits else None

    def flanks(self, axis: int) -> bool | None:
        """The strand of its two neighbours, if they share one and it lies between them in the other genome too."""
        below, above = (self.neighbour(axis, side) for side in SIDES)
        if below and above and below.minus == above.minus and below.sequences == self.sequences == above.sequences:
            places = [block.spans[1 - axis] for block in (below, self, above)]
            if places == sorted(places, reverse=below.minus):
                return below.minus
        return None

    def is_whole(self) -> bool:
        """Whether a sequence ends on each side, as at the end of a contig or the origin of a circle."""
        return not any(self.neighbour(QUERY, side) and self.neighbour(REFERENCE, side ^ self.minus) for side in SIDES)

    def take_out(self) -> None:
        self.pending = False
        for axis, (below, above) in enumerate(self.links):
            if below:
                below.links[axis][ABOVE] = above
            if above:
                above.links[axis][BELOW] = below


def _linked_blocks(table: Records, reference: Joined, query: Joined) -> list[Block]:
    numbers = query.number_at(table["query_start"]).tolist(), reference.number_at(table["reference_start"]).tolist()
    blocks = [
        Block(sequences, [(i, i_end), (j, j_end)], bool(minus), i_end - i)
        for (i, i_end, j, j_end, minus, _), *sequences in zip(table.tolist(), *numbers, strict=True)
    ]
    for axis in AXES:
        for below, above in pairwise(sorted(blocks, key=lambda block: block.spans[axis])):
            if below.sequences[axis] == above.sequences[axis]:
                below.links[axis][ABOVE], above.links[axis][BELOW] = above, below
    return blocks


class _Reduction:
    def __init__(self, blocks: list[Block]) -> None:
        self.events: list[tuple[int, ...]] = []
        self._queue: list[tuple[int, int, Block]] = []
        self._turns = count()
        for block in blocks:
            self._merge(block)
        while self._queue:
            weight, _, block = heapq.heappop(self._queue)
            if block.pending and block.weight == weight:
                self._explain(block)

    def _merge(self, block: Block | None) -> None:
        """Let a block take in those that continue it, and queue it."""
        if block and block.pending:
            for side in SIDES:
                while other := block.follower(side, block.minus):
                    ends = zip(block.spans, other.spans, strict=True)
                    block.spans = [(min(own[0], its[0]), max(own[1], its[1])) for own, its in ends]
                    block.weight += other.weight
                    other.take_out()
            heapq.heappush(self._queue, (block.weight, next(self._turns), block))

    def _explain(self, block: Block) -> None:
        if any(block.follower(side, block.minus) for side in SIDES):
            return self._merge(block)
        strands = {block.flanks(axis) for axis in AXES} - {None}
        if strands or any(block.follower(side, not block.minus) for side in SIDES):
            return self._remove(block, None if block.minus in strands else INVERSION)
        for other in (block.neighbour(QUERY, side) for side in SIDES):
            if other and other.pending and all(other.follower(side, not other.minus) for side in SIDES):
                self._note(other, INVERSION)  # it outweighs its flanks
                other.minus = not other.minus
                self._merge(other)
                return self._merge(block)
        if block.is_whole():
            block.pending = False
        else:
            self._remove(block, TRANSLOCATION)

    def _remove(self, block: Block, kind: int | None) -> None:
        if kind is not None:
            self._note(block, kind)
        block.take_out()
        for axis in AXES:
            self._merge(block.links[axis][BELOW])

    def _note(self, block: Block, kind: int) -> None:
        self.events.append((*block.spans[QUERY], *block.spans[REFERENCE], block.minus, kind))
