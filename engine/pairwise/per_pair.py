"""The methods that run a pair at a time: those that give several alignments, or need the automaton for their one."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import I64, U8, Array, Records
from ..align.batch import align_windows
from ..align.problem import SequencePair, whole_pairs
from ..common.cigar import paired_positions
from .automaton_matrix import StatePath
from .co_optimal import co_optimal_paths
from .method import PairMethod
from .models import HIGH_FIDELITY, INTRON_STATES


class PairAlignment(NamedTuple):
    a_start: int
    a_end: int
    b_start: int
    b_end: int
    cigar: I64
    score: int  # in the method's whole units
    extra: dict[str, Any]


def alignments_of(method: PairMethod, a: U8, strands: list[U8], rows_filled: I64) -> list[tuple[int, PairAlignment]]:
    """Those on the better strand of B, with its index; suboptimal alignments may come from either."""
    windows = whole_pairs(len(a), len(strands[0]), method.free_ends, method.band)
    pairs = [SequencePair(a, b, rows_filled=rows_filled) for b in strands]
    if limit := method.options.suboptimal:
        found = [
            (strand, alignment)
            for strand, pair in enumerate(pairs)
            for alignment in islice(_declumped(method, pair, windows), limit)
        ]
        return sorted(found, key=lambda item: -item[1].score)[:limit]
    scores, alignments = zip(*(_best(method, pair, windows) for pair in pairs), strict=True)
    better = scores.index(max(scores))
    return [(better, alignment) for alignment in alignments[better]]


def _best(method: PairMethod, pair: SequencePair, windows: Records) -> tuple[int, list[PairAlignment]]:
    """The best score, and the alignments that make it up or that have it."""
    options = method.options
    counts_optima = options.count or options.co_optimal
    if method.is_gotoh and not counts_optima:
        paths = align_windows(pair, windows, method.scheme, method.free_ends, options.xdrop)
        (path,) = paths.table
        a_start, a_end, b_start, b_end, score = path[["a_start", "a_end", "b_start", "b_end", "score"]].item()
        return score, [PairAlignment(a_start, a_end, b_start, b_end, paths.cigar(path), score, {})]

    matrix = method.dp_matrix(pair)
    if counts_optima:
        count, listed = co_optimal_paths(matrix)
        shown = islice((path for path in listed if len(path.states)), options.co_optimal or 1)
        return matrix.score, [_alignment(method, path, optima=count) for path in shown]
    parts = matrix.best_paths()
    if method.mode == "spliced":
        parts = [exon for path in parts for exon in _exons(path)]
    extra = {"total": matrix.score / method.scale} if "total" in options.columns else {}
    return matrix.score, [_alignment(method, path, **extra) for path in parts]


def _declumped(method: PairMethod, pair: SequencePair, windows: Records) -> Iterator[PairAlignment]:
    """Each next best alignment that pairs no two letters paired before (Waterman and Eggert 1987)."""
    used_pairs = np.empty((len(pair.a), 0), np.int32)
    while True:
        score, alignments = _best(method, pair._replace(used_pairs=used_pairs), windows)
        if score <= 0:
            return
        (alignment,) = alignments
        yield alignment
        i, j = paired_positions(alignment.cigar, alignment.a_start, alignment.b_start)
        free_slots = (used_pairs[i] >= 0).sum(1)
        if free_slots.max() == used_pairs.shape[1]:
            used_pairs = np.pad(used_pairs, ((0, 0), (0, 1)), constant_values=-1)
        used_pairs[i, free_slots] = j


def _alignment(method: PairMethod, path: StatePath, **extra: Any) -> PairAlignment:
    if method.low_matrix:
        extra["high_fidelity"] = [tuple(path.rows[run].tolist()) for run in _runs(path.states == HIGH_FIDELITY)]
    a_start, a_end = path.rows[[0, -1]].tolist()
    b_start, b_end = path.columns[[0, -1]].tolist()
    return PairAlignment(a_start, a_end, b_start, b_end, path.cigar(), int(path.gains.sum()), extra)


def _exons(path: StatePath) -> list[StatePath]:
    return [path.part(first, end) for first, end in _runs(~np.isin(path.states, INTRON_STATES))]


def _runs(flags: Array) -> list[list[int]]:
    """The start and end of each run of True."""
    runs: list[list[int]] = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
    return runs
