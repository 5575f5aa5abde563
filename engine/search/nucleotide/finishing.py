"""From the segments of a few queries of a batch to their results."""

import warnings
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....core.arrays import I64, U8, Records, joined
from ....core.errors import SalignWarning
from ....db.volume import Volume
from ...hits import ALIGNMENT, Hits, KarlinBlock, QueryStatistics, Scoring, pool
from ...options import DEFAULT_TARGETS
from ...transcript import lettering
from ..selection import select
from .batch import Batch, Seeded
from .gapped import align_pairs, merge_twins
from .redundancy import FOUND
from .rows import place_rows, spell_rows
from .shortlist import bound_subjects, wanted_subjects
from .strands import TANDEM_COPIES, statistics_of
from .task import FIRST_BLOCKS, subjects_of
from .ungapped import QUERY_SHIFT, SEGMENT

TASK_SEGMENTS = 1 << 11  # extended in one task, unless they belong to one pair
FEWEST_IN_ROUND = 32  # subjects: smaller rounds raise the score to beat sooner, and cost more steps in Python

MASKED = "is masked throughout, so it has no seeds; turn masking off to search with it"
TANDEM = f"has over {TANDEM_COPIES:,} copies of a repeat in a row; the later ones do not seed, so rows may be missing"
CROWDED = "is so repetitive that only its best alignments are reported"


class _Aligned(NamedTuple):
    rows: Records
    found: Records
    path: Records
    residues: U8


def finish(batch: Batch, first: int, end: int) -> list[Hits]:
    """A query that comes alone may have many more alignments than are wanted, and is spared what work it can be."""
    alone, pieces = end == first + 1, []
    for seeded in batch.seeded:
        if len(segments := _sorted_segments(batch, seeded, first, end)):
            pieces += (_align_best if alone else _align)(batch, seeded.volume, segments)
    with batch.task.stages.timed("selection") as counts:
        parts: list[list[tuple[Records, U8]]] = [[] for _ in range(first, end)]
        for piece in _selected(batch, first, pieces) if alone else pieces:
            for number, rows, text in _spell(batch, piece):
                parts[number - first].append((rows, text))
        results = [_hits(batch, number, *pool(own)) for number, own in enumerate(parts, first)]
        counts["queries"], counts["rows"] = len(results), sum(len(hits.alignments) for hits in results)
    return results


def _sorted_segments(batch: Batch, seeded: Seeded, first: int, end: int) -> Records:
    """By pair and subject end, and in an order that does not depend on how they were found."""
    with batch.task.stages.timed("sorting"):
        chosen = seeded.order[seeded.edges[first] : seeded.edges[end]]
        pairs, i, j = (seeded.segments[name][chosen].view(np.uint64) for name in ("pair", "query_end", "subject_end"))
        order, segments = np.lexsort([j << np.uint64(32) | i, pairs]), np.empty(len(chosen), SEGMENT)
        return segments[: merge_twins(seeded.segments, chosen[order], segments)]


def _align_best(batch: Batch, volume: Volume, segments: Records) -> list[_Aligned]:
    """For one query: leave out subjects that cannot be among the wanted ones."""
    wanted = wanted_subjects(batch, segments)
    if not wanted:
        return _align(batch, volume, segments)
    bounds, ranked = bound_subjects(batch, volume, segments)
    aligned, scores, done, more = list[_Aligned](), np.empty(0, np.int64), 0, wanted
    while done < len(ranked):
        lowest = max(ranked[min(done + more, len(ranked)) - 1], scores[-wanted] if len(scores) >= wanted else 0)
        if ranked[done] < lowest:
            break
        aligned += (new := _align(batch, volume, segments[(lowest <= bounds) & (bounds <= ranked[done])]))
        rows = joined([each.rows for each in new])
        best = np.maximum.reduceat(rows["score"], np.flatnonzero(np.diff(rows["subject"], prepend=-1)))
        scores, done = np.sort(np.concatenate([scores, best])), int((ranked >= lowest).sum())
        more = max(FEWEST_IN_ROUND, (done - wanted) // 2)
    return aligned


def _align(batch: Batch, volume: Volume, segments: Records) -> list[_Aligned]:
    pairs, workers = np.ascontiguousarray(segments["pair"]), batch.task.workers
    step = TASK_SEGMENTS if len(batch.queries) > workers.threads else len(pairs) // (4 * workers.threads) + 1
    edges = sorted({*pairs.searchsorted(pairs[:: min(step, TASK_SEGMENTS)]).tolist(), len(pairs)})
    return workers.split(partial(_align_pairs, batch, volume), [segments[low:high] for low, high in pairwise(edges)])


def _align_pairs(batch: Batch, volume: Volume, segments: Records) -> _Aligned:
    settings, strands, subjects = batch.settings, batch.strands, subjects_of(volume)
    with batch.task.stages.timed("gapped extension") as counts:
        found = np.empty(len(segments) + 1, FOUND)
        room = FIRST_BLOCKS
        while room:
            extender = batch.task.extender(batch.longest, room)
            count, blocks = align_pairs(segments, strands, subjects, extender, found)
            room = 4 * blocks if blocks == len(extender.path) else 0
        rows, counts["alignments"] = np.zeros(count, ALIGNMENT), count
        limits = (statistics_of(settings), settings.reward, settings.options.evalue_limit)
        count = place_rows(found[:count], extender.path, strands, subjects, volume.first, *limits, rows)
    return _Aligned(rows[:count], found[:count], joined([extender.path[:blocks]]), volume.residues)


def _selected(batch: Batch, number: int, pieces: list[_Aligned]) -> Iterator[_Aligned]:
    """Only the rows that will be selected need their letters, unless the letters decide which those are."""
    options = batch.settings.options
    if options.min_identity or sum(len(piece.rows) for piece in pieces) <= (options.max_targets or DEFAULT_TARGETS):
        yield from pieces
        return
    rows = joined([piece.rows for piece in pieces])
    bare = Hits(batch.queries[number], batch.task.database, rows, np.empty(0, np.uint8))
    bare.extra["row"] = np.arange(len(rows))
    chosen: I64 = np.sort(select(bare, options).extra["row"])
    for piece in pieces:
        own, chosen = chosen[chosen < len(piece.rows)], chosen[chosen >= len(piece.rows)] - len(piece.rows)
        yield piece._replace(rows=piece.rows.take(own), found=piece.found.take(own))


def _spell(batch: Batch, piece: _Aligned) -> Iterator[tuple[int, Records, U8]]:
    """Each query of a piece, with its finished rows and their text."""
    rows, numbers = piece.rows, piece.found["pair"] >> QUERY_SHIFT
    text = np.empty(3 * int(rows["length"].sum()), np.uint8)
    spare = np.empty(2 * int(rows["length"].max(initial=0)), np.uint8)
    spell_rows(*piece[:3], batch.strands, piece.residues, lettering(batch.settings.matrix), spare, text)
    firsts = np.flatnonzero(np.diff(numbers, prepend=-1))
    edges, starts = [*firsts.tolist(), len(rows)], rows["text"][firsts]
    rows["text"] -= starts.repeat(np.diff(edges))
    for (low, high), (start, stop) in zip(pairwise(edges), pairwise([*starts.tolist(), len(text)]), strict=True):
        yield int(numbers[low]), rows[low:high], text[start:stop]


def _hits(batch: Batch, number: int, rows: Records, text: U8) -> Hits:
    settings = batch.settings
    query = batch.strands.queries[number]
    for applies, notice in (
        (query["masked"] and not len(rows), MASKED),
        (query["tandem"], TANDEM),
        (query["crowded"], CROWDED),
    ):
        if applies:
            warnings.warn(f"{batch.queries[number].id} {notice}", SalignWarning, 1)
    ungapped = KarlinBlock(float(query["lam"]), float(query["k"]), float(query["h"]))
    gapped = ungapped if settings.follows_composition else KarlinBlock(*settings.parameters[:3])
    scoring = Scoring(settings.scheme, window=settings.window)
    statistics = QueryStatistics(ungapped, gapped if settings.gapped else None, int(query["space"]), scoring)
    return select(Hits(batch.queries[number], batch.task.database, rows, text, statistics), settings.options)
