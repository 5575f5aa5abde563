"""A query's seeds in a set of subjects: a filter chooses where to look, and BLAST's rules find what is there."""

import numpy as np

from ....core.arrays import I64, Records, joined
from ...align.segments import SEED
from ...seed.word_scan import WordTable, find_seeds, word_table
from . import indexed
from .job import Job
from .sequences import Subjects

TASK_CELLS = 1 << 28  # of query times subject, scanned in one task: a few milliseconds
NO_SEEDS = np.empty(0, SEED)


def all_seeds(job: Job, everything: list[Subjects], chosen: list[I64] | None) -> list[Records]:
    """A table for each set of subjects. Regions that are already chosen take the filter's place."""
    found = job.context.workers.split(
        lambda stretch: _in_stretch(job, stretch[0], stretch[1], everything, chosen), job.stretches
    )
    return [joined([NO_SEEDS, *(table for tables in found for table in tables[k])]) for k in range(len(everything))]


def _in_stretch(
    job: Job, first: int, end: int, everything: list[Subjects], chosen: list[I64] | None
) -> list[list[Records]]:
    settings, context, options = job.settings, job.context, job.settings.options
    aligned = [NO_SEEDS] * len(everything)
    if chosen is not None:
        regions = chosen
    elif job.method == "blast":
        from .exhaustive import worth_scanning

        regions = [worth_scanning(job, first, end, subjects) for subjects in everything]
    elif job.method == "exhaustive":
        from . import exhaustive

        regions, aligned = map(
            list, zip(*(exhaustive.candidates(job, first, end, each) for each in everything), strict=True)
        )
    elif options.sensitivity == "fast" and options.target_limit and not settings.translates_subjects:
        from .ranking import best_candidates

        regions = best_candidates(job, first, end, everything, options.target_limit)
    else:
        regions = [indexed.candidates(job, first, end, subjects) for subjects in everything]
    if not any(map(len, regions)):
        return [[seeds] for seeds in aligned]
    with context.stages.timed("word table"):
        thresholds = np.full(end - first, settings.threshold, np.int32)
        table = word_table(job.query.seeding, first, thresholds, settings.table_words, context.scratch)
        assert table
    return [[aligned[k], *_scan(job, table, subjects, regions[k])] for k, subjects in enumerate(everything)]


def _scan(job: Job, table: WordTable, subjects: Subjects, regions: I64) -> list[Records]:
    context, letters = job.context, job.query.side.residues

    def scan(part: I64) -> Records:
        with context.stages.timed("seeds") as counts:
            sides = subjects.side.residues, subjects.seedable
            seeds = find_seeds(letters, table, *sides, part, job.seed_rules, context.scratch)
            counts["candidates"], counts["seeds"] = len(part), len(seeds)
        return seeds

    tasks = -(-int((regions[:, 1] - regions[:, 0]).sum()) * table.size // TASK_CELLS)
    size = -(-len(regions) // max(tasks, context.threads_per_query())) or 1
    return context.workers.split(scan, [regions[at : at + size] for at in range(0, len(regions), size)])
