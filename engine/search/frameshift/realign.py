"""A translated search's last stage under --frameshift: alignments with shifts take the place of their pieces."""

import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ....core.arrays import I64, U8, Records
from ....core.errors import SalignWarning
from ....core.jit.kernel import kernel
from ....db.sequence_set import SPACER
from ....stats.composition import SCALE, composition_model
from ....stats.evalues import bit_score
from ...align.segments import SEGMENT
from ...hits import ALIGNMENT, Hits, pool
from ...side import Side
from ..protein.job import Job
from ..protein.significance import Statistics, assign_evalues
from .aligner import Rules, room_for, rules_for
from .codons import WHOLE
from .extension import Costs
from .joining import Comparison, join_pieces
from .pieces import mark_distinct

TASK_PIECES = 1 << 8
LARGEST_DROP = 1 << 22  # so that no scaled score wraps


def realign(job: Job, hits: Hits) -> Hits:
    """Takes ordinary alignments in any order, and applies the E-value limit."""
    _warn_of_cheap_shifts(job)
    if not len(hits.alignments):
        return hits
    pieces = hits.alignments[_order(hits.alignments)]
    subjects = np.ascontiguousarray(pieces["subject"])
    cuts = [*subjects[::TASK_PIECES].tolist(), *(volume.first for volume in job.context.database.volumes)]
    edges = sorted({*subjects.searchsorted(cuts).tolist(), len(pieces)})
    parts = job.context.workers.split(lambda span: _join(job, pieces[slice(*span)], hits.text), list(pairwise(edges)))
    rows, text = pool([(pieces, hits.text), *parts])
    if len(rows) > len(pieces):
        rows = _replace_pieces(job, rows, text, len(pieces))
    reported = rows["evalue"] <= job.settings.options.evalue_limit
    if job.limits.favours_exact_match:
        reported |= (rows["identities"] == len(job.record)) & (rows["length"] == len(job.record))
    return replace(hits, alignments=rows[reported], text=text)


def _warn_of_cheap_shifts(job: Job) -> None:
    """Once in a run."""
    scheme, cost = job.settings.scheme, job.settings.options.frameshift or 0
    gap = scheme.gap_open + scheme.gap_extend
    if cost < gap and vars(job.context).setdefault("warned_of_shifts", job) is job:
        message = f"--frameshift is below the cost of a gap ({gap:g}), so chance alignments will look significant"
        warnings.warn(message, SalignWarning, stacklevel=1)


def _order(rows: Records) -> I64:
    """By subject, best first, with every tie broken."""
    ties = [rows[f"{side}_{name}"] for side in ("query", "subject") for name in ("start", "end", "frame")]
    return np.lexsort([*ties, -rows["score"], rows["subject"]])


def _join(job: Job, pieces: Records, text: U8) -> tuple[Records, U8]:
    """The pieces are of one volume."""
    context, settings, query = job.context, job.settings, job.query
    with context.stages.timed("frameshifts") as counts:
        volume, model = context.database.volume_of(pieces["subject"][0]), composition_model(settings.matrix)
        sequences = job.record.letters, query.side, query.intact, volume.residues, volume.starts, volume.first
        task = Comparison(*sequences, *_thread_rules(job), settings.composition, model)
        longest = volume.lengths(pieces["subject"] - volume.first).max() if settings.translates_query else query.length
        room, found = room_for(int(longest), context.scratch), np.empty(len(pieces), ALIGNMENT)
        needed = 1 << 20
        while needed:
            out = context.scratch("text", needed, np.uint8)
            counts["alignments"], written = join_pieces(task, pieces, text, room, found, out)
            needed = 4 * written if written > len(out) else 0
        return found[: counts["alignments"]], out[:written].copy()


def _thread_rules(job: Job) -> tuple[Rules, Rules]:
    """Those of the draft and of the second extension."""
    own = vars(job.context.per_thread)
    if "frameshift" not in own:
        settings, options, scheme = job.settings, job.settings.options, job.settings.scheme
        cost, code = options.frameshift or 0, options.query_code or options.subject_code or 1
        # An extension gets past a shift wherever it would get past a gap.
        drop = int(min(settings.final_drop + max(0, cost - scheme.gap_open - scheme.gap_extend), LARGEST_DROP))
        plain = rules_for(scheme, code, cost, drop, settings.translates_subjects)
        scores, gap_open, gap_extend, _ = plain.costs
        costs = Costs(scores * np.int32(SCALE), SCALE * gap_open, SCALE * gap_extend, SCALE * drop)
        own["frameshift"] = plain, plain._replace(costs=costs, shift_cost=SCALE * cost)
    rules: tuple[Rules, Rules] = own["frameshift"]
    return rules


def _replace_pieces(job: Job, rows: Records, text: U8, first_shifted: int) -> Records:
    """A subject with no shift keeps its rows as they are."""
    order, kept = _order(rows), np.empty(len(rows), np.uint8)
    rows, shifted = rows[order], (order >= first_shifted).view(np.uint8)
    mark_distinct(rows, text, job.settings.translates_subjects, shifted, kept)
    changed = np.isin(rows["subject"], rows["subject"][shifted & kept > 0])
    others, rows = rows[~changed & (kept > 0)], rows[changed & (kept > 0)]
    lengths, segments = job.context.database.lengths(rows["subject"]), np.zeros(len(rows), SEGMENT)
    _evaluate(rows, lengths, len(job.record), job.query.side, job.statistics, segments, np.zeros(7, np.int64))
    return np.concatenate([others, rows])


@kernel
def _evaluate(
    rows: Records, lengths: I64, query_length: int, query: Side, statistics: Statistics, segments: Records, starts: I64
) -> None:
    """Give each subject's rows their E-values anew, as if each lay wholly in the frame in which it starts."""
    subject, first = Side(query.residues, starts, query.blocks, 6 if query.frames == 1 else 1), 0
    for k in range(len(rows)):
        row, new = rows[k], segments[k]
        for frame in range(subject.frames):
            size = (lengths[k] - frame % WHOLE) // WHOLE if subject.frames > 1 else lengths[k]
            starts[frame + 1] = starts[frame] + size + SPACER
        new.query_frame, new.query_start, new.query_end = _in_translation(
            row.query_frame, row.query_start, row.query_end, query_length, query
        )
        new.subject_frame, new.subject_start, new.subject_end = _in_translation(
            row.subject_frame, row.subject_start, row.subject_end, lengths[k], subject
        )
        new.score = row.score
        if k + 1 == len(rows) or rows[k + 1].subject != row.subject:
            assign_evalues(segments[first : k + 1], query, subject, statistics)
            first = k + 1
    for k in range(len(rows)):
        row = rows[k]
        row.evalue, row.linked, row.score = segments[k].evalue, segments[k].linked, int(row.score + 0.5)
        row.bits = bit_score(row.score, statistics.parameters)


@kernel
def _in_translation(frame: int, start: int, end: int, length: int, side: Side) -> tuple[int, int, int]:
    """The sequence of a side, and the range of its residues."""
    sequence, step = (frame - 1 if frame > 0 else 2 - frame, WHOLE) if frame else (0, 1)
    start, end = (length - end, length - start) if frame < 0 else (start, end)
    return sequence, side.starts[sequence] + start // step, side.starts[sequence] + end // step
