"""The methods that give several alignments of one pair, or need the automaton for their one."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import I64, U8, Array, Records
from ..transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY
from .batch import align_windows
from .lattice import Route
from .method import Method
from .models import HIGH, INTRON_STATES
from .problem import NO_BANS, Pair, whole_pairs


class Piece(NamedTuple):
    a_start: int
    b_start: int
    steps: U8
    score: int  # in the method's whole units
    extra: dict[str, Any]


def _positions(start: int, steps: U8, idle: int) -> I64:
    """A sequence's position before each step, and after the last."""
    return np.cumsum(np.append(start, steps != idle), dtype=np.int64)


def _runs(marked: Array) -> list[list[int]]:
    runs: list[list[int]] = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2).tolist()
    return runs


def _piece(method: Method, route: Route, **extra: Any) -> Piece:
    if method.low_matrix:
        i = _positions(route.a_start, route.steps, SUBJECT_ONLY)
        extra["high_fidelity"] = [(int(i[start]), int(i[end])) for start, end in _runs(route.states == HIGH)]
    return Piece(route.a_start, route.b_start, route.steps, int(route.gains.sum()), extra)


def _exons(route: Route) -> Iterator[Route]:
    i, j = _positions(route.a_start, route.steps, SUBJECT_ONLY), _positions(route.b_start, route.steps, QUERY_ONLY)
    for start, end in _runs(~np.isin(route.states, INTRON_STATES)):
        yield Route(
            int(i[start]), int(j[start]), route.steps[start:end], route.states[start:end], route.gains[start:end]
        )


def _best(method: Method, pair: Pair, windows: Records) -> tuple[int, list[Piece]]:
    options = method.options
    if method.plain and not (options.count or options.co_optimal):
        (path,), steps = align_windows(pair, windows, method.scheme, method.free, options.xdrop)
        return path["score"], [Piece(path["a_start"], path["b_start"], steps[: path["length"]], path["score"], {})]
    lattice = method.lattice(pair, windows["low"][0], windows["high"][0])
    if options.count or options.co_optimal:
        count, listed = lattice.co_optimal()
        shown = islice((route for route in listed if len(route.steps)), options.co_optimal or 1)
        return lattice.score, [_piece(method, route, optima=count) for route in shown]
    routes = lattice.routes()
    if method.mode == "spliced":
        routes = [exon for route in routes for exon in _exons(route)]
    extra = {"total": lattice.score / method.scale} if "total" in options.columns else {}
    return lattice.score, [_piece(method, route, **extra) for route in routes]


def _suboptimal(method: Method, a: U8, b: U8, windows: Records) -> Iterator[Piece]:
    """Waterman and Eggert: each next best alignment that pairs no two letters paired before."""
    banned = np.empty((len(a), 0), np.int32)
    while True:
        score, pieces = _best(method, Pair(a, b, banned), windows)
        if score <= 0:
            return
        (piece,) = pieces
        yield piece
        paired = np.flatnonzero(piece.steps == PAIR)
        i = _positions(piece.a_start, piece.steps, SUBJECT_ONLY)[paired]
        slots = (banned[i] >= 0).sum(1)
        if slots.max() == banned.shape[1]:
            banned = np.pad(banned, ((0, 0), (0, 1)), constant_values=-1)
        banned[i, slots] = _positions(piece.b_start, piece.steps, QUERY_ONLY)[paired]


def pieces_of(method: Method, a: U8, strands: list[U8]) -> list[tuple[int, Piece]]:
    """The pieces on the better strand, with its index; suboptimal alignments may come from either."""
    windows = whole_pairs(len(a), len(strands[0]), method.free, method.band)
    if limit := method.options.suboptimal:
        found = [
            (k, piece) for k, b in enumerate(strands) for piece in islice(_suboptimal(method, a, b, windows), limit)
        ]
        return sorted(found, key=lambda item: -item[1].score)[:limit]
    results = [_best(method, Pair(a, b, NO_BANS), windows) for b in strands]
    better = max(range(len(results)), key=lambda k: results[k][0])
    return [(better, piece) for piece in results[better][1]]
