"""`join_across_frameshifts` for the protein pipeline that works a query at a time. It goes with `legacy.py`."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ....db.reading.batch import batch_of
from ....db.sequence_set import SequenceSet
from ...common.hsp import Alignments, join_alignments
from ...common.query_block import CONTEXT, QUERY, QueryBlock
from ...common.results import Scoring
from ...hits import Hits
from ...legacy import per_query, results_of
from ..hsp_evalues import HspStatistics
from ..program import BlockSearch, Subjects
from ..protein.job import Job
from .joining import FrameshiftRules, join_across_frameshifts, warn_of_cheap_shifts


class _LoneQuery(BlockSearch[Subjects]):
    def passes(self) -> Iterator[Callable[[Subjects], None]]:
        return iter(())


def realign(job: Job, hits: Hits) -> Hits:
    """Takes ordinary alignments in any order, and applies the E-value limit."""
    settings, options, query = job.settings, job.settings.options, job.query
    cost, code = options.frameshift or 0, options.query_code or options.subject_code or 1
    if vars(job.context).setdefault("warned_of_shifts", job) is job:
        warn_of_cheap_shifts(settings.scheme, cost)
    batch = batch_of([job.record])
    scoring = Scoring(settings.scheme, 0, 0, code * settings.translates_query, code * settings.translates_subjects)
    results = results_of(replace(hits, statistics=None), batch, scoring)
    sequences = SequenceSet(query.intact, query.side.starts, query.side.blocks, query.side.frames)
    records = np.zeros(1, QUERY), np.zeros(0, CONTEXT)
    block = QueryBlock(sequences, query.side.residues, query.seeding, settings.matrix.scores, (0, 0), *records)
    search = _LoneQuery(batch, block, scoring)
    rules = FrameshiftRules(
        scheme=settings.scheme,
        shift_cost=cost,
        genetic_code=code,
        translates_subjects=settings.translates_subjects,
        final_drop=settings.final_drop,
        composition=settings.composition,
        unmasks=True,
        statistics=HspStatistics(*job.statistics),
    )
    for volume in job.context.database.volumes:
        numbers = results.rows["subject"] - volume.first
        own = Alignments(results.rows[(numbers >= 0) & (numbers < volume.count)], results.cigars, {})
        subjects = Subjects(volume, range(volume.count), job.context.database.allowed)
        with job.context.stages.timed("frameshifts"):
            search.found.append(join_across_frameshifts(search, subjects, own, rules, job.context.workers))
    rows, cigars, _ = join_alignments(search.found)
    reported = rows["evalue"] <= options.evalue_limit
    if job.limits.favours_exact_match:
        reported |= (rows["identities"] == len(job.record)) & (rows["length"] == len(job.record))
    [joined] = per_query(replace(results, rows=rows[reported], cigars=cigars))
    return replace(joined, statistics=hits.statistics)
