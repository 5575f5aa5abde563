"""From a chain to a row: one spliced alignment, in a band that follows the anchors and opens out beyond them."""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import I32, I64, U8, Records
from ....core.jit.buffers import Buffer, temporary, temporary_buffer
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import SequenceSet, context_end
from ...align.splice_model import SpliceModel
from ...align.spliced import BAND_UNIT, Band
from ...align.spliced_traceback import SLAB_CELLS, SplicedPath, SplicedTask, align_spliced, whole_units
from ...common.cigar import INTRON, bases_used, kind_of, length_of
from ...common.exons import add_spliced_row
from ...common.hsp import RowBuffers

SLACK = 24  # letters on either side of an anchor's diagonal; an anchor may run about so far past its exon
# Beyond the outer anchors, exons that have none are looked for among so many letters of the query. The more letters are
# left, the likelier an exon of theirs is to have an anchor, and the shorter the flank of the genome that is tried.
FLANK_LETTERS = 256
FLANK_CELLS_PER_INTRON_BASE = 4
LEAST_FLANK_CELLS = 400_000
# So few letters of a transcript are mostly left by an error near its end. If they align in a near flank, that will do.
FEW_LETTERS, NEAR_FLANK = 32, 500
# Beyond the anchors, a chance exon is likelier the further one looks. So an intron there pays one bit more each time
# its distance from them doubles, from about this one on.
FREE_DISTANCE = 100
END_BONUS_BITS = 4  # for reaching an end of the query, which makes up for a part of a short exon's intron


class GeneRules(NamedTuple):
    model: SpliceModel
    max_intron: int
    orientations: tuple[int, int]  # the first and the end of each query's contexts that may be the sense strand


class Genes(NamedTuple):
    written: RowBuffers
    rank_scores: Buffer  # one for each row


class _Interval(NamedTuple):
    """Of a strand."""

    start: int
    end: int


@kernel
def align_loci(
    loci: Records, anchors: Records, queries: SequenceSet, subjects: SequenceSet, rules: GeneRules, out: Genes
) -> None:
    """A query's loci on one subject stand together, best first. Each keeps clear of the rows of those before it."""
    taken = temporary_buffer(np.int64)  # starts and ends
    cigar, best_cigar = temporary_buffer(np.int64), temporary_buffer(np.int64)
    for number in range(len(loci)):
        locus = loci[number]
        if number and (locus.query != loci[number - 1].query or locus.subject != loci[number - 1].subject):
            taken.resize(0)
        own = anchors[locus.first : locus.end]
        dna = subjects.residues[subjects.starts[locus.subject] : context_end(subjects, locus.subject)]
        centre = _centre(own, rules.model.step)
        free = _free_interval(centre, len(dna), taken[:])

        best = SplicedPath(0, 0, 0, 0, 0, 0)
        is_antisense = False
        for orientation in range(rules.orientations[0], rules.orientations[1]):
            context = locus.query * queries.contexts_each + orientation
            query = queries.residues[queries.starts[context] : context_end(queries, context)]
            path = _align_locus(query, dna, own, free, centre, orientation, rules, cigar)
            if path.score > best.score:
                best = path
                is_antisense = orientation > 0
                best_cigar.resize(0)
                best_cigar.extend(cigar[:])
            if _is_whole(path, query) and not path.intron_costs:
                break  # the orientations differ only in their splice sites
        if best.score <= 0:
            continue
        taken.append(-best.end if is_antisense else best.start)
        taken.append(-best.start if is_antisense else best.end)
        add_spliced_row(best, best_cigar[:], len(dna), rules.model.step, out.written)
        row = out.written.rows[len(out.written.rows) - 1]
        row.query, row.subject = locus.query, locus.subject
        if is_antisense:
            length = context_end(queries, 2 * locus.query) - queries.starts[2 * locus.query]
            row.query_start, row.query_end = length - best.query_end, length - best.query_start
            row.query_frame = -1
        # A processed pseudogene has no introns to pay for, and should yet rank below its parent.
        out.rank_scores.append(best.score + (best.intron_costs + 2 * rules.model.splice if best.intron_costs else 0))


@inline
def _is_whole(path: SplicedPath, query: U8) -> bool:
    return path.query_end - path.query_start == len(query)


@inline
def _centre(anchors: Records, step: int) -> int:
    """The middle of the best anchor."""
    best = 0
    for k in range(len(anchors)):
        if anchors[k].score > anchors[best].score:
            best = k
    return int(anchors[best].start + step * anchors[best].length // 2)


@inline
def _free_interval(centre: int, length: int, taken: I64) -> _Interval:
    """It is empty if the centre itself is taken."""
    start, end = (0, length) if centre >= 0 else (-length, 0)
    for k in range(0, len(taken), 2):
        if taken[k] <= centre:
            start = max(start, taken[k + 1])
        if taken[k + 1] > centre:
            end = min(end, taken[k])
    return _Interval(start, end)


@kernel
def _align_locus(
    query: U8, dna: U8, chain: Records, free: _Interval, centre: int, orientation: int, rules: GeneRules, cigar: Buffer
) -> SplicedPath:
    """With an orientation of 1, `query` is the reverse complement of the chain's, and goes on the other strand."""
    anchors = temporary(chain, len(chain))
    for k in range(len(chain)):
        anchors[k] = chain[len(chain) - 1 - k if orientation else k]
        if orientation:
            anchors[k].query_start = len(query) - anchors[k].query_start - anchors[k].length
            anchors[k].start = -anchors[k].start - anchors[k].length
    if orientation:
        free = _Interval(-free.end, -free.start)
        centre = -1 - centre
    while free.start <= centre < free.end:
        path = _align_within(query, dna, anchors, free, rules, cigar)
        intron = _overlong_intron(path.start, cigar[:], rules)
        if intron.start == intron.end:
            return path
        free = _Interval(intron.end, free.end) if intron.start <= centre else _Interval(free.start, intron.start)
    return SplicedPath(0, 0, 0, 0, 0, 0)


@inline
def _overlong_intron(start: int, cigar: I64, rules: GeneRules) -> _Interval:
    """The first; or an empty interval. The recurrence knows no limit, and may pass over an anchor."""
    for k in range(len(cigar)):
        end = start + bases_used(cigar[k], rules.model.step)
        if kind_of(cigar[k]) >= INTRON and length_of(cigar[k]) > rules.max_intron:
            return _Interval(start, end)
        start = end
    return _Interval(0, 0)


@kernel
def _align_within(
    query: U8, dna: U8, anchors: Records, free: _Interval, rules: GeneRules, cigar: Buffer
) -> SplicedPath:
    model = rules.model
    while anchors[0].start + model.step * anchors[0].length <= free.start:
        anchors = anchors[1:]
    while anchors[len(anchors) - 1].start >= free.end:
        anchors = anchors[: len(anchors) - 1]
    first, last = anchors[0], anchors[len(anchors) - 1]
    last_end = last.start + model.step * last.length
    before, after = first.query_start, len(query) - last.query_start - last.length
    start = max(first.start - _flank(before, rules), free.start)
    end = min(last_end + _flank(after, rules), free.end)
    if model.step == 1 and 0 < max(before, after) <= FEW_LETTERS:
        near = _Interval(max(first.start - NEAR_FLANK, start), min(last_end + NEAR_FLANK, end))
        path = _align_window(query, dna, anchors, near, model, cigar)
        if _is_whole(path, query):
            return path
    return _align_window(query, dna, anchors, _Interval(start, end), model, cigar)


@kernel
def _align_window(
    query: U8, dna: U8, anchors: Records, window: _Interval, model: SpliceModel, cigar: Buffer
) -> SplicedPath:
    start, end = window
    first, last = anchors[0], anchors[len(anchors) - 1]
    last_end = last.start + model.step * last.length
    size = end - start + 1
    band = Band(temporary(np.int32, size), temporary(np.int32, size), temporary(np.int32, size))
    _follow_anchors(anchors, start, len(query), model.step, band)
    _set_tolls(first.start - start, last_end - start, model.bit, band.tolls)
    task = SplicedTask(query, dna, start, band, round(END_BONUS_BITS * model.bit), SLAB_CELLS)
    return align_spliced(task, model, cigar)


@inline
def _flank(unanchored_letters: int, rules: GeneRules) -> int:
    """In bases."""
    if not unanchored_letters:
        return 0
    letters = min(unanchored_letters, FLANK_LETTERS)
    cells = max(FLANK_CELLS_PER_INTRON_BASE * rules.max_intron, LEAST_FLANK_CELLS)
    return min(cells // (letters + SLACK), rules.max_intron) + rules.model.step * letters


@kernel
def _follow_anchors(anchors: Records, start: int, letters: int, step: int, band: Band) -> None:
    """A column has the letters from that of the anchors before it up to that of the anchors after it."""
    lows, highs = band.lows, band.highs
    lows[:] = 0
    highs[:] = whole_units(letters)
    for k in range(len(anchors)):
        anchor = anchors[k]
        for offset in range(0, anchor.length + BAND_UNIT // 2, BAND_UNIT // 2):
            x = anchor.start + step * min(offset, anchor.length) - start
            letter = anchor.query_start + min(offset, anchor.length)
            if 0 <= x < len(lows):
                lows[x] = max(letter - SLACK, 0) // BAND_UNIT * BAND_UNIT
                highs[x] = whole_units(min(letter + SLACK, letters))
    last = anchors[len(anchors) - 1]
    low = max(anchors[0].query_start - FLANK_LETTERS, 0) // BAND_UNIT * BAND_UNIT
    high = whole_units(min(last.query_start + last.length + FLANK_LETTERS, letters))
    for x in range(len(lows)):
        low = max(low, lows[x])
        lows[x] = low
    for x in range(len(lows) - 1, -1, -1):
        high = min(high, highs[x])
        highs[x] = max(high, lows[x] + BAND_UNIT)  # anchors that overlap may disagree


@kernel
def _set_tolls(first: int, last: int, bit: float, tolls: I32) -> None:
    """They are level from column `first` to `last`, and never below 0."""
    most = int(bit * math.log2(1 + len(tolls) / FREE_DISTANCE)) + 1
    tolls[:] = most
    near = 0
    for toll in range(most + 1):
        far = min(int(FREE_DISTANCE * (2 ** ((toll + 1) / bit) - 1)), len(tolls))
        tolls[max(first - far, 0) : max(first - near, 0)] = most - toll
        tolls[min(last + near, len(tolls)) : min(last + far, len(tolls))] = most + toll
        near = far
