"""The filters that BLAST+ has and the engine lacks, applied to the engine's results."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import U8, Records
from ...core.kernel import kernel
from ...engine.hits import Hits
from ...engine.options import SearchOptions
from ...engine.selection import select

USUAL_SHARE = 0.1  # of overhang and score edge, when only the other is given
SUBJECT_SLACK = 3
NO_LIMIT = 1 << 60


class LateFilters(NamedTuple):
    overhang: float | None
    score_edge: float | None
    within_subject: bool
    # BLAST+ counts -num_alignments before it applies -qcov_hsp_perc, so a best hit that is too short leaves no hit.
    # Prokka's annotations rest on that.
    cover_after_limit: bool

    @property
    def by_rivals(self) -> bool:
        return bool(self.overhang or self.score_edge or self.within_subject)

    def loosen(self, options: SearchOptions) -> SearchOptions:
        """The options for the engine: without what `apply` does later."""
        if self.by_rivals:
            options = replace(options, max_targets=NO_LIMIT, max_hsps=None)
        return replace(options, min_query_cover=0) if self.cover_after_limit else options

    def apply(self, hits: Hits, options: SearchOptions) -> Hits:
        if self.by_rivals:
            rows = np.ascontiguousarray(hits.alignments)
            kept = np.ones(len(rows), bool)
            if self.within_subject:
                _drop_within_subject(rows, SUBJECT_SLACK * (3 if (options.program or "").endswith("x") else 1), kept)
            if self.overhang or self.score_edge:
                _drop_outdone(rows, self.overhang or USUAL_SHARE, self.score_edge or USUAL_SHARE, kept)
            limits = SearchOptions(max_targets=options.max_targets, max_hsps=options.max_hsps)
            hits = select(replace(hits, alignments=rows[kept]), limits)
        if self.cover_after_limit and options.min_query_cover:
            hits = select(hits, SearchOptions(min_query_cover=options.min_query_cover, max_targets=NO_LIMIT))
        return hits


@kernel
def _drop_within_subject(rows: Records, slack: int, kept: U8) -> None:
    for first in range(len(rows)):
        better, second = rows[first], first + 1
        while kept[first] and second < len(rows) and rows[second].subject == better.subject:
            other = rows[second]
            inside = other.query_start >= better.query_start - slack and other.query_end <= better.query_end + slack
            if inside and other.query_frame == better.query_frame:
                kept[second] = 0
            second += 1


@kernel
def _drop_outdone(rows: Records, overhang: float, score_edge: float, kept: U8) -> None:
    """An alignment goes if one that covers it, give or take the overhang, scores clearly more for each letter."""
    for first in range(len(rows)):
        better = rows[first]
        span = better.query_end - better.query_start
        slack, density = int(span * overhang), (1 - score_edge) * better.score / span
        for second in range(len(rows) if kept[first] else 0):
            other = rows[second]
            inside = other.query_start >= better.query_start - slack and other.query_end <= better.query_end + slack
            if (
                inside
                and other.evalue >= better.evalue
                and other.score < density * (other.query_end - other.query_start)
            ):
                kept[second] = 0
