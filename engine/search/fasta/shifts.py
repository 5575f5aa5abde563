"""Under --frameshift, each alignment is extended again across frames, and gives way if a shift improves it."""

import numpy as np

from ....core.arrays import I32, I64, U8, Records
from ....core.jit.kernel import kernel
from ....db.sequence_set import SPACER
from ....stats.evalues import LN2
from ...hits import pool
from ..frameshift.aligner import align_through, rules_for
from ..frameshift.marks import LONG_MARK, SHORT_MARK
from ..frameshift.pieces import anchor_of, mark_distinct, piece_of
from .final import Aligned, assess
from .job import Job

DROP_BITS = 38


def with_shifts(job: Job, rows: Records, text: U8, sources: Records) -> Aligned:
    settings, options, (library, _, stages, scratch) = job.settings, job.settings.options, job.context
    cost, protein_is_query = options.frameshift or 0, settings.translates_subjects
    drop = int(DROP_BITS * LN2 / settings.ungapped.lam) + min(cost, 100)
    rules = rules_for(settings.scheme, options.query_code or options.subject_code or 1, cost, drop, protein_is_query)
    with stages.timed("frameshifts") as counts:
        anchors, parts, origins = np.empty((len(rows), 2), np.int64), [(rows, text)], list(range(len(rows)))
        _anchors(rows, text, protein_is_query, rules.costs.scores, anchors)
        for k, (subject, (residue, base)) in enumerate(zip(rows["subject"].tolist(), anchors.tolist(), strict=True)):
            volume = library.database.volume_of(subject)
            start, end = volume.starts[subject - volume.first :][:2]
            sequences = job.query.record.letters, volume.residues[start : end - SPACER]
            protein, dna = sequences if protein_is_query else sequences[::-1]
            row, letters = align_through(protein, dna, residue, base, rules, scratch)
            if row["score"][0] > rows["score"][k] and (SHORT_MARK in letters or LONG_MARK in letters):
                row["subject"] = subject
                parts.append((row, letters))
                origins.append(k)
        counts["alignments"], first_shifted = len(parts) - 1, len(rows)

        (rows, text), sources = pool(parts), sources[np.array(origins, np.int64)]
        shifted = sources[first_shifted:]
        shifted["z"] = job.fit.z(rows["score"][first_shifted:], shifted["compared"])
        assess(job, sources, rows)
        order, kept = np.lexsort([-sources["z"], -rows["score"], rows["subject"]]), np.empty(len(rows), np.uint8)
        rows, sources = rows[order], sources[order]
        mark_distinct(rows, text, protein_is_query, (order >= first_shifted).view(np.uint8), kept)
        return rows[kept > 0], text, sources[kept > 0]


@kernel
def _anchors(rows: Records, text: U8, protein_is_query: bool, scores: I32, anchors: I64) -> None:
    for k in range(len(rows)):
        anchors[2 * k], anchors[2 * k + 1] = anchor_of(piece_of(rows[k], text, protein_is_query), scores)
