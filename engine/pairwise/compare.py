"""One sequence against a range of others, by any method, as Hits."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.alphabet import DNA, reverse_complement
from ...core.arrays import I64, U8, Array, Records
from ...core.errors import DataError, UsageError
from ...core.kernel import kernel
from ...core.threads import Workers
from ...db.record import SequenceRecord
from ..hits import ALIGNMENT, Hits, pool
from ..joined import Joined
from ..transcript import QUERY_ONLY, SUBJECT_ONLY, Lettering, describe, lettering
from .batch import align_windows, shift
from .distances import measure
from .method import Method
from .pieces import pieces_of
from .problem import NO_BANS, PATH, Pair, Paths, whole_pairs
from .significance import local_parameters, pam_columns, pam_posterior, set_evalues, shuffle_test

TASK_CELLS = 1 << 28
TASK_LETTERS = 1 << 24
MOST_SHOWN_CELLS = 1 << 22

Extra = dict[str, Array]


class Wanted(NamedTuple):
    """What the output will use, so that the rest need not be computed."""

    alignments: bool = True  # only distances can do without
    evalues: bool = True


@kernel
def _describe_each(paths: Paths, a: U8, b: U8, style: Lettering, alignments: Records, text: U8) -> None:
    at = 0
    for k in range(len(alignments)):
        path = paths.table[k]
        steps = paths.transcripts[path.steps : path.steps + path.length]
        at = describe(steps, a[path.a_start :], b[path.b_start :], style, alignments[k], text, at)


def _objects(values: list[object]) -> Array:
    return np.fromiter(values, object, len(values))


class Comparison:
    def __init__(self, method: Method, subjects: Joined, workers: Workers, wanted: Wanted) -> None:
        self.method, self.subjects, self.workers, self.wanted = method, subjects, workers, wanted
        self.letters = subjects.letters if method.strands == [1] else subjects.both_strands
        self.parameters = local_parameters(method) if wanted.evalues else None
        options = method.options
        self.batched = method.plain and not (options.suboptimal or options.count or options.co_optimal)

    def hits(self, query: SequenceRecord, numbers: range) -> Hits:
        """Subjects keep their order. One with no aligned letters has no row."""
        parts = self.workers.split(partial(self._part, query), list(self._tasks(len(query), numbers)))
        parts = [part for part in parts if len(part.alignments)]
        alignments, text = pool([(part.alignments, part.text) for part in parts])
        names = parts[0].extra if parts else ()
        extra = {name: np.concatenate([part.extra[name] for part in parts]) for name in names}
        return Hits(query, self.subjects, alignments, text, extra=extra)

    def _tasks(self, length: int, numbers: range) -> Iterator[I64]:
        subjects = np.arange(numbers.start, numbers.stop)
        sizes = self.subjects.sizes[subjects]
        effort = (1 if self.batched else 16) * (1 + (self.method.options.shuffles or 0))
        shares = np.cumsum(sizes * (effort * length / TASK_CELLS) + (sizes + length) / TASK_LETTERS).astype(np.int64)
        return filter(len, np.split(subjects, np.flatnonzero(np.diff(shares)) + 1))

    def _starts(self, subjects: I64) -> list[I64]:
        """Where each strand's copy of the subjects lies in the letters."""
        plus, minus = self.subjects.starts[subjects], len(self.letters) - self.subjects.ends[subjects]
        return [plus if strand > 0 else minus for strand in self.method.strands]

    def _batch(self, query: SequenceRecord, subjects: I64) -> tuple[Paths, Extra]:
        method, options, a = self.method, self.method.options, query.letters
        starts, lengths = self._starts(subjects), self.subjects.sizes[subjects]
        windows = whole_pairs(len(a), np.tile(lengths, len(starts)), method.free, method.band)
        shift(windows, 0, np.concatenate(starts))
        if options.distance == "hamming":
            for other in subjects[lengths != len(a)][:1]:
                record = self.subjects.record(other)
                sizes = f"{query.id} has {len(a):,} letters and {record.id} has {len(record):,}"
                raise DataError(f"a Hamming distance needs equal lengths, but {sizes}")
        if self.wanted.alignments:
            pair = Pair(a, self.letters, NO_BANS)
            table, steps = align_windows(pair, windows, method.scheme, method.free, options.xdrop, unscreened=True)
        else:
            table, steps = windows, np.empty(0, np.uint8)
            values = measure(options.distance or "", a, self.letters, windows, options.four_russians)
            table["score"] = values if options.distance == "lcs" else -values
        better = table["score"].reshape(len(starts), -1).argmax(0) * len(subjects) + np.arange(len(subjects))
        return Paths(table[better], steps), {"subject": subjects}

    def _one_by_one(self, query: SequenceRecord, subjects: I64) -> tuple[Paths, Extra]:
        rows, transcripts, extras, at = [], [np.empty(0, np.uint8)], [], 0
        for subject, *starts in np.column_stack([subjects, *self._starts(subjects)]).tolist():
            strands = [self.letters[start : start + self.subjects.sizes[subject]] for start in starts]
            for strand, (a_start, b_start, steps, score, extra) in pieces_of(self.method, query.letters, strands):
                b_start += starts[strand]
                a_end, b_end = a_start + (steps != SUBJECT_ONLY).sum(), b_start + (steps != QUERY_ONLY).sum()
                rows.append((a_start, a_end, b_start, b_end, 0, 0, score, at, len(steps)))
                transcripts.append(steps)
                extras.append({"subject": subject, **extra})
                at += len(steps)
        columns = {name: _objects([extra[name] for extra in extras]) for name in (extras[0] if extras else ["subject"])}
        return Paths(np.array(rows, PATH), np.concatenate(transcripts)), columns

    def _part(self, query: SequenceRecord, subjects: I64) -> Hits:
        (table, steps), extra = (self._batch if self.batched else self._one_by_one)(query, subjects)
        if self.wanted.alignments:
            kept = table["length"] > 0
            table, extra = table[kept], {name: values[kept] for name, values in extra.items()}
        alignments, text = np.zeros(len(table), ALIGNMENT), np.empty(3 * table["length"].sum(), np.uint8)
        alignments["subject"] = extra.pop("subject")
        if self.wanted.alignments:
            style = lettering(self.method.scheme.matrix)
            _describe_each(Paths(table, steps), query.letters, self.letters, style, alignments, text)
        origins, minus = self.subjects.starts[alignments["subject"]], table["b_start"] >= len(self.subjects.letters)
        starts, ends = self.subjects.forward(table["b_start"], table["b_end"])
        alignments["query_start"], alignments["query_end"] = table["a_start"], table["a_end"]
        alignments["subject_start"], alignments["subject_end"] = starts - origins, ends - origins
        if query.alphabet is DNA:
            alignments["query_frame"], alignments["subject_frame"] = 1, np.where(minus, -1, 1)
        alignments["score"] = table["score"] / self.method.scale
        alignments["bits"] = alignments["evalue"] = np.nan
        if self.method.options.distance:
            extra["distance"] = abs(table["score"])
        hits = Hits(query, self.subjects, alignments, text, extra=extra)
        return replace(hits, extra=extra | self._judge(hits)) if len(table) else hits

    def _judge(self, hits: Hits) -> Extra:
        """Set the E-values, and give the columns of the other tests that were asked for."""
        options, query, alignments = self.method.options, hits.query, hits.alignments
        subjects, extra = alignments["subject"], {}
        if self.parameters:
            set_evalues(alignments, len(query), self.subjects.sizes[subjects], query.alphabet is DNA, self.parameters)
        if options.shuffles:
            scores, tests = hits.extra.get("total", alignments["score"]).astype(float), np.empty((2, len(subjects)))
            for subject in np.unique(subjects).tolist():
                rows, b = subjects == subject, self.subjects.record(subject).letters
                tests[:, rows] = shuffle_test(self.method, query.letters, b, scores[rows])
            extra["zscore"], extra["pvalue"] = tests
        if options.pam_posterior:
            texts = (
                hits.text[at : at + 3 * size].reshape(3, -1) for at, size in alignments[["text", "length"]].tolist()
            )
            extra |= pam_columns(np.array([pam_posterior(top, bottom, query.alphabet) for top, _, bottom in texts]))
        return extra


def partners(queries: int, subjects: int | None, paired: bool) -> list[range]:
    """The subjects of each query. With none given, those are the queries after it."""
    if subjects is None:
        return [range(number + 1, queries) for number in range(queries - 1)]
    return [range(number, number + 1) for number in range(queries)] if paired else [range(subjects)] * queries


def with_matrix(hits: Hits, method: Method, subjects: Joined, number: int) -> Hits:
    """Add B as it was aligned, and each cell's best score or distance, which is NaN outside the band."""
    a, b, frames = hits.query.letters, subjects.record(number).letters, hits.alignments["subject_frame"]
    if len(a) * len(b) > MOST_SHOWN_CELLS:
        raise UsageError(f"a matrix of {len(a):,} by {len(b):,} cells is too large to show; try salign dotplot")
    b = reverse_complement(b) if [*frames, *method.strands][0] < 0 else b
    (window,) = whole_pairs(len(a), len(b), method.free, method.band)
    cells = method.lattice(Pair(a, b, NO_BANS), window["low"], window["high"]).matrix() / method.scale
    cells = abs(cells) if method.options.distance else cells
    return replace(hits, extra={"subject": np.array([number]), "across": b, "matrix": cells})
