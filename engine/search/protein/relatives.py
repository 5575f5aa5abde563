"""A second round of candidates: the close relatives of a query's faint hits.

The index finds only some members of a family that is barely like the query. They are much more like one another, so a
quick look-up of a few that it found brings the rest.
"""

import numpy as np

from ....core.alphabet import PROTEIN, UNKNOWN_RESIDUE
from ....core.arrays import I64, U8, Records
from ....db.record import SequenceRecord
from ....db.sequence_set import SPACER
from ...options import DEFAULT_TARGETS
from ...seed.pairs import SCORE_BITS
from ...side import regions_of, sequences_at
from .indexed import marked
from .job import Job
from .sequences import Subjects

FAINT_BITS, SURE_EVALUE = 100, 1e-5  # the index seldom misses a higher score; a weaker hit may be no homologue
HITS_PER_SAMPLE, MOST_SAMPLES = 8, 4  # more samples bring a few more relatives, at a millisecond or two each
CLOSE_SCORE = 60  # of a relative's mark; lower ones are mostly chance


def sample_of_faint_hits(rows: Records, everything: list[Subjects]) -> SequenceRecord | None:
    """The aligned parts of a few subjects, end to end. Only the best subjects count, whatever the limit is."""
    order = np.lexsort([rows["subject_end"], rows["subject_start"], rows["subject"], -rows["score"]])
    best = order[np.sort(np.unique(rows["subject"][order], return_index=True)[1])[:DEFAULT_TARGETS]]
    faint = best[(rows["bits"][best] < FAINT_BITS) & (rows["evalue"][best] <= SURE_EVALUE)]
    count, parts = min(len(faint) // HITS_PER_SAMPLE, MOST_SAMPLES), list[U8]()
    for row in (rows[faint[(2 * k + 1) * len(faint) // (2 * count)]] for k in range(count)):
        side, first = next((each.side, each.first) for each in reversed(everything) if each.first <= row["subject"])
        letters = side.residues[side.starts[row["subject"] - first] :]
        parts += letters[row["subject_start"] : row["subject_end"]], np.full(SPACER, UNKNOWN_RESIDUE, np.uint8)
    return SequenceRecord("", np.concatenate(parts), PROTEIN) if parts else None


def relatives(sample: Job, subjects: Subjects, known: I64) -> I64:
    """The starts and ends of the subjects that are close to the sample, and not among the known ones."""
    parts = [part for first, end in sample.stretches for part in marked(sample, first, end, subjects, np.asarray)]
    marks, side = np.concatenate(parts), subjects.side
    close = marks[marks & ((1 << SCORE_BITS) - 1) >= CLOSE_SCORE] >> SCORE_BITS & 0xFFFFFFFF
    return regions_of(side, np.setdiff1d(sequences_at(side, close), known - subjects.first))
