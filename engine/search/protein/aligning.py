"""Hands a query's seeds to the extension kernels, and turns what they find into reportable alignments."""

import math
import warnings
from itertools import pairwise

import numpy as np

from ....core.alphabet import CODES
from ....core.arrays import I64, U8, Records, aligned
from ....core.errors import SalignWarning
from ....db.sequence_set import SPACER
from ....stats.composition import SCALE, composition_model
from ...align.segments import SEED, SEGMENT
from ...align.xdrop import Costs, Trellis, cell_type, narrow_scores, new_trellis
from ...common.translation import FRAMES, on_bases
from ...hits import ALIGNMENT
from ...seed.pairs import SQUARE
from ...side import Side, sequences_at
from .drafts import Comparison, Room
from .gapped import align_seeds
from .job import Job
from .sequences import Subjects
from .shown import Shown, shown_style

TASK_SEEDS = 1 << 11
FAST_SEEDS = 8  # a subject's best, which a fast search extends; repeats would give thousands
MANY_SEEDS, CROWD = 4096, 12  # in one record, and starting in one square; extension takes quadratic time in them
ADJUSTED_GROWTH = 4  # composition raises no score by more than this factor

Found = tuple[Records, U8]


def align(job: Job, subjects: Subjects, seeds: Records) -> list[Found]:
    if not len(seeds):
        return []
    side = subjects.side
    if len(seeds) > MANY_SEEDS and len(fewer := _thinned(seeds, side)) < len(seeds):
        seeds = fewer
        message = (
            f"{job.record.id} meets a subject in over {MANY_SEEDS:,} places; where they crowd together, "
            "only the best is aligned. Masking low complexity avoids this"
        )
        warnings.warn(message, SalignWarning, stacklevel=1)
    if not job.settings.gapped:
        from .ungapped import evaluate

        with job.context.stages.timed("E-values"):
            segments, text = evaluate(job, side, _shown(job, subjects), seeds)
            return [(_reportable(job, subjects, segments), text)]
    records = sequences_at(side, seeds["subject_start"]) // side.frames
    ties = seeds["query_start"], -seeds["subject_end"], seeds["subject_start"]
    order = np.lexsort([*ties, -seeds["score"], seeds["query_anchor"] > 0, records])
    if job.settings.options.sensitivity == "fast" and side.frames == 1:
        order = order[np.arange(len(order)) - records[order].searchsorted(records[order]) < FAST_SEEDS]
    seeds, records = seeds.take(order), records[order]
    step = min(TASK_SEEDS, -(-len(seeds) // job.context.threads_per_query() ** 3))
    edges = sorted({*records.searchsorted(records[::step]).tolist(), len(seeds)})
    spans = [slice(*span) for span in pairwise(edges)]
    return job.context.workers.split(lambda span: _extend(job, subjects, seeds[span], records[span]), spans)


def _thinned(seeds: Records, side: Side) -> Records:
    """A run of one letter meets another on every diagonal. Where a record has many seeds, a crowd keeps its best."""
    sequences = sequences_at(side, seeds["subject_start"])
    _, record, counts = np.unique(sequences // side.frames, return_inverse=True, return_counts=True)
    suspects = np.flatnonzero(counts[record] > MANY_SEEDS)
    starts, query_starts = seeds["subject_start"][suspects], seeds["query_start"][suspects]
    squares = (starts - (starts - side.starts[sequences[suspects]]) % SQUARE) << 26 | query_starts // SQUARE
    order = np.lexsort([query_starts, starts, -seeds["score"][suspects], squares])
    _, leaders, crowds = np.unique(squares[order], return_index=True, return_counts=True)
    dropped = np.repeat(crowds > CROWD, crowds)
    dropped[leaders] = False
    return np.delete(seeds, suspects[order[dropped]]) if dropped.any() else seeds


def _shown(job: Job, subjects: Subjects) -> Shown:
    settings = job.settings
    style = shown_style(settings.matrix, settings.translates_query or settings.translates_subjects)
    return Shown(job.query.letters, job.query.either, subjects.side.residues, subjects.either, style)


def load_kernel(job: Job, subjects: Subjects) -> None:
    """In a first run, this is the longest compilation."""
    _extend(job, subjects, np.empty(0, SEED), np.empty(0, np.int64))


def _extend(job: Job, subjects: Subjects, seeds: Records, records: I64) -> Found:
    matrix, scratch, query, side = job.settings.matrix, job.context.scratch, job.query, subjects.side
    with job.context.stages.timed("gapped extension") as counts:
        plain, scaled, trellis = _thread_tools(job)
        model, shown = composition_model(matrix), _shown(job, subjects)
        task = Comparison(query.side, query.intact, shown, side, matrix.scores, plain, scaled, model, job.limits)
        longest = int((side.starts[records * side.frames + 1] - side.starts[records * side.frames]).max(initial=0))
        needed = 1 << 22
        while needed:
            room = Room(
                trellis,
                scratch("transcript", query.length + longest, np.uint8),
                scratch("masked", longest, np.uint8),
                scratch("drafts", len(seeds) + 2, SEGMENT),
                scratch("segments", len(seeds) + 2, SEGMENT),
                scratch("text", needed, np.uint8),
            )
            counts["alignments"], written = align_seeds(task, seeds, room)
            needed = 4 * written if written > len(room.text) else 0
        rows, parameters = _reportable(job, subjects, room.found[: counts["alignments"]]), job.statistics.parameters
        rows["score"] = np.floor(rows["score"] + 0.5)  # BLAST+ takes the bits from the rounded score
        rows["bits"] = (parameters.lam * rows["score"] - math.log(parameters.k)) / math.log(2)
        return rows, room.text[:written].copy()


def _thread_tools(job: Job) -> tuple[Costs, Costs, Trellis]:
    """The costs of the first and the second extension, and a trellis for both."""
    settings, scheme = job.settings, job.settings.scheme
    tools: dict[object, tuple[Costs, Costs, Trellis]] = vars(job.context.per_thread).setdefault("extension", {})
    if settings not in tools:
        drop = int(SCALE * settings.final_drop) if settings.composition else SCALE * int(settings.final_drop)
        gaps, scores = (int(scheme.gap_open), int(scheme.gap_extend)), scheme.matrix.scores
        scaled = SCALE * gaps[0], SCALE * gaps[1], drop
        element = cell_type(ADJUSTED_GROWTH * SCALE * int(scores.max()), *scaled)
        first, second = aligned(CODES * CODES, element), aligned(CODES * CODES, element)
        narrow_scores(scores, first)
        narrow_scores(scores * np.int32(SCALE), second)
        trellis = new_trellis(element, *scaled[1:])
        tools[settings] = Costs(first, *gaps, settings.gapped_drop, True), Costs(second, *scaled, True), trellis
    return tools[settings]


def _reportable(job: Job, subjects: Subjects, segments: Records) -> Records:
    """With places on the sequences as they were given."""
    rows = segments[list(ALIGNMENT.names or ())].astype(ALIGNMENT)
    rows["subject"] = subjects.first + rows["subject_frame"] // subjects.side.frames
    for name, side in (("query", job.query.side), ("subject", subjects.side)):
        sequence = rows[f"{name}_frame"]
        start, end = rows[f"{name}_start"] - side.starts[sequence], rows[f"{name}_end"] - side.starts[sequence]
        frame = FRAMES[sequence % 6] if side.frames > 1 else np.zeros_like(sequence)
        if side.frames > 1:
            first = sequence - sequence % 3
            start, end = on_bases(start, end, frame, side.starts[first + 3] - side.starts[first] - 3 * SPACER + 2)
        rows[f"{name}_start"], rows[f"{name}_end"], rows[f"{name}_frame"] = start, end, frame
    return rows
