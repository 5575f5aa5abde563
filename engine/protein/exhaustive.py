"""Candidates from scoring every subject: those whose Smith-Waterman score is significant."""

import numpy as np

from ...core.arrays import I32, I64, U8, Records
from ...core.kernel import kernel
from ...db.volume import sequence_of
from ...stats.evalues import spouge_evalue
from ..extend.lanes import bound_scores, lane_rows
from ..extend.segments import SEED, best_window
from ..pairwise.batch import align_windows
from ..pairwise.problem import LOCAL, NO_BANS, PATH, Pair
from ..side import Side, length_of
from ..transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY
from .context import Context
from .sequences import Query, Subjects
from .settings import Settings
from .significance import Limits

TASK_CELLS = 1 << 30  # about 20 ms of work


def best_alignments(
    query: Query, first: int, end: int, limits: Limits, subjects: Subjects, settings: Settings, context: Context
) -> tuple[I64, Records]:
    """For a stretch of one frame of the query: the stretches that may hold a hit, and each one's best alignment."""
    side, stretches, letters = subjects.side, subjects.stretches, query.seeding[first:end]
    tasks = max(-(-len(side.residues) * (len(letters) + 20) // TASK_CELLS), context.threads_per_query())
    size = -(-len(stretches) // (64 * tasks)) * 64

    def score(start: int) -> tuple[I64, Records]:
        part = stretches[start : start + size]
        with context.stages.timed("exhaustive filter") as counts:
            bounds = np.empty(len(part), np.int64)
            bound_scores(
                letters, side.residues, part, settings.byte_costs, lane_rows(len(letters), context.scratch), bounds
            )
            windows = np.zeros(np.count_nonzero(bounds >= limits.lowest_bound), PATH)
            windows = windows[: _list_windows(first, end, query.length, side, part, bounds, limits, windows)]
            counts["subjects"] = len(part)
        with context.stages.timed("Smith-Waterman") as counts:
            regions = np.column_stack([windows["b_start"], windows["b_end"]])
            paths, steps = align_windows(
                Pair(query.side.residues, side.residues, NO_BANS), windows, settings.scheme, LOCAL
            )
            seeds, kept = np.empty(len(paths), SEED), np.empty(len(paths), np.int64)
            count = _anchor(
                query.side.residues, query.length, side, paths, steps, settings.matrix.scores, limits, seeds, kept
            )
            counts["subjects"] = len(windows)
        return regions[kept[:count]], seeds[:count]

    regions, seeds = zip(*context.workers.split(score, range(0, len(stretches), size)), strict=True)
    return np.concatenate(regions), np.concatenate(seeds)


@kernel
def _may_count(score: int, query_length: int, subjects: Side, position: int, limits: Limits) -> bool:
    if score >= limits.sure_score or score < limits.lowest_bound:
        return score >= limits.lowest_bound
    statistics = limits.statistics
    length = length_of(subjects, sequence_of(subjects.starts, subjects.blocks, position))
    evalue = spouge_evalue(float(score), query_length, length, statistics.letters, statistics.parameters)
    return evalue <= limits.first_evalue


@kernel
def _list_windows(
    first: int, end: int, query_length: int, subjects: Side, regions: I64, bounds: I64, limits: Limits, windows: Records
) -> int:
    count = 0
    for k in range(len(bounds)):
        start, stop = regions[2 * k], regions[2 * k + 1]
        if _may_count(bounds[k], query_length, subjects, start, limits):
            window = windows[count]
            window.a_start, window.a_end, window.b_start, window.b_end = first, end, start, stop
            window.low, window.high = start - end, stop - first
            count += 1
    return count


@kernel
def _anchor(
    query: U8,
    query_length: int,
    subjects: Side,
    paths: Records,
    steps: U8,
    scores: I32,
    limits: Limits,
    seeds: Records,
    kept: I64,
) -> int:
    """Turn each path that counts into a seed, anchored at its best few pairs."""
    count = 0
    for k in range(len(paths)):
        path = paths[k]
        if not _may_count(path.score, query_length, subjects, path.b_start, limits):
            continue
        seed, i, j, run, best = seeds[count], path.a_start, path.b_start, 0, -(1 << 60)
        seed.query_start, seed.query_end, seed.subject_start, seed.subject_end = i, path.a_end, j, path.b_end
        for column in range(path.length + 1):
            step = steps[path.steps + column] if column < path.length else QUERY_ONLY
            if step != PAIR and run:
                offset, score = best_window(query, i - run, subjects.residues, j - run, run, scores)
                if score > best:
                    best, seed.query_anchor, seed.subject_anchor = score, i - run + offset, j - run + offset
            i, j, run = i + (step != SUBJECT_ONLY), j + (step != QUERY_ONLY), run + 1 if step == PAIR else 0
        seed.score, kept[count] = path.score, k
        count += 1
    return count
