"""A batch of queries that share one task, and the ungapped segments that seeding finds for them."""

from collections.abc import Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....core.alphabet import BOUNDARY, CODES
from ....core.arrays import I64, Records, joined
from ....db.index import SeedIndex
from ....db.record import SequenceRecord
from ....db.sequence_set import MARGIN
from ....db.volume import Volume
from .chains import new_listing
from .gapped import screen
from .lanes import Probing, drop_hopeless
from .seeding import (
    EXPLORED_BITS,
    Join,
    find_segments,
    index_queries,
    join_by_scan,
    join_with_index,
    scan_is_quicker,
    seed_rules,
)
from .sieve import make_sieve
from .strands import BASES, lay_out
from .task import Task, subjects_of
from .ungapped import QUERY_SHIFT, SEGMENT, Subjects
from .whole import seedless_strands, whole_matches

TASK_WORK = 1 << 20  # words and expected hits in one seeding task: about 20 ms
FIRST_SEGMENTS = 1 << 18  # a task that needs more room runs again


class Seeded(NamedTuple):
    """A volume's segments. Those of query q are segments[order[edges[q] : edges[q + 1]]]."""

    volume: Volume
    segments: Records
    order: I64
    edges: I64


class Batch:
    def __init__(self, task: Task, queries: Sequence[SequenceRecord]) -> None:
        self.task, self.settings, self.queries = task, task.settings, queries
        self.longest = max(map(len, queries))
        with task.stages.timed("masking"):
            self.strands = lay_out(queries, task.settings, task.database, task.workers)
        self.seeded: list[Seeded] = []
        self.segment_counts = np.zeros(len(queries), np.int64)
        trigger = int(self.strands.queries["trigger"].min())
        self._rules = (seed_rules(task.settings, trigger), make_sieve(task.settings, trigger))
        self._sizes: list[int] = []

    def seed(self, most_segments: float) -> bool:
        """Find the segments of every query. It gives up, and returns False, once there are too many."""
        seedless = seedless_strands(self.strands, self.settings)
        for volume, index in zip(self.task.database.volumes, self.task.indexes, strict=True):
            subjects = subjects_of(volume)
            if index is None or scan_is_quicker(self.strands, index, self.settings):
                join = join_by_scan(subjects, self._own_index, self.settings)
            else:
                join = join_with_index(self.strands, index, self.settings)
            work = partial(self._segments, join, subjects, most_segments)
            parts = self.task.workers.split(work, list(pairwise(self._cuts(join))))
            if sum(self._sizes) > most_segments:
                return False
            parts += [whole_matches(each, self.strands, volume, subjects, self.settings.reward) for each in seedless]
            segments = joined(parts)
            owners = segments["pair"] >> QUERY_SHIFT
            counts = np.bincount(owners, minlength=len(self.queries))
            self.segment_counts += counts
            self.seeded.append(Seeded(volume, segments, owners.argsort(kind="stable"), np.cumsum([0, *counts])))
        return True

    @cached_property
    def _own_index(self) -> SeedIndex:
        with self.task.stages.timed("query index"):
            return index_queries(self.strands, self.settings, self.task.workers)

    def _cuts(self, join: Join) -> list[int]:
        end = len(join.words.residues) - MARGIN
        offsets, positions, shift = join.chains
        hits = (len(positions) << shift) / len(offsets) * (join.variants + 1) / join.words.stride
        size = min(
            join.stretch if join.copies else int(TASK_WORK / (0.25 + hits)), end // (4 * self.task.workers.threads)
        )
        return [*range(MARGIN, end, max(size, 16)), end]

    def _segments(self, join: Join, subjects: Subjects, most: float, words: tuple[int, int]) -> Records:
        task, count = self.task, FIRST_SEGMENTS - 1
        explored, segments = task.scratch("explored", 2 << EXPLORED_BITS), np.empty(0, SEGMENT)
        if sum(self._sizes) > most:
            return segments
        with task.stages.timed("seeds") as counts:
            listing = new_listing(join.stretch * (join.variants + 1), join.copies, task.scratch)
            while count >= len(segments):
                segments = task.scratch("segments", count + 1, SEGMENT)
                hits, count = find_segments(
                    join, *words, self.strands, subjects, *self._rules, listing, explored, segments
                )
            counts["hits"], counts["ungapped alignments"] = hits, count
        with task.stages.timed("screen") as counts:
            if count and self._probing:
                count = counts["probed"] = drop_hopeless(
                    segments[:count], self.strands, subjects.residues, self._probing
                )
            if count and self.settings.gapped:
                count = counts["kept"] = screen(segments[:count], self.strands, subjects, task.extender(self.longest))
        self._sizes.append(count)
        return joined([segments[:count]])

    @cached_property
    def _probing(self) -> Probing | None:
        """Greedy extension is quick enough without it."""
        settings, scheme = self.settings, self.settings.scheme
        gaps = (int(scheme.gap_open), int(scheme.gap_extend), settings.gapped_drop)
        ambiguous = int(settings.matrix.scores.reshape(CODES, CODES)[BASES:BOUNDARY].max())
        rules = Probing(settings.reward, settings.penalty, *gaps, len(settings.pattern), ambiguous)
        return rules if settings.gapped and not settings.greedy and rules.fits else None
