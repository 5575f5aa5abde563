"""The search of a batch of queries that share one task. It hands arrays from one kernel to the next."""

import threading
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import I64, U8, Records
from ...core.errors import SalignWarning
from ...core.scratch import Scratch
from ...core.threads import Workers
from ...db.database import Database
from ...db.index import SeedIndex
from ...db.record import SequenceRecord
from ...db.volume import MARGIN, Volume
from ..extend.xdrop import Costs, cell_type, narrow_scores, new_trellis
from ..hits import ALIGNMENT, Hits, KarlinBlock, QueryStatistics, pool
from ..options import DEFAULT_TARGETS
from ..selection import select
from ..stages import Stages
from ..transcript import lettering
from . import seeding
from .gapped import AFFINE, GREEDY, NO_GAPS, Extender, align_pairs, merge_twins, screen
from .greedy import new_fronts
from .paths import BLOCK, Scoring
from .redundancy import FOUND
from .rows import place_rows, spell_rows
from .settings import Settings
from .strands import lay_out
from .ungapped import QUERY_SHIFT, SEGMENT, Subjects
from .whole import seedless_strands, whole_matches

TASK_WORK = 1 << 20  # words and expected hits in one seeding task: about 10 ms
TASK_SEGMENTS = 1 << 11  # extended in one task, unless they belong to one pair
FIRST_SEGMENTS, FIRST_BLOCKS = 1 << 17, 1 << 17  # a task that needs more room runs again


class Task:
    """Settings, and all that follows from them for one database."""

    def __init__(self, settings: Settings, database: Database, workers: Workers, stages: Stages) -> None:
        self.settings, self.database, self.workers, self.stages = settings, database, workers, stages
        self.indexes = [
            seeding.serving_index(each.indexes, settings, database.total_letters) for each in database.volumes
        ]
        self.scans = any(index is None for index in self.indexes)
        self.rules, self.scratch, self._local = seeding.seed_rules(settings), Scratch(), threading.local()

    def extender(self, longest_query: int, blocks: int = FIRST_BLOCKS) -> Extender:
        """This thread's."""
        settings = self.settings
        if not hasattr(self._local, "extender"):
            self._local.extender = self._new_extender()
        extender: Extender = self._local.extender
        columns = 0 if extender.method != AFFINE else longest_query * (2 + settings.reward) + 2 * settings.final_drop
        transcript, path = self.scratch("transcript", columns, np.uint8), self.scratch("path", blocks, BLOCK)
        return extender._replace(transcript=transcript, path=path)

    def _new_extender(self) -> Extender:
        settings, scheme = self.settings, self.settings.scheme
        halves = (int(2 * scheme.gap_open), int(2 * scheme.gap_extend))
        scoring = Scoring(settings.matrix.scores, settings.reward, settings.penalty, *halves)
        gaps = (int(scheme.gap_open), int(scheme.gap_extend), settings.final_drop)
        costs = Costs(np.empty(CODES * CODES, cell_type(settings.reward, *gaps)), *gaps)
        narrow_scores(settings.matrix.scores, costs.scores)
        method = NO_GAPS if not settings.gapped else GREEDY if settings.greedy else AFFINE
        room = (
            new_trellis(costs.scores.dtype.type, *gaps[1:]),
            new_fronts(),
            np.empty(0, np.uint8),
            np.empty(0, BLOCK),
        )
        return Extender(method, scoring, costs, settings.gapped_drop, settings.separation, *room)


class _Seeded(NamedTuple):
    """A volume's segments. Those of query q are segments[order[edges[q] : edges[q + 1]]]."""

    volume: Volume
    segments: Records
    order: I64
    edges: I64


class _Aligned(NamedTuple):
    rows: Records
    found: Records
    path: Records
    residues: U8


def _subjects(volume: Volume) -> Subjects:
    return Subjects(volume.residues, volume.packed, volume.starts, volume.blocks)


class Batch:
    def __init__(self, task: Task, queries: Sequence[SequenceRecord]) -> None:
        self.task, self.settings, self.queries = task, task.settings, queries
        self.longest = max(map(len, queries))
        with task.stages.timed("masking"):
            self.strands = lay_out(queries, task.settings, task.database, task.workers)
        self.sieve = seeding.make_sieve(task.settings, self.strands)
        self.segment_counts = np.zeros(len(queries), np.int64)
        self._seeded: list[_Seeded] = []
        self._sizes: list[int] = []

    def seed(self, most_segments: float) -> bool:
        """Find the segments of every query. It gives up, and returns False, once there are too many."""
        seedless = seedless_strands(self.strands, self.settings)
        for volume, index in zip(self.task.database.volumes, self.task.indexes, strict=True):
            subjects = _subjects(volume)
            if index is None:
                join = seeding.join_by_scan(subjects, self._own_index, self.settings)
            else:
                join = seeding.join_with_index(self.strands, index, self.settings)
            work = partial(self._segments, join, subjects, most_segments)
            parts = self.task.workers.split(work, list(pairwise(self._cuts(join))))
            if sum(self._sizes) > most_segments:
                return False
            parts += [whole_matches(each, self.strands, volume, subjects, self.settings.reward) for each in seedless]
            segments = _joined(parts)
            owners = segments["pair"] >> QUERY_SHIFT
            counts = np.bincount(owners, minlength=len(self.queries))
            self.segment_counts += counts
            self._seeded.append(_Seeded(volume, segments, owners.argsort(kind="stable"), np.cumsum([0, *counts])))
        return True

    @cached_property
    def _own_index(self) -> SeedIndex:
        with self.task.stages.timed("query index"):
            return seeding.index_queries(self.strands, self.settings)

    def _cuts(self, join: seeding.Join) -> list[int]:
        end = len(join.words.residues) - MARGIN
        hits = (len(join.positions) << join.shift) / len(join.offsets) * (join.variants + 1) / join.words.stride
        size = min(int(TASK_WORK / (0.25 + hits)), end // (4 * self.task.workers.threads))
        return [*range(MARGIN, end, max(size, 16)), end]

    def _segments(self, join: seeding.Join, subjects: Subjects, most: float, words: tuple[int, int]) -> Records:
        task, count = self.task, FIRST_SEGMENTS - 1
        explored, segments = task.scratch("explored", 2 << seeding.EXPLORED_BITS), np.empty(0, SEGMENT)
        if sum(self._sizes) > most:
            return segments
        with task.stages.timed("seeds") as counts:
            while count >= len(segments):
                segments = task.scratch("segments", count + 1, SEGMENT)
                rules = (self.strands, subjects, task.rules, self.sieve)
                hits, count = seeding.find_segments(join, *words, *rules, explored, segments)
            counts["hits"], counts["ungapped alignments"] = hits, count
        if count:
            with task.stages.timed("screen") as counts:
                count = counts["kept"] = screen(segments[:count], self.strands, subjects, task.extender(self.longest))
        self._sizes.append(count)
        return _joined([segments[:count]])

    def finish(self, first: int, end: int) -> list[Hits]:
        """The results of these queries."""
        pieces: list[list[_Aligned]] = [[] for _ in range(first, end)]
        for seeded in self._seeded:
            for rows, found, path, residues in self._align(seeded, first, end):
                edges = (found["pair"] >> QUERY_SHIFT).searchsorted(np.arange(first, end + 1)).tolist()
                for own, (low, high) in zip(pieces, pairwise(edges), strict=True):
                    own += [_Aligned(rows[low:high], found[low:high], path, residues)] * (low < high)
        with self.task.stages.timed("selection") as counts:
            results = [self._hits(number, own) for number, own in enumerate(pieces, first)]
            counts["queries"], counts["rows"] = len(results), sum(len(hits.alignments) for hits in results)
        return results

    def _align(self, seeded: _Seeded, first: int, end: int) -> list[_Aligned]:
        chosen = seeded.order[seeded.edges[first] : seeded.edges[end]]
        if not len(chosen):
            return []
        with self.task.stages.timed("sorting"):
            pairs, query_ends, subject_ends = (
                seeded.segments[name][chosen] for name in ("pair", "query_end", "subject_end")
            )
            order = np.lexsort([subject_ends.view(np.uint64) << np.uint64(32) | query_ends.view(np.uint64), pairs])
            segments = np.empty(len(chosen), SEGMENT)
            segments = segments[: merge_twins(seeded.segments, chosen[order], segments)]
            pairs = np.ascontiguousarray(segments["pair"])
            step = (
                min(TASK_SEGMENTS, -(-len(pairs) // self.task.workers.threads**2))
                if end == first + 1
                else TASK_SEGMENTS
            )
            edges = sorted({*pairs.searchsorted(pairs[::step]).tolist(), len(pairs)})
        parts = [segments[low:high] for low, high in pairwise(edges)]
        return self.task.workers.split(partial(self._align_pairs, seeded.volume), parts)

    def _align_pairs(self, volume: Volume, segments: Records) -> _Aligned:
        settings, subjects = self.settings, _subjects(volume)
        with self.task.stages.timed("gapped extension") as counts:
            ranks, found = np.lexsort([-segments["score"], segments["pair"]]), np.empty(len(segments) + 1, FOUND)
            blocks, path = FIRST_BLOCKS // 4, np.empty(0, BLOCK)
            while blocks >= len(path):
                extender = self.task.extender(self.longest, 4 * blocks)
                count, blocks, crowded = align_pairs(
                    _joined([segments]), ranks, self.strands, subjects, extender, found
                )
                path = extender.path
            counts["alignments"] = count
            rows, limits = (
                np.zeros(count, ALIGNMENT),
                (settings.parameters, settings.reward, settings.options.evalue_limit),
            )
            count = place_rows(found[:count], path, self.strands, subjects, volume.first, *limits, rows)
        if crowded >= 0:
            name = self.queries[crowded >> QUERY_SHIFT].id
            warnings.warn(f"{name} is so repetitive that only its best alignments are reported", SalignWarning, 1)
        return _Aligned(rows[:count], found[:count], _joined([path[:blocks]]), volume.residues)

    def _hits(self, number: int, pieces: list[_Aligned]) -> Hits:
        options, settings = self.settings.options, self.settings
        gapped = KarlinBlock(*settings.parameters[:3]) if settings.gapped else None
        statistics = QueryStatistics(
            KarlinBlock(*settings.ungapped[:3]), gapped, int(self.strands.queries["space"][number])
        )
        if (
            sum(len(piece.rows) for piece in pieces) > (options.max_targets or DEFAULT_TARGETS)
            and not options.min_identity
        ):
            pieces = list(self._shortlist(number, pieces))
        alignments, text = pool([self._spell(piece) for piece in pieces])
        return select(Hits(self.queries[number], self.task.database, alignments, text, statistics), options)

    def _shortlist(self, number: int, pieces: list[_Aligned]) -> Iterator[_Aligned]:
        """Only the rows that will be selected need their letters."""
        rows = _joined([piece.rows for piece in pieces])
        hits = Hits(
            self.queries[number], self.task.database, rows, np.empty(0, np.uint8), extra={"row": np.arange(len(rows))}
        )
        chosen, start = np.sort(select(hits, self.settings.options).extra["row"]), 0
        for piece in pieces:
            low, high = chosen.searchsorted([start, start + len(piece.rows)])
            own, start = chosen[low:high] - start, start + len(piece.rows)
            if len(own):
                yield piece._replace(rows=piece.rows[own], found=piece.found[own])

    def _spell(self, piece: _Aligned) -> tuple[Records, U8]:
        columns = int(piece.rows["length"].sum())
        text, spare = np.empty(3 * columns, np.uint8), np.empty(2 * columns, np.uint8)
        spell_rows(*piece[:3], self.strands, piece.residues, lettering(self.settings.matrix), spare, text)
        return piece.rows, text


def _joined(tables: Sequence[Records]) -> Records:
    """A copy, made many times faster than NumPy copies records."""
    return np.concatenate([table.view(np.uint8) for table in tables]).view(tables[0].dtype)
