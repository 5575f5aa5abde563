"""Profiles from a round's hits, or from an alignment that a user gives."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.threads import Workers
from ...db.sequence_batch import SequenceBatch, join_batches
from ...stats.matrices.substitution import load_matrix
from ..common.results import Results
from ..options import SearchOptions
from .anchored import AnchoredAlignments, anchor_hits
from .own_model import own_profiles
from .psiblast_model import PsiblastRules, psiblast_profiles
from .scaling import ProfileModel, profile_model

TASK_CELLS = 1 << 22  # of alignments that are modelled in one call, which bounds their memory


class ProfileBuilder(NamedTuple):
    model: ProfileModel
    psiblast: PsiblastRules | None  # or salign's own model

    def from_alignments(self, queries: SequenceBatch, alignments: AnchoredAlignments) -> SequenceBatch:
        if self.psiblast:
            return psiblast_profiles(queries, alignments, self.model, self.psiblast)
        return own_profiles(queries, alignments, self.model)

    def from_hits(self, hits: Results, workers: Workers) -> SequenceBatch:
        """The queries, each with the profile of all its rows."""
        cells = (hits.queries.lengths * (1 + np.diff(hits.row_starts))).cumsum()
        firsts = cells.searchsorted(np.arange(TASK_CELLS, cells[-1], TASK_CELLS))
        edges = sorted({0, *firsts.tolist(), len(hits.queries)})
        return join_batches(workers.split(partial(self._from_part, hits), list(pairwise(edges))))

    def _from_part(self, hits: Results, edges: tuple[int, int]) -> SequenceBatch:
        part = hits.of_queries(*edges)
        return self.from_alignments(part.queries, anchor_hits(part, share_rows=self.psiblast is not None))


def profile_builder(options: SearchOptions) -> ProfileBuilder:
    rules = PsiblastRules(float(options.pseudocounts or 0)) if options.selects_as_blast else None
    return ProfileBuilder(profile_model(load_matrix(options.matrix or "BLOSUM62")), rules)
