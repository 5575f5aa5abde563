"""Choosing the chains that are worth extending: those that would align new bases."""

from typing import Any

from ...core.arrays import U8, Records
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import kernel
from ..common.chains import CHAIN
from .chaining import MAX_GAP, AnchorChains
from .genomes import Coverage, cover, query_flags

MIN_NEW_BASES = 20  # that make an anchor or an HSP worth having; neighbours overlap by a few bases by chance


def worth_extending(chains: AnchorChains, settled: U8, aligned: Coverage, one_to_one: bool) -> AnchorChains:
    """The parts of chains that reach bases which are neither aligned nor within a better part.

    `settled` flags the anchors that need no second look. The others wait, since the better part may fail there.
    With `one_to_one`, so does a chain that is mostly taken in either genome: that pairs off the copies of a repeat.
    """
    parts = Buffer(CHAIN)
    claimed = Coverage(aligned.query.copy(), aligned.reference.copy())
    _choose_parts(chains, settled, aligned, claimed, one_to_one, parts)
    return AnchorChains(parts.take(), chains.anchors)


@kernel
def _choose_parts(
    chains: AnchorChains, settled: U8, aligned: Coverage, claimed: Coverage, one_to_one: bool, parts: Buffer
) -> None:
    anchors = chains.anchors
    for row in range(len(chains.table)):
        chain = chains.table[row]
        if one_to_one and _is_mostly_taken(anchors[chain.first : chain.end], claimed):
            continue
        first_part = len(parts)
        previous = 0  # the query position of the latest anchor chosen
        for k in range(chain.first, chain.end):
            if settled[k]:
                continue
            if not _is_new(anchors[k], claimed):
                settled[k] = not _is_new(anchors[k], aligned)
                continue
            # Each part is extended MAX_GAP beyond its ends, so nearer parts would meet.
            if len(parts) == first_part or anchors[k].query - previous > 2 * MAX_GAP:
                parts.append_record().first = k
            parts[len(parts) - 1].end = k + 1
            previous = anchors[k].query

        for number in range(first_part, len(parts)):
            part = parts[number]
            first, last = anchors[part.first], anchors[part.end - 1]
            cover(claimed, first.query, last.query + last.length, first.reference, last.reference + last.length)
            settled[part.first : part.end] = 1


@kernel
def _is_new(anchor: Any, coverage: Coverage) -> bool:
    in_query = query_flags(coverage, anchor.query, anchor.query + anchor.length)
    in_reference = coverage.reference[anchor.reference :]
    covered = 0
    for at in range(anchor.length):
        covered += in_query[at] + in_reference[at]
    return bool(2 * anchor.length - covered >= min(MIN_NEW_BASES, anchor.length))


@kernel
def _is_mostly_taken(anchors: Records, coverage: Coverage) -> bool:
    """Whether most of the anchors have their middle covered in either genome."""
    taken = 0
    for k in range(len(anchors)):
        middle = anchors[k].length // 2
        i, j = anchors[k].query + middle, anchors[k].reference + middle
        taken += query_flags(coverage, i, i + 1)[0] | coverage.reference[j]
    return 2 * taken > len(anchors)
