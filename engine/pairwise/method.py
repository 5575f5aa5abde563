"""Options with their defaults filled in: the scores, the free ends, and the recurrence that serves them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core.alphabet import CODES, DNA, Alphabet
from ...core.arrays import I64
from ...core.errors import UsageError
from ...stats.matrices.substitution import choose_matrix, default_gaps, match_mismatch
from ...stats.scoring import Matrix, Scheme
from ..align.affine_costs import FINEST, scale_of, scaled_scores
from ..align.problem import (
    A_END,
    A_START,
    B_END,
    B_START,
    FIT,
    GLOBAL,
    LOCAL,
    OVERLAP,
    UNLIMITED,
    SequencePair,
    whole_pairs,
)
from . import models
from .automaton_matrix import AutomatonMatrix, require_time_for_general_gaps
from .options import ENDS, PairOptions, flag

FREE_ENDS_OF_MODE = {"global": GLOBAL, "overlap": OVERLAP, "fit": FIT, "repeat-overlap": OVERLAP}  # the rest are local
NAMED_ENDS = dict(zip(ENDS, (A_START, B_START, A_END, B_END), strict=True))
STRANDS = {"plus": [1], "minus": [-1], "both": [1, -1]}

EMBOSS_OPEN, EMBOSS_EXTEND = 10, 0.5  # the defaults of needle and water
REPEAT_THRESHOLD = 20  # as in the example of Durbin et al. (1998)
# The defaults of est2genome.
SPLICED_MATCH, SPLICED_MISMATCH = 1, -1
SPLICED_GAPS = (0, 2)
INTRON_COST, SPLICE_COST = 40, 20
MAX_COST = 10**9  # in thousandths, millions of such costs still add up within 64 bits


def _or_default(value: float | None, default: float) -> float:
    return default if value is None else value


def _matrix(options: PairOptions, alphabet: Alphabet) -> Matrix:
    if options.mode != "spliced" or alphabet is not DNA or options.matrix is not None:
        return choose_matrix(options.matrix, options.match, options.mismatch, alphabet)
    match = int(_or_default(options.match, SPLICED_MATCH))
    mismatch = int(_or_default(options.mismatch, SPLICED_MISMATCH))
    matrix = match_mismatch(match, mismatch)
    unknown = np.arange(CODES) == DNA.unknown  # common in single reads of transcripts, and no evidence there
    return replace(matrix, scores=np.where(unknown | unknown[:, None], 0, matrix.scores))


def _distance_scheme(distance: str, alphabet: Alphabet) -> Scheme:
    """Its best global alignment shows the distance."""
    match, gap_extend = (1, 0) if distance == "lcs" else (0, 1)
    scores = np.where(np.eye(CODES), match, -1).astype(np.int32)
    return Scheme(Matrix(distance, alphabet, scores), 0, gap_extend)


def _scheme(options: PairOptions, alphabet: Alphabet) -> Scheme:
    matrix = _matrix(options, alphabet)
    if options.emboss_gaps:
        first = _or_default(options.gap_open, EMBOSS_OPEN)
        further = _or_default(options.gap_extend, EMBOSS_EXTEND)
        if first < further:
            raise UsageError(f"with --emboss-gaps, --gap-open ({first:g}) must be at least --gap-extend ({further:g})")
        return Scheme(matrix, round(first - further, 9), further)
    is_transcript = options.mode == "spliced" and alphabet is DNA
    as_est2genome = is_transcript and matrix.match_mismatch == (SPLICED_MATCH, SPLICED_MISMATCH)
    gap_open, gap_extend = SPLICED_GAPS if as_est2genome else default_gaps(matrix)
    return Scheme(matrix, _or_default(options.gap_open, gap_open), _or_default(options.gap_extend, gap_extend))


class PairMethod:
    def __init__(self, options: PairOptions, alphabet: Alphabet, b_alphabet: Alphabet | None = None) -> None:
        self.options = options
        self.mode = options.chosen_mode
        if (b_alphabet or alphabet) is not DNA and (self.mode == "spliced" or options.strand):
            raise UsageError(f"{'--strand' if options.strand else '--mode spliced'} is for DNA, not for proteins")
        self.has_exon_rows = self.mode == "spliced" and alphabet is DNA
        self.genetic_code = options.subject_code or 1 if self.mode == "spliced" and alphabet is not DNA else 0
        for name in filter(options.given, ["shuffles"] if self.genetic_code else ["frameshift", "subject_code"]):
            raise UsageError(f"{flag(name)} is {'not ' if self.genetic_code else ''}for a protein against DNA")
        self.scheme = _distance_scheme(options.distance, alphabet) if options.distance else _scheme(options, alphabet)
        self.low_matrix = None
        if options.switch_cost is not None:
            self.low_matrix = choose_matrix(options.low_matrix, options.low_match, options.low_mismatch, alphabet)

        self.free_ends = FREE_ENDS_OF_MODE.get(self.mode, LOCAL)
        for end in options.free_ends or ():
            self.free_ends |= NAMED_ENDS[end]
        self.band = 0 if options.distance == "hamming" else options.band
        self.strands = STRANDS[options.strand or ("both" if self.mode == "spliced" else "plus")]

        self.is_repeated = self.mode.startswith("repeat")
        self.has_general_gaps = bool(options.log_gaps or options.gap_table)
        self.is_affine = not self.has_general_gaps and not self.low_matrix
        # Whether Gotoh's recurrence gives the best score.
        self.is_gotoh = self.is_affine and not self.is_repeated and self.mode != "spliced"

        costs = [self.scheme.gap_open, self.scheme.gap_extend, *(options.gap_table or ())]
        costs += filter(None, [options.threshold, options.intron_cost, options.splice_cost, options.switch_cost])
        if not 0 <= min(costs) <= max(costs) <= MAX_COST:
            raise UsageError(f"costs must lie between 0 and {MAX_COST:,}")
        self.scale = int(np.lcm(scale_of(*costs), FINEST if options.log_gaps else 1))

    def dp_matrix(self, pair: SequencePair) -> AutomatonMatrix:
        """The method as an automaton, even if Gotoh's recurrence would do."""
        (window,) = whole_pairs(len(pair.a), len(pair.b), self.free_ends, self.band)
        low, high = int(window["low"]), int(window["high"])
        if self.has_general_gaps:
            require_time_for_general_gaps(len(pair.a), len(pair.b), high - low + 1)
        threshold = self._scaled(self.options.threshold, REPEAT_THRESHOLD) if self.is_repeated else UNLIMITED
        matrices = (AutomatonMatrix(each, pair, self.free_ends, (low, high), threshold) for each in self._models(pair))
        return max(matrices, key=lambda matrix: matrix.score)

    def _scaled(self, cost: float | None, default: float = 0) -> int:
        return round(_or_default(cost, default) * self.scale)

    def _gap_costs(self, longest: int) -> models.GapCosts:
        scheme = self.scheme
        lengths = np.arange(1, longest + 1)
        if self.options.log_gaps:
            costs = np.round(scheme.gap_open + scheme.gap_extend * (1 + np.log(lengths)), 3)
        elif table := self.options.gap_table:
            # Beyond a table's end, costs go on rising by its last step.
            last_step = max(0, table[-1] - (0, *table)[-2])
            costs = np.r_[table, table[-1] + last_step * lengths][:longest]
        else:
            return models.GapCosts(self._scaled(scheme.gap_open), self._scaled(scheme.gap_extend))
        return models.GapCosts(0, 0, table=np.rint(costs * self.scale).astype(np.int64))

    @cached_property
    def _scores(self) -> list[I64]:
        return [scaled_scores(matrix, self.scale) for matrix in (self.scheme.matrix, self.low_matrix) if matrix]

    def _models(self, pair: SequencePair) -> Iterator[models.PairModel]:
        """Those of which the best counts."""
        options = self.options
        a, b = pair.a, pair.b
        local = self.free_ends == LOCAL
        gaps = self._gap_costs(max(len(a), len(b)))
        if self.mode == "spliced":
            introns = models.IntronCosts(
                spliced=self._scaled(options.splice_cost, SPLICE_COST),
                other=self._scaled(options.intron_cost, INTRON_COST),
            )
            for sites in models.SPLICE_SITES:
                yield models.spliced(a, b, self._scores[0], gaps, introns, sites)
        elif self.low_matrix:
            high, low = self._scores
            yield models.two_fidelities(a, b, high, low, self._scaled(options.switch_cost), gaps, local)
        else:
            yield models.three_states(a, b, self._scores[0], gaps, local)
