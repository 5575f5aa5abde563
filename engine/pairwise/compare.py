"""One sequence against a range of others, by any method, as Hits."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.alphabet import DNA, reverse_complement
from ...core.arrays import I64, U8, Array, Records, record
from ...core.errors import DataError, UsageError
from ...core.jit.kernel import kernel
from ...core.threads import Workers
from ...db.record import SequenceRecord
from ..align.batch import align_windows
from ..align.problem import SequencePair, Window, shift, whole_pairs
from ..hits import ALIGNMENT, Hits, pool
from ..joined import Joined
from ..transcript import QUERY_ONLY, SUBJECT_ONLY, Lettering, describe, lettering, with_transcripts
from .distances import measure
from .method import PairMethod
from .pam_distance import pam_columns, pam_posterior
from .per_pair import alignments_of
from .shuffles import shuffle_test
from .significance import local_parameters, set_evalues

TASK_CELLS = 1 << 28  # about a tenth of a second: short enough to share out and to interrupt
TASK_LETTERS = 1 << 24  # bounds a task's edit scripts, where one sequence is very short
PER_PAIR_EFFORT = 16  # roughly how much longer a cell takes in the methods that run a pair at a time
MAX_SHOWN_CELLS = 1 << 22  # about 2,000 by 2,000: as many as a large picture has pixels

ExtraColumns = dict[str, Array]


class OutputNeeds(NamedTuple):
    """What the output will use, so that the rest need not be computed."""

    alignments: bool = True  # only distances can do without
    evalues: bool = True


PATH = record(*Window._fields, "score", "script_start", "length")


class Paths(NamedTuple):
    table: Records
    scripts: U8


class _Found(NamedTuple):
    paths: Paths  # with positions in the aligner's `letters`
    subjects: I64
    extra: ExtraColumns


class PairAligner:
    def __init__(self, method: PairMethod, subjects: Joined, workers: Workers, needs: OutputNeeds) -> None:
        self.method = method
        self.subjects = subjects
        self.workers = workers
        self.needs = needs
        self.letters = subjects.letters if method.strands == [1] else subjects.both_strands
        self.parameters = local_parameters(method) if needs.evalues else None
        options = method.options
        self.is_batched = method.is_gotoh and not (options.suboptimal or options.count or options.co_optimal)

    def hits(self, query: SequenceRecord, numbers: range) -> Hits:
        """Subjects keep their order. One with no aligned letters has no row."""
        parts = self.workers.split(partial(self._run_task, query), list(self._tasks(len(query), numbers)))
        parts = [part for part in parts if len(part.alignments)]
        rows, text = pool([(part.alignments, part.text) for part in parts])
        names = parts[0].extra if parts else ()
        extra = {name: np.concatenate([part.extra[name] for part in parts]) for name in names}
        return Hits(query, self.subjects, rows, text, extra=extra)

    def _tasks(self, query_length: int, numbers: range) -> Iterator[I64]:
        """Runs of subjects."""
        subjects = np.arange(numbers.start, numbers.stop)
        lengths = self.subjects.sizes[subjects]
        effort = (1 if self.is_batched else PER_PAIR_EFFORT) * (1 + (self.method.options.shuffles or 0))
        shares = lengths * (effort * query_length / TASK_CELLS) + (lengths + query_length) / TASK_LETTERS
        task_numbers = np.cumsum(shares).astype(np.int64)
        return filter(len, np.split(subjects, np.flatnonzero(np.diff(task_numbers)) + 1))

    def _run_task(self, query: SequenceRecord, subjects: I64) -> Hits:
        found = self._align_batch(query, subjects) if self.is_batched else self._align_per_pair(query, subjects)
        hits = self._as_hits(query, found)
        return replace(hits, extra=hits.extra | self._assess(hits)) if len(hits.alignments) else hits

    def _strand_starts(self, subjects: I64) -> list[I64]:
        """Where each strand's copy of the subjects lies in the letters."""
        plus = self.subjects.starts[subjects]
        minus = len(self.letters) - self.subjects.ends[subjects]
        return [plus if strand > 0 else minus for strand in self.method.strands]

    def _align_batch(self, query: SequenceRecord, subjects: I64) -> _Found:
        method = self.method
        options = method.options
        strands = len(method.strands)
        if options.distance == "hamming":
            self._require_equal_lengths(query, subjects)
        windows = whole_pairs(
            len(query), np.tile(self.subjects.sizes[subjects], strands), method.free_ends, method.band
        )
        shift(windows, 0, np.concatenate(self._strand_starts(subjects)))
        if self.needs.alignments:
            pair = SequencePair(query.letters, self.letters)
            found = align_windows(pair, windows, method.scheme, method.free_ends, options.xdrop, mostly_unrelated=True)
            paths = Paths(*with_transcripts(found, windows))
        else:
            values = measure(options.distance or "", query.letters, self.letters, windows, options.four_russians)
            windows["score"] = values if options.distance == "lcs" else -values
            paths = Paths(windows.view(PATH), np.empty(0, np.uint8))
        by_strand = paths.table.reshape(strands, -1)
        better = by_strand[by_strand["score"].argmax(0), np.arange(len(subjects))]
        return _Found(Paths(better, paths.scripts), subjects, {})

    def _require_equal_lengths(self, query: SequenceRecord, subjects: I64) -> None:
        unequal = subjects[self.subjects.sizes[subjects] != len(query)]
        if len(unequal):
            other = self.subjects.record(unequal[0])
            sizes = f"{query.id} has {len(query):,} letters and {other.id} has {len(other):,}"
            raise DataError(f"a Hamming distance needs equal lengths, but {sizes}")

    def _align_per_pair(self, query: SequenceRecord, subjects: I64) -> _Found:
        alignments = []
        owners = []
        for subject, *starts in np.column_stack([subjects, *self._strand_starts(subjects)]).tolist():
            strands = [self.letters[start : start + self.subjects.sizes[subject]] for start in starts]
            for strand, alignment in alignments_of(self.method, query.letters, strands):
                alignments.append(alignment._replace(b_start=starts[strand] + alignment.b_start))
                owners.append(subject)

        table = np.zeros(len(alignments), PATH)
        table["a_start"] = [each.a_start for each in alignments]
        table["b_start"] = [each.b_start for each in alignments]
        table["a_end"] = [each.a_start + np.count_nonzero(each.script != SUBJECT_ONLY) for each in alignments]
        table["b_end"] = [each.b_start + np.count_nonzero(each.script != QUERY_ONLY) for each in alignments]
        table["score"] = [each.score for each in alignments]
        table["length"] = [len(each.script) for each in alignments]
        table["script_start"] = table["length"].cumsum() - table["length"]
        scripts = np.concatenate([np.empty(0, np.uint8), *(each.script for each in alignments)])
        names = alignments[0].extra if alignments else ()
        extra = {name: np.fromiter((each.extra[name] for each in alignments), object) for name in names}
        return _Found(Paths(table, scripts), np.array(owners, np.int64), extra)

    def _as_hits(self, query: SequenceRecord, found: _Found) -> Hits:
        kept = (found.paths.table["length"] > 0) | (not self.needs.alignments)
        table = found.paths.table[kept]
        extra = {name: values[kept] for name, values in found.extra.items()}
        rows = np.zeros(len(table), ALIGNMENT)
        rows["subject"] = found.subjects[kept]
        text = np.empty(3 * table["length"].sum(), np.uint8)
        if self.needs.alignments:
            style = lettering(self.method.scheme.matrix)
            _describe_each(Paths(table, found.paths.scripts), query.letters, self.letters, style, rows, text)

        origins = self.subjects.starts[rows["subject"]]
        starts, ends = self.subjects.forward(table["b_start"], table["b_end"])
        rows["query_start"], rows["query_end"] = table["a_start"], table["a_end"]
        rows["subject_start"], rows["subject_end"] = starts - origins, ends - origins
        if query.alphabet is DNA:
            rows["query_frame"] = 1
            rows["subject_frame"] = np.where(table["b_start"] >= len(self.subjects.letters), -1, 1)
        rows["score"] = table["score"] / self.method.scale
        rows["bits"] = rows["evalue"] = np.nan
        if self.method.options.distance:
            extra["distance"] = abs(table["score"])
        return Hits(query, self.subjects, rows, text, extra=extra)

    def _assess(self, hits: Hits) -> ExtraColumns:
        """Set the E-values, and give the columns of the other tests that were asked for."""
        query, rows = hits.query, hits.alignments
        subjects = rows["subject"]
        extra = {}
        if self.parameters:
            set_evalues(rows, len(query), self.subjects.sizes[subjects], query.alphabet is DNA, self.parameters)
        if self.method.options.shuffles:
            scores = hits.extra.get("total", rows["score"]).astype(float)
            zscores, pvalues = np.empty((2, len(rows)))
            for subject in np.unique(subjects).tolist():
                own = subjects == subject
                b = self.subjects.record(subject).letters
                zscores[own], pvalues[own] = shuffle_test(self.method, query.letters, b, scores[own])
            extra["zscore"], extra["pvalue"] = zscores, pvalues
        if self.method.options.pam_posterior:
            posteriors = []
            for start, length in rows[["text", "length"]].tolist():
                top, _, bottom = hits.text[start : start + 3 * length].reshape(3, -1)
                posteriors.append(pam_posterior(top, bottom, query.alphabet))
            extra |= pam_columns(np.array(posteriors))
        return extra


@kernel
def _describe_each(paths: Paths, a: U8, b: U8, style: Lettering, rows: Records, text: U8) -> None:
    written = 0
    for k in range(len(rows)):
        path = paths.table[k]
        script = paths.scripts[path.script_start : path.script_start + path.length]
        written = describe(script, a[path.a_start :], b[path.b_start :], style, rows[k], text, written)


def partners(queries: int, subjects: int | None, paired: bool) -> list[range]:
    """The subjects of each query. With none given, those are the queries after it."""
    if subjects is None:
        return [range(number + 1, queries) for number in range(queries - 1)]
    return [range(number, number + 1) for number in range(queries)] if paired else [range(subjects)] * queries


def with_matrix(hits: Hits, method: PairMethod, subjects: Joined, number: int) -> Hits:
    """Add B as it was aligned, and each cell's best score or distance, which is NaN outside the band."""
    a, b = hits.query.letters, subjects.record(number).letters
    if len(a) * len(b) > MAX_SHOWN_CELLS:
        raise UsageError(f"a matrix of {len(a):,} by {len(b):,} cells is too large to show; try salign dotplot")
    strand = hits.alignments["subject_frame"][0] if len(hits.alignments) else method.strands[0]
    if strand < 0:
        b = reverse_complement(b)
    cells = method.dp_matrix(SequencePair(a, b)).cells() / method.scale
    if method.options.distance:
        cells = abs(cells)
    return replace(hits, extra={"subject": np.array([number]), "across": b, "matrix": cells})
