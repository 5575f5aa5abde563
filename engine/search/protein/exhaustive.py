"""Candidates from scoring every subject.

By default a subject must first have an ungapped alignment that BLAST would extend. Significant candidates that are weak
enough for BLAST's seeds to miss also get their Smith-Waterman alignment as a seed. An exact search skips the first
test and aligns every candidate.

Neither test loses a row. An alignment scores no more than the bound, and E-values fall as scores rise, so where the
bound is not significant no draft would pass the first E-value cut alone. Where it need not, the bound is ignored.
"""

import math

import numpy as np

from ....core.arrays import F64, I32, I64, U8, Array, Records, joined
from ....core.jit.isa import WIDEST
from ....core.jit.kernel import kernel
from ....db.sequence_set import SPACER, sequence_of
from ....stats.evalues import spouge_evalue
from ....stats.scoring import Scheme
from ...align.batch import align_windows
from ...align.problem import LOCAL, PATH, SequencePair
from ...align.segments import SEED, best_window
from ...align.simd_local import SATURATED, ByteCosts, bound_scores
from ...side import Side, length_of, sequences_at
from ...transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY, with_transcripts
from .job import Job
from .sequences import STRETCH, Subjects
from .significance import Limits

TASK_CELLS = 1 << 31  # some 20 ms of work
COLUMN_COST, ALIGNING_COST = 20, 30  # in cells of a lane: a column's preparation, and a cell with traceback
ALIGNED_EVALUE = 0.1  # a higher one finds more weak homologs, and more chance hits


def candidates(job: Job, first: int, end: int, subjects: Subjects) -> tuple[I64, Records]:
    """For a stretch of one frame of the query: the subjects' stretches that may hold a hit, and seeds in them."""
    side, regions, settings = subjects.side, subjects.stretches, job.settings
    exact, limits, scheme = settings.options.sensitivity == "exact", job.limits, settings.scheme
    if exact:
        distinct, places = subjects.distinct_stretches
        bounds = _query_bounds(job, first, end, side, distinct, settings.byte_costs)[places]
    else:
        regions = regions[_may_have_seeds(job, first, end, side, regions)]
        bounds = _query_bounds(job, first, end, side, regions, settings.byte_costs)
    evalues = np.empty(len(regions))
    _evalues(bounds, regions, int((job.query.ends - job.query.starts).min()), side, limits, evalues)
    significant = evalues <= limits.first_evalue
    if exact:
        aligned = regions[significant]
    elif settings.options.conveniences:
        aligned = regions[significant & (evalues <= ALIGNED_EVALUE) & (bounds < SATURATED)]
    else:
        aligned = regions[:0]  # they could displace BLAST's own alignments

    # The bound says nothing of a linked set, or of an alignment that runs out of a stretch.
    unbounded = ~significant
    if not settings.linked and job.query.length <= STRETCH:
        sequences = sequences_at(side, regions[:, 0])
        unbounded &= side.starts[sequences + 1] - side.starts[sequences] - SPACER > STRETCH
    if exact:
        unbounded[unbounded] = _may_have_seeds(job, first, end, side, regions[unbounded])

    def align(part: slice) -> Records:
        with job.context.stages.timed("Smith-Waterman") as counts:
            counts["subjects"] = len(aligned[part])
            return _best_alignments(job.query.side.residues, first, end, side.residues, aligned[part], scheme)

    parts = _parts(job, ALIGNING_COST * (end - first), aligned, 1)
    return regions[significant | unbounded], joined(job.context.workers.split(align, parts))


def worth_scanning(job: Job, first: int, end: int, subjects: Subjects) -> I64:
    """All subjects but those in which a stretch of the query cannot have a seed."""
    if (first, end) != (job.query.starts[0], job.query.ends[-1]) or end - first > STRETCH:
        return subjects.regions  # a seed may run out of the stretch, or the lanes' rows out of the cache
    short, long = subjects.short_and_long
    return np.concatenate([long, short[_may_have_seeds(job, first, end, subjects.side, short)]])


def _may_have_seeds(job: Job, first: int, end: int, subjects: Side, regions: I64) -> Array:
    """A seed is an ungapped alignment of these very letters, so none scores more than the best of all such."""
    bounds = _bounds(job, job.query.side.residues[first:end], subjects, regions, job.settings.gapless_costs)
    return np.asarray(bounds >= job.seed_rules.lowest_scores.min())


def _query_bounds(job: Job, first: int, end: int, subjects: Side, regions: I64, costs: ByteCosts) -> I64:
    """On the score of any alignment, be it with the query's mask or without."""
    masked, intact = job.query.side.residues[first:end], job.query.intact[first:end]
    bounds = _bounds(job, masked, subjects, regions, costs)
    if job.query.unmasks and not np.array_equal(masked, intact):
        bounds = np.maximum(bounds, _bounds(job, intact, subjects, regions, costs))
    return bounds


def _bounds(job: Job, query: U8, subjects: Side, regions: I64, costs: ByteCosts) -> I64:
    bounds, context = np.empty(len(regions), np.int64), job.context

    def score(part: slice) -> None:
        with context.stages.timed("gapped filter" if costs.gapped else "gapless filter") as counts:
            counts["subjects"] = len(bounds[part])
            bound_scores(query, subjects.residues, regions[part], costs, bounds[part])

    context.workers.split(score, _parts(job, len(query) + COLUMN_COST, regions, WIDEST))
    return bounds


def _parts(job: Job, cost: int, regions: I64, multiple: int) -> list[slice]:
    """Tasks for all threads, where a residue takes as long as `cost` cells."""
    sample = regions[:: 1 + len(regions) // 16].tolist()
    residues = sum(end - start for start, end in sample) * len(regions) // max(1, len(sample))
    tasks = max(-(-residues * cost // TASK_CELLS), job.context.threads_per_query())
    size = -(-len(regions) // (multiple * tasks)) * multiple or 1
    return [slice(at, at + size) for at in range(0, max(1, len(regions)), size)]


@kernel
def _evalues(scores: I64, regions: I64, query_length: int, subjects: Side, limits: Limits, evalues: F64) -> None:
    letters, parameters = limits.statistics.letters, limits.statistics.parameters
    for k in range(len(scores)):
        evalues[k] = 0.0 if scores[k] >= limits.sure_score else math.inf
        if limits.lowest_bound <= scores[k] < limits.sure_score:
            length = length_of(subjects, sequence_of(subjects.starts, subjects.blocks, regions[2 * k]))
            evalues[k] = spouge_evalue(float(scores[k]), query_length, length, letters, parameters)


def _best_alignments(query: U8, first: int, end: int, subjects: U8, regions: I64, scheme: Scheme) -> Records:
    seeds, windows = np.zeros(len(regions), SEED), np.zeros(len(regions), PATH)
    if len(regions):
        windows["a_start"], windows["a_end"], windows["b_start"], windows["b_end"] = first, end, *regions.T
        windows["low"], windows["high"] = regions[:, 0] - end, regions[:, 1] - first
        paths, steps = with_transcripts(align_windows(SequencePair(query, subjects), windows, scheme, LOCAL), windows)
        _anchor(query, subjects, paths, steps, scheme.matrix.scores, seeds)
    return seeds[seeds["score"] > 0]


@kernel
def _anchor(query: U8, subjects: U8, paths: Records, steps: U8, scores: I32, seeds: Records) -> None:
    """Turn each path into a seed, anchored at its best few pairs."""
    for k in range(len(paths)):
        path, seed = paths[k], seeds[k]
        i, j, run, best = path.a_start, path.b_start, 0, -(1 << 60)
        seed.query_start, seed.query_end, seed.subject_start, seed.subject_end = i, path.a_end, j, path.b_end
        seed.score = path.score
        for column in range(path.length + 1):
            step = steps[path.script_start + column] if column < path.length else QUERY_ONLY
            if step != PAIR and run:
                offset, score = best_window(query, i - run, subjects, j - run, run, scores)
                if score > best:
                    best, seed.query_anchor, seed.subject_anchor = score, i - run + offset, j - run + offset
            i, j, run = i + (step != SUBJECT_ONLY), j + (step != QUERY_ONLY), run + 1 if step == PAIR else 0
