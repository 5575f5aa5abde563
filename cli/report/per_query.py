"""Adapters for `pair` and `genome`, which still give one query's `Hits` at a time."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from ...core.arrays import I64, U8
from ...core.texts import Texts, copy_ranges, starts_of, texts_of
from ...db.reading.batch import batch_of
from ...engine.hits import Hits
from ...engine.joined import Joined
from ...engine.legacy import results_of
from .base import Rendered, Report
from .formats import write_blocks
from .pair import with_text_columns


class JoinedCatalogue:
    def __init__(self, joined: Joined) -> None:
        self._joined = joined
        self.lengths: Any = joined.lengths

    def titles(self, subjects: I64) -> Texts:
        return texts_of(self._joined.titles(subjects))

    def ids(self, subjects: I64) -> Texts:
        return texts_of(self._joined.ids(subjects))

    def letters(self, subjects: I64, starts: I64, ends: I64) -> tuple[U8, I64]:
        targets = starts_of([ends - starts])
        letters = np.empty(targets[-1], np.uint8)
        copy_ranges(self._joined.letters, self._joined.starts[subjects] + starts, letters, targets, ends - starts)
        return letters, targets


def render_hits(report: Report, hits: Hits, number: int) -> Rendered:
    results = results_of(hits, replace(batch_of([hits.query]), numbers=np.array([number])), report.run.scoring)
    assert report.run.subjects
    return report.render(with_text_columns(replace(results, subjects=report.run.subjects)))


def write_report(report: Report, results: Iterable[Hits], stream: BinaryIO) -> None:
    write_blocks(report, (render_hits(report, hits, number) for number, hits in enumerate(results)), stream)
