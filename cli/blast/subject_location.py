"""-subject_loc: searching one interval of each subject. Positions, frames and lengths are still those of the whole."""

from dataclasses import replace

import numpy as np

from ...core.errors import DataError
from ...engine.common.results import Results
from ..report.base import Rendered, Report
from .query_location import intervals_of, reaching, shift_rows
from .subjects import BlastSubjects, subjects_of


class SubjectLocation:
    def __init__(self, whole: BlastSubjects, interval: slice, mask_lower_case: bool) -> None:
        self.whole = database = whole.database
        self._start = interval.start
        kept = [batch.take(reaching(batch, interval, "-subject_loc")) for batch in database.batches()]
        self._ordinals = np.concatenate([batch.numbers for batch in kept])  # of the searched subjects, in the whole
        if not len(self._ordinals):
            raise DataError(f"every sequence of {database.title} ends before -subject_loc starts")
        parts = (intervals_of(batch, interval) for batch in kept if len(batch))
        self.parts = subjects_of(parts, database.alphabet, database.title, mask_lower_case)

    def restore(self, results: Results) -> Results:
        rows = results.rows.copy()
        rows["subject"] = self._ordinals[rows["subject"]]
        is_translated = bool(results.scorings[0].subject_code)
        shift_rows(rows, "subject", self._start, self.whole.lengths(rows["subject"]), is_translated)
        return replace(results, subjects=self.whole, rows=rows)


class WithWholeSubjects(Report):
    """Another report, which is shown each block's rows on the whole subjects."""

    def __init__(self, report: Report, location: SubjectLocation) -> None:
        super().__init__(report.run, report.layout)
        self._report = report
        self._location = location

    def head(self) -> bytes:
        return self._report.head()

    def render(self, results: Results) -> Rendered:
        return self._report.render(self._location.restore(results))

    def foot(self, queries: int) -> bytes:
        return self._report.foot(queries)
