"""Options with their defaults filled in: the scores, the free ends, and the recurrence that serves them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core.alphabet import CODES, DNA, Alphabet
from ...core.errors import UsageError
from ...stats.matrices import choose_matrix, default_gaps, match_mismatch
from ...stats.scoring import Matrix, Scheme
from . import models
from .batch import FINEST, scale_of, scaled_scores
from .lattice import Lattice, require_time_for_general_gaps
from .options import ENDS, PairOptions
from .problem import FIT, GLOBAL, LOCAL, OVERLAP, UNLIMITED, Pair

FREE = {"global": GLOBAL, "overlap": OVERLAP, "fit": FIT, "repeat-overlap": OVERLAP}  # the rest are local
EMBOSS_GAPS = (10, 0.5)
THRESHOLD, INTRON_COST, SPLICE_COST = 20, 40, 20
LARGEST_COST = 10**9


def _or(value: float | None, default: float) -> float:
    return default if value is None else value


def _matrix(name: str | None, match: int | None, mismatch: int | None, alphabet: Alphabet, spliced: bool) -> Matrix:
    if not spliced or name is not None or alphabet is not DNA:
        return choose_matrix(name, match, mismatch, alphabet)
    matrix = match_mismatch(int(_or(match, 1)), int(_or(mismatch, -1)))
    unknown = np.arange(CODES) == DNA.unknown  # common in single reads of transcripts, and no evidence there
    return replace(matrix, scores=matrix.scores * ~(unknown | unknown[:, None]))


def _unit_scheme(distance: str, alphabet: Alphabet) -> Scheme:
    """Its best global alignment shows the distance."""
    scores = np.where(np.eye(CODES), int(distance == "lcs"), -1).astype(np.int32)
    return Scheme(Matrix(distance, alphabet, scores), 0, int(distance != "lcs"))


def _scheme(options: PairOptions, alphabet: Alphabet) -> Scheme:
    spliced = options.mode == "spliced"
    matrix = _matrix(options.matrix, options.match, options.mismatch, alphabet, spliced)
    usual = (0, 2) if spliced and matrix.match_mismatch == (1, -1) else default_gaps(matrix)
    if not options.emboss_gaps:
        return Scheme(matrix, _or(options.gap_open, usual[0]), _or(options.gap_extend, usual[1]))
    first, further = _or(options.gap_open, EMBOSS_GAPS[0]), _or(options.gap_extend, EMBOSS_GAPS[1])
    if first < further:
        raise UsageError(f"with --emboss-gaps, --gap-open ({first:g}) must be at least --gap-extend ({further:g})")
    return Scheme(matrix, round(first - further, 9), further)


class Method:
    def __init__(self, options: PairOptions, alphabet: Alphabet) -> None:
        self.options, self.mode = options, options.chosen_mode
        if alphabet is not DNA and (self.mode == "spliced" or options.strand):
            raise UsageError(f"{'--strand' if options.strand else '--mode spliced'} is for DNA, not for proteins")
        self.scheme = _unit_scheme(options.distance, alphabet) if options.distance else _scheme(options, alphabet)
        self.free = FREE.get(self.mode, LOCAL) | sum({1 << ENDS.index(end) for end in options.free_ends or ()})
        self.band = 0 if options.distance == "hamming" else options.band
        self.strands = {"plus": [1], "minus": [-1], "both": [1, -1]}[
            options.strand or ("both" if self.mode == "spliced" else "plus")
        ]
        self.repeated = self.mode.startswith("repeat")
        self.low_matrix = None
        if options.switch_cost is not None:
            self.low_matrix = _matrix(options.low_matrix, options.low_match, options.low_mismatch, alphabet, False)
        self.affine = not (options.log_gaps or options.gap_table or self.low_matrix)
        # Whether Gotoh's recurrence gives the best score.
        self.plain = self.affine and not self.repeated and self.mode != "spliced"

        costs = [self.scheme.gap_open, self.scheme.gap_extend, *(options.gap_table or ())]
        costs += filter(None, [options.threshold, options.intron_cost, options.splice_cost, options.switch_cost])
        if not 0 <= min(costs) <= max(costs) <= LARGEST_COST:
            raise UsageError(f"costs must lie between 0 and {LARGEST_COST:,}")
        self.scale = int(np.lcm(scale_of(*costs), FINEST if options.log_gaps else 1))

    def whole(self, cost: float) -> int:
        return round(cost * self.scale)

    def _gaps(self, longest: int) -> models.Gaps:
        """Beyond a table's end, costs go on rising by its last step."""
        scheme, table, sizes = self.scheme, self.options.gap_table, np.arange(1, longest + 1)
        if self.options.log_gaps:
            costs = np.round(scheme.gap_open + scheme.gap_extend * (1 + np.log(sizes)), 3)
        elif table:
            step = max(0, table[-1] - (0, *table)[-2])
            costs = np.r_[table, table[-1] + step * sizes][:longest]
        else:
            return models.Gaps(self.whole(scheme.gap_open), self.whole(scheme.gap_extend))
        return models.Gaps(0, 0, np.rint(costs * self.scale).astype(np.int64))

    @cached_property
    def _scores(self) -> list[np.ndarray]:
        return [scaled_scores(matrix, self.scale) for matrix in (self.scheme.matrix, self.low_matrix) if matrix]

    def _models(self, pair: Pair) -> Iterator[models.Model]:
        options, (a, b, _), local = self.options, pair, self.free == LOCAL
        gaps, scores = self._gaps(max(len(a), len(b))), self._scores
        if self.mode == "spliced":
            intron, splice = _or(options.intron_cost, INTRON_COST), _or(options.splice_cost, SPLICE_COST)
            for sites in models.SPLICE_SITES:
                yield models.spliced(a, b, scores[0], gaps, self.whole(intron), self.whole(splice), sites)
        elif options.switch_cost is not None:
            yield models.two_fidelities(a, b, scores[0], scores[1], self.whole(options.switch_cost), gaps, local)
        else:
            yield models.three_states(a, b, scores[0], gaps, local)

    def lattice(self, pair: Pair, low: int, high: int) -> Lattice:
        """The method as an automaton, whether or not it is plain."""
        if self.options.log_gaps or self.options.gap_table:
            require_time_for_general_gaps(len(pair.a), len(pair.b), int(high - low + 1))
        toll = self.whole(_or(self.options.threshold, THRESHOLD)) if self.repeated else UNLIMITED
        lattices = (Lattice(model, pair, self.free, low, high, toll) for model in self._models(pair))
        return max(lattices, key=lambda lattice: lattice.score)
