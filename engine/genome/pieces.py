"""Base-level alignment along chains, by gapped X-drop extension. A chain gives a piece for each unbroken stretch."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import I32, I64, U8, Records, record
from ...core.kernel import kernel
from ...core.threads import Workers
from ...stats.scoring import Scheme
from ..extend.segments import best_window
from ..extend.xdrop import Costs, Trellis, cell_type, extend_both_ways, narrow_scores, new_trellis
from ..joined import Joined
from .chains import LONGEST_GAP, Chains
from .coverage import cover_pieces, nothing_covered, worth_aligning
from .settings import Limits

REACH = LONGEST_GAP  # of an extension past its chain's ends
ROUNDS = 12
SECTION = 1 << 14  # long chains are aligned in sections, which threads share and caches hold
JOINT = 8  # equal pairs on each side of a cut between sections
TASK_LETTERS = 1 << 20

ENDS = ("query_start", "query_end", "reference_start", "reference_end")
PIECE = record(*ENDS, "score", "steps", "length")  # its transcript has `length` steps from `steps` on
BOX = record(*ENDS, "first", "end")  # what the alignments of a range of anchors may use


class Pieces(NamedTuple):
    table: Records
    steps: U8


def grow_chains(
    chains: Chains,
    reference: Joined,
    query: Joined,
    scheme: Scheme,
    limits: Limits,
    workers: Workers,
    advance: Callable[[float], None],
) -> Pieces:
    """In rounds, so that of many chains through a repeat only those are aligned that still add something."""
    gaps = int(scheme.gap_open), int(scheme.gap_extend)
    element = cell_type(int(scheme.matrix.scores.max()), *gaps, limits.gapped_drop)
    costs = Costs(np.empty(CODES * CODES, element), *gaps, limits.gapped_drop)
    narrow_scores(scheme.matrix.scores, costs.scores)
    scores, lowest = scheme.matrix.scores, limits.alignment
    pair, own = (query.both_strands, reference.letters), threading.local()

    def grow(boxes: Records) -> Pieces:
        if not hasattr(own, "trellis"):
            own.trellis = new_trellis(element, costs.gap_extend, costs.drop)
        most = (boxes["end"] - boxes["first"]).sum()
        room = Pieces(np.empty(most, PIECE), np.empty(_sizes(boxes).sum(), np.uint8))
        count, used = _grow(chains.anchors, boxes, pair, scores, costs, own.trellis, lowest, room)
        advance(most / max(1, len(chains.anchors)))
        return Pieces(room.table[:count].copy(), room.steps[:used].copy())

    covered, settled = nothing_covered(reference, query), np.zeros(len(chains.anchors), np.uint8)
    parts = [Pieces(np.empty(0, PIECE), np.empty(0, np.uint8))]
    for turn in range(ROUNDS):
        if settled.all():
            break
        boxes = _boxes(worth_aligning(chains, settled, covered, one_to_one=turn == 0), reference, query)
        cuts = np.flatnonzero(np.diff(_sizes(boxes).cumsum() // TASK_LETTERS)) + 1
        for part in workers.split(grow, np.split(boxes, cuts)):
            cover_pieces(covered, part.table)
            parts.append(part)
    table = _merge_touching(np.concatenate([part.table for part in parts]))
    return Pieces(table, np.concatenate([part.steps for part in parts]))


def _sizes(boxes: Records) -> I64:
    sizes: I64 = boxes["query_end"] - boxes["query_start"] + boxes["reference_end"] - boxes["reference_start"]
    return sizes


def _boxes(chains: Chains, reference: Joined, query: Joined) -> Records:
    """Each chain's span and REACH more, within its two sequences, cut into sections in the middle of anchors."""
    first, last = chains.anchors[chains.table["first"]], chains.anchors[chains.table["end"] - 1]
    whole = np.empty(len(first), BOX)
    whole["first"], whole["end"] = chains.table["first"], chains.table["end"]
    for side, genome in ("query", query), ("reference", reference):
        start, end = genome.sequence_around(first[side])
        whole[f"{side}_start"] = np.maximum(start, first[side] - REACH)
        whole[f"{side}_end"] = np.minimum(end, last[side] + last["length"] + REACH)
    boxes = np.empty(len(whole) + (last["query"] - first["query"]).sum() // SECTION + len(whole), BOX)
    return boxes[: _cut(whole, chains.anchors, query.both_strands, reference.letters, boxes)]


@kernel
def _cut(whole: Records, anchors: Records, query: U8, reference: U8, boxes: Records) -> int:
    count = 0
    for row in range(len(whole)):
        boxes[count] = whole[row]
        for k in range(whole[row].first + 1, whole[row].end - 1):
            i, j = anchors[k].query + anchors[k].length // 2, anchors[k].reference + anchors[k].length // 2
            box, equal = boxes[count], 0
            if i - anchors[box.first].query < SECTION or min(box.query_end - i, box.reference_end - j) < SECTION:
                continue
            for offset in range(-JOINT, JOINT):
                equal += query[i + offset] == reference[j + offset]
            if equal == 2 * JOINT and j > box.reference_start and count + len(whole) - row < len(boxes):
                count += 1
                boxes[count] = whole[row]
                boxes[count].query_start, boxes[count].reference_start, boxes[count].first = i, j, k
                box.query_end, box.reference_end, box.end = i, j, k + 1
        count += 1
    return count


def _merge_touching(table: Records) -> Records:
    """The transcripts follow one another in the table's order."""
    begins = np.ones(len(table) + 1, bool)
    begins[1:-1] = table["query_start"][1:] != table["query_end"][:-1]
    begins[1:-1] |= table["reference_start"][1:] != table["reference_end"][:-1]
    merged, lasts = table[begins[:-1]], table[begins[1:]]
    merged["query_end"], merged["reference_end"] = lasts["query_end"], lasts["reference_end"]
    for name in "score", "length":
        merged[name] = np.diff(table[name].cumsum()[begins[1:]], prepend=0)
    merged["steps"] = merged["length"].cumsum() - merged["length"]
    return merged


@kernel
def _grow(
    anchors: Records,
    boxes: Records,
    pair: tuple[U8, U8],
    scores: I32,
    costs: Costs,
    trellis: Trellis,
    lowest: int,
    pieces: Pieces,
) -> tuple[int, int]:
    """Extend from each anchor that the last piece has not passed, never back into that piece."""
    count = used = 0
    for row in range(len(boxes)):
        box = boxes[row]
        left, top = box.query_start, box.reference_start
        for k in range(box.first, box.end):
            anchor = anchors[k]
            length = min(anchor.length, box.query_end - anchor.query, box.reference_end - anchor.reference)
            passed = max(0, left - anchor.query, top - anchor.reference)
            if passed >= length:
                continue
            query, reference = pair[0][left : box.query_end], pair[1][top : box.reference_end]
            i, j = anchor.query + passed - left, anchor.reference + passed - top
            middle = best_window(query, i, reference, j, length - passed, scores)[0]
            found = extend_both_ways(query, i + middle, reference, j + middle, costs, trellis, pieces.steps[used:])
            if found.score >= lowest:
                piece = pieces.table[count]
                piece.query_start, piece.query_end = left + found.query_start, left + found.query_end
                piece.reference_start, piece.reference_end = top + found.subject_start, top + found.subject_end
                piece.score, piece.steps, piece.length = found.score, used, found.length
                count, used, left, top = count + 1, used + found.length, piece.query_end, piece.reference_end
    return count, used
