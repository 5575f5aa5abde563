"""A query's seeds in a set of subjects: a filter chooses where to look, and BLAST's rules find what is there."""

from functools import partial

import numpy as np

from ...core.arrays import I64, Records
from ..extend.segments import SEED
from ..seed.word_scan import find_seeds, word_table
from . import indexed
from .job import Job
from .sequences import OVERLAP, STRETCH, Subjects, cut

TASK_CELLS = 1 << 28  # of query times subject, scanned in one task: a few milliseconds
WORD_OVERLAP = 64  # between stretches of a long query, for two hits that lie across the cut


def all_seeds(job: Job, subjects: Subjects) -> Records:
    starts, ends = job.query.starts, job.query.ends
    if job.method == "exhaustive":
        stretches = cut(starts, ends, STRETCH, OVERLAP)
    else:
        stretches = cut(starts[:1], ends[-1:], STRETCH, WORD_OVERLAP)
    found = job.context.workers.split(partial(_in_stretch, job, subjects), stretches.tolist())
    return joined([seeds for parts in found for seeds in parts], SEED)


def joined(tables: list[Records], dtype: np.dtype[np.void]) -> Records:
    """As bytes, which is many times quicker than field by field."""
    return np.concatenate([np.empty(0, np.uint8), *(table.view(np.uint8) for table in tables)]).view(dtype)


def _in_stretch(job: Job, subjects: Subjects, stretch: list[int]) -> list[Records]:
    settings, context, query, (first, end) = job.settings, job.context, job.query, stretch
    found = []
    if job.method == "exhaustive":
        from . import exhaustive

        regions, aligned = exhaustive.candidates(job, first, end, subjects)
        found.append(aligned)
    else:
        regions = indexed.candidates(job, first, end, subjects) if job.method == "index" else subjects.regions
    if not len(regions):
        return found
    with context.stages.timed("word table"):
        table = word_table(query.seeding, first, end, settings.threshold, settings.table_words, context.scratch)

    def scan(part: I64) -> Records:
        with context.stages.timed("seeds") as counts:
            seeds = find_seeds(
                query.side.residues, table, subjects.side.residues, part, job.seed_rules, context.scratch
            )
            counts["candidates"], counts["seeds"] = len(part), len(seeds)
        return seeds

    tasks = -(-int((regions[:, 1] - regions[:, 0]).sum()) * (end - first) // TASK_CELLS)
    size = -(-len(regions) // max(tasks, context.threads_per_query()))
    return found + context.workers.split(scan, [regions[at : at + size] for at in range(0, len(regions), size)])
