"""Blocks of queries against their partners, by any method, as Results."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from ...core.alphabet import DNA, reverse_complement
from ...core.arrays import F64, I64, Array, Records
from ...core.errors import DataError, UsageError
from ...core.texts import starts_of
from ...core.threads import Workers
from ...db.sequence_batch import SequenceBatch
from ..align.batch import align_windows
from ..align.problem import PATH, Paths, SequencePair, shift, whole_pairs
from ..common.cigar import paired_positions
from ..common.columns import Letters, count_columns, lettering_of
from ..common.hsp import ROW, Alignments, join_alignments
from ..common.results import Results, Scoring
from ..common.whole_input import WholeInput
from .distances import measure
from .method import PairMethod
from .pam_distance import pam_columns, pam_posterior
from .partners import Partners
from .per_pair import alignments_of
from .shuffles import shuffle_test
from .significance import local_parameters, set_evalues

TASK_CELLS = 1 << 28  # about a tenth of a second: short enough to share out and to interrupt
TASK_LETTERS = 1 << 22  # bounds a block's report, where one sequence of each pair is very short
PAIR_OVERHEAD = 1 << 14  # cells that a pair counts for beyond its own, which bounds a task's rows
PER_PAIR_EFFORT = 16  # roughly how much longer a cell takes in the methods that run a pair at a time
MAX_SHOWN_CELLS = 1 << 22  # about 2,000 by 2,000: as many as a large picture has pixels

ExtraColumns = dict[str, Array]
Rendered = TypeVar("Rendered")


class OutputNeeds(NamedTuple):
    """What the output will use, so that the rest need not be computed."""

    alignments: bool = True  # only distances can do without
    evalues: bool = True


class _Found(NamedTuple):
    """Each but the CIGARs has an entry for each alignment."""

    paths: Paths  # with positions in the block's letters and the aligner's `strands`
    pairs: Records
    extra: ExtraColumns

    def only(self, kept: Array) -> "_Found":
        extra = {name: values[kept] for name, values in self.extra.items()}
        return _Found(Paths(self.paths.table[kept], self.paths.cigars), self.pairs[kept], extra)


def _runs(labels: Array) -> list[slice]:
    """Of equal values. There must be at least one."""
    cuts = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    return [slice(first, end) for first, end in pairwise([0, *cuts.tolist(), len(labels)])]


class PairAligner:
    def __init__(self, method: PairMethod, subjects: WholeInput, workers: Workers, needs: OutputNeeds) -> None:
        self.method = method
        self.subjects = subjects
        self.workers = workers
        self.needs = needs
        self.strands = subjects.residues if method.strands == [1] or method.genetic_code else subjects.both_strands
        self.scorings = (Scoring(method.scheme, subject_code=method.genetic_code),)
        self.protein_aligner = None
        if method.genetic_code:
            from .protein_to_dna import ProteinToDna

            self.protein_aligner = ProteinToDna(method, subjects)
        self.parameters = local_parameters(method) if needs.evalues else None
        options = method.options
        self.is_batched = method.is_gotoh and not (options.suboptimal or options.count or options.co_optimal)

    def run(
        self,
        queries: SequenceBatch,
        partners: Partners,
        render: Callable[[Results], Rendered],
        advance: Callable[[float], None] = lambda _: None,
    ) -> Iterator[Rendered]:
        """Each block's results, rendered in a worker thread. `advance` is told how many pairs are done.

        Subjects keep their order. A pair with no aligned letters has no row.
        """

        def run_block(block: slice) -> Rendered:
            pairs = partners.pairs(block)
            results = self._results(queries[block], pairs)
            advance(len(pairs))
            return render(results)

        offsets = starts_of([self.subjects.sizes])
        subject_letters = offsets[partners.ends] - offsets[partners.firsts]
        query_lengths = queries.lengths[: len(subject_letters)]
        return self.workers.stream(run_block, self._tasks(query_lengths, partners.counts, subject_letters))

    def _tasks(self, query_lengths: I64, pair_counts: I64 | int, subject_letters: I64) -> list[slice]:
        """Cut a list of queries, each with so many subjects and their letters, into runs of about a task's work."""
        effort = (1 if self.is_batched else PER_PAIR_EFFORT) * (1 + (self.method.options.shuffles or 0))
        cells = query_lengths.astype(float) * subject_letters + PAIR_OVERHEAD * pair_counts
        letters = query_lengths * pair_counts + subject_letters
        shares = effort * cells / TASK_CELLS + letters / TASK_LETTERS
        return _runs(np.floor(shares.cumsum()))

    def _results(self, queries: SequenceBatch, pairs: Records) -> Results:
        tasks = self._tasks(queries.lengths[pairs["query"]], 1, self.subjects.sizes[pairs["subject"]])
        parts = self.workers.split(partial(self._run_task, queries), [pairs[task] for task in tasks])
        rows, cigars, extra = join_alignments(parts)
        return Results(queries, self.subjects, rows, cigars, self.scorings, extra=extra)

    def _run_task(self, queries: SequenceBatch, pairs: Records) -> Alignments:
        if self.protein_aligner:
            rows, cigars, extra = self.protein_aligner.align(queries, pairs)
            self._count_columns(queries, rows, cigars)
            return Alignments(rows, cigars, extra)
        align = self._align_batch if self.is_batched else self._align_per_pair
        rows_filled = np.zeros(1, np.int64)
        all_rows = int(queries.lengths[pairs["query"]].sum()) * len(self.method.strands)
        with self.workers.step(lambda: int(rows_filled[0]) / all_rows):
            found = align(queries, pairs, rows_filled)
        if self.needs.alignments:
            found = found.only(found.paths.table["cigar_end"] > found.paths.table["cigar_start"])
            if self.method.options.end_gaps:
                found = self._with_end_gaps(queries, found)
        rows = self._rows(queries, found)
        options = self.method.options
        extra = dict(found.extra)
        if options.distance:
            extra["distance"] = abs(found.paths.table["score"])
        if options.shuffles and len(rows):
            scores = extra.get("total", rows["score"]).astype(float)
            extra |= self._shuffle_columns(queries, found.pairs, scores)
        if options.pam_posterior and len(rows):
            extra |= self._pam_columns(queries, found.paths)
        return Alignments(rows, found.paths.cigars, extra)

    def _with_end_gaps(self, queries: SequenceBatch, found: _Found) -> _Found:
        from .end_gaps import with_end_gaps

        numbers = found.pairs["query"]
        a_limits = queries.offsets[numbers], queries.offsets[numbers + 1]
        b_limits = self.subjects.sequence_around(found.paths.table["b_start"])
        return found._replace(paths=with_end_gaps(found.paths, a_limits, b_limits))

    def _strand_starts(self, subjects: I64) -> list[I64]:
        """Where each strand's copy of the subjects begins."""
        plus = self.subjects.starts[subjects]
        minus, _ = self.subjects.mirrored(plus, self.subjects.ends[subjects])
        return [plus if strand > 0 else minus for strand in self.method.strands]

    def _align_batch(self, queries: SequenceBatch, pairs: Records, rows_filled: I64) -> _Found:
        method = self.method
        options = method.options
        if options.distance == "hamming":
            self._require_equal_lengths(queries, pairs)
        on_each_strand = np.tile(pairs, len(method.strands))
        a_lengths = queries.lengths[on_each_strand["query"]]
        b_lengths = self.subjects.sizes[on_each_strand["subject"]]
        windows = whole_pairs(a_lengths, b_lengths, method.free_ends, method.band)
        shift(windows, queries.offsets[on_each_strand["query"]], np.concatenate(self._strand_starts(pairs["subject"])))
        letters = SequencePair(queries.letters, self.strands, rows_filled=rows_filled)
        if self.needs.alignments:
            paths = align_windows(
                letters, windows, method.scheme, method.free_ends, options.xdrop, mostly_unrelated=True
            )
        else:
            values = measure(options.distance or "", letters, windows, options.four_russians)
            windows["score"] = values if options.distance == "lcs" else -values
            paths = Paths(windows, np.empty(0, np.int64))
        by_strand = paths.table.reshape(len(method.strands), -1)
        better = by_strand[by_strand["score"].argmax(0), np.arange(len(pairs))]
        return _Found(Paths(better, paths.cigars), pairs, {})

    def _require_equal_lengths(self, queries: SequenceBatch, pairs: Records) -> None:
        unequal = pairs[queries.lengths[pairs["query"]] != self.subjects.sizes[pairs["subject"]]]
        if len(unequal):
            a = queries.record(unequal["query"][0])
            b = self.subjects.record(unequal["subject"][0])
            sizes = f"{a.id} has {len(a):,} letters and {b.id} has {len(b):,}"
            raise DataError(f"a Hamming distance needs equal lengths, but {sizes}")

    def _align_per_pair(self, queries: SequenceBatch, pairs: Records, rows_filled: I64) -> _Found:
        alignments = []
        owners = []  # each alignment's pair
        b_origins = []
        strand_starts = np.column_stack(self._strand_starts(pairs["subject"])).tolist()
        for number, (query, subject) in enumerate(pairs.tolist()):
            a = queries.letters[queries.offsets[query] : queries.offsets[query + 1]]
            strands = [self.strands[start : start + self.subjects.sizes[subject]] for start in strand_starts[number]]
            for strand, alignment in alignments_of(self.method, a, strands, rows_filled):
                alignments.append(alignment)
                owners.append(number)
                b_origins.append(strand_starts[number][strand])

        pairs = pairs[owners]
        table = np.zeros(len(alignments), PATH)
        for name in "a_start", "a_end", "b_start", "b_end", "score":
            table[name] = [getattr(each, name) for each in alignments]
        shift(table, queries.offsets[pairs["query"]], np.array(b_origins, np.int64))
        cigar_starts = np.cumsum([0, *(len(each.cigar) for each in alignments)])
        table["cigar_start"], table["cigar_end"] = cigar_starts[:-1], cigar_starts[1:]
        cigars = np.concatenate([np.empty(0, np.int64), *(each.cigar for each in alignments)])
        names = alignments[0].extra if alignments else ()
        extra = {name: np.fromiter((each.extra[name] for each in alignments), object) for name in names}
        return _Found(Paths(table, cigars), pairs, extra)

    def _rows(self, queries: SequenceBatch, found: _Found) -> Records:
        table, cigars = found.paths
        subjects = self.subjects
        rows = np.zeros(len(table), ROW)
        for name in "query", "subject":
            rows[name] = found.pairs[name]
        origins = queries.offsets[rows["query"]]
        rows["query_start"], rows["query_end"] = table["a_start"] - origins, table["a_end"] - origins
        origins = subjects.starts[rows["subject"]]
        starts, ends = subjects.forward(table["b_start"], table["b_end"])
        rows["subject_start"], rows["subject_end"] = starts - origins, ends - origins
        is_dna = queries.alphabet is DNA
        if is_dna:
            rows["query_frame"] = 1
            rows["subject_frame"] = np.where(subjects.is_minus(table["b_start"]), -1, 1)

        rows["cigar_start"], rows["cigar_end"] = table["cigar_start"], table["cigar_end"]
        if self.needs.alignments:
            self._count_columns(queries, rows, cigars)
        rows["score"] = table["score"] / self.method.scale
        rows["bits"] = rows["evalue"] = np.nan
        if self.parameters:
            set_evalues(rows, queries.lengths, subjects.sizes, is_dna, self.parameters)
        return rows

    def _count_columns(self, queries: SequenceBatch, rows: Records, cigars: I64) -> None:
        query_letters = Letters(queries.letters, queries.offsets)
        subject_letters = Letters(self.subjects.residues, self.subjects.starts)
        count_columns(rows, cigars, query_letters, subject_letters, lettering_of(self.scorings))

    def _shuffle_columns(self, queries: SequenceBatch, pairs: Records, scores: F64) -> ExtraColumns:
        zscores, pvalues = np.empty((2, len(pairs)))
        for own in _runs(pairs):
            query, subject = pairs[own.start].item()
            a, b = queries.record(query).letters, self.subjects.record(subject).letters
            zscores[own], pvalues[own] = shuffle_test(self.method, a, b, scores[own])
        return {"zscore": zscores, "pvalue": pvalues}

    def _pam_columns(self, queries: SequenceBatch, paths: Paths) -> ExtraColumns:
        posteriors = []
        for path in paths.table:
            i, j = paired_positions(paths.cigar(path), path["a_start"], path["b_start"])
            posteriors.append(pam_posterior(queries.letters[i], self.strands[j], queries.alphabet))
        return pam_columns(np.array(posteriors))


def with_matrix(results: Results, method: PairMethod, subjects: WholeInput, number: int) -> Results:
    """Add B as it was aligned with the one query, and each cell's best score or distance; NaN outside the band."""
    a = results.queries.letters
    b = subjects.record(number).letters
    if len(a) * len(b) > MAX_SHOWN_CELLS:
        raise UsageError(f"a matrix of {len(a):,} by {len(b):,} cells is too large to show; try salign dotplot")
    strand = results.rows["subject_frame"][0] if len(results.rows) else method.strands[0]
    if strand < 0:
        b = reverse_complement(b)
    cells = method.dp_matrix(SequencePair(a, b)).cells() / method.scale
    if method.options.distance:
        cells = abs(cells)
    return replace(results, extra={"subject": np.array([number]), "across": b, "matrix": cells})
