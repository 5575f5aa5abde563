"""A protein task's defaults, joined with the user's options."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....core.alphabet import AMINO_ACIDS, CODES, PROTEIN
from ....core.arrays import F64
from ....core.errors import UsageError
from ....stats.karlin import BACKGROUND, Parameters, ungapped_parameters
from ....stats.matrices import choose_matrix, default_gaps, known_as
from ...align.simd_local import ByteCosts, byte_costs
from ...calibration import parameters_for
from ...options import SearchOptions
from ...seed.neighbours import Vocabulary, vocabulary, word_score_tail
from ...seed.pairs import WIDEST_WINDOW
from ...seed.word_scan import LONGEST_WORD

TRIGGER_BITS = 22  # an ungapped alignment this good is extended with gaps
SHORT_QUERY = 30
DEFAULT_MEMORY = 4 << 30
WORD_CHANCE = 0.003  # that two random words of 3 letters are neighbours, about as in BLOSUM62 at 11


class Task(NamedTuple):
    matrix: str = "BLOSUM62"
    word_size: int = 3
    stricter_words: int = 0  # added to the threshold
    mask: str = "none"
    sum_statistics: bool = False


TASKS = {
    "blastp": Task(),
    "blastp-short": Task("PAM30", word_size=2),
    "blastx": Task(stricter_words=1, mask="distant", sum_statistics=True),
    "tblastn": Task(stricter_words=2, mask="distant", sum_statistics=True),
    "tblastx": Task(stricter_words=2, mask="distant", sum_statistics=True),
}
_THRESHOLD_AND_WINDOW: dict[object, tuple[int, int]] = {
    "BLOSUM45": (14, 60),
    "BLOSUM50": (11, 40),
    "BLOSUM62": (11, 40),
    "BLOSUM80": (12, 25),
    "BLOSUM90": (11, 40),
    "PAM30": (16, 15),
    "PAM70": (14, 20),
    "PAM250": (11, 40),
}


class Settings:
    def __init__(self, options: SearchOptions, task_name: str) -> None:
        task, program = TASKS[task_name], options.program or ""
        self.options, self.memory = options, options.memory or DEFAULT_MEMORY
        self._tails: dict[int, tuple[F64, int]] = {}
        self._words: dict[str, Vocabulary] = {}
        self.translates_query, self.translates_subjects = program.endswith("x"), program.startswith("t")
        self.gapped = not options.ungapped and program != "tblastx"
        self.algorithm = options.algorithm if self.gapped else "blast"
        self._refuse_what_has_no_effect(program)

        self.matrix = choose_matrix(options.matrix or task.matrix, options.match, options.mismatch, PROTEIN)
        self.scheme = options.scheme(self.matrix, default_gaps(self.matrix))
        self.ungapped = ungapped_parameters(self.matrix)
        self.parameters = parameters_for(self.scheme) if self.gapped else self.ungapped
        # An exact search gives Smith-Waterman's own scores, which also rank distant homologues best.
        adjusts = self.gapped and options.sensitivity != "exact"
        self.composition = 2 * adjusts if options.composition is None else options.composition
        self.linked = task.sum_statistics if options.sum_statistics is None else options.sum_statistics
        self.mask = options.mask or ("soft" if options.mask_parameters and task.mask == "none" else task.mask)

        # With an index, the word size and threshold that a user gives are those of the index's seed.
        own_words = self.algorithm == "blast"
        self.word_size = (own_words and options.word_size) or task.word_size
        if not 2 <= self.word_size <= LONGEST_WORD:
            raise UsageError(f"without an index, the word size for proteins must be from 2 to {LONGEST_WORD}")
        threshold, window = _THRESHOLD_AND_WINDOW.get(known_as(self.matrix), (0, 40))
        if not threshold:
            threshold = self.threshold_for(self.word_size, WORD_CHANCE / 3 ** (self.word_size - 3))
        given = own_words and options.threshold
        self.threshold = math.ceil(given) if given else threshold + task.stricter_words
        self.window = window if options.window is None else options.window
        self.index_has_window = 0 < self.window <= WIDEST_WINDOW
        if self.algorithm == "index" and self.asks_for_index and not self.index_has_window:
            raise UsageError(
                f"with --sensitivity fast or a seed of your own, --window must be from 1 to {WIDEST_WINDOW}"
            )

        self.gapped_drop = int(self.raw(options.xdrop_gapped or 15))
        self.final_drop = max(self.raw(options.xdrop_final or 25), self.gapped_drop)

    def _refuse_what_has_no_effect(self, program: str) -> None:
        options = self.options
        if not self.translates_query:
            options.refuse(program, "strand", "query_code")
        if not self.translates_subjects:
            options.refuse(program, "subject_code")
        if not self.gapped or self.translates_query == self.translates_subjects:
            options.refuse(program if self.gapped else "a search without gaps", "frameshift")
        if not self.gapped:
            options.refuse("a search without gaps", "gap_open", "gap_extend", "xdrop_gapped", "xdrop_final")
            if options.composition:
                options.refuse("a search without gaps", "composition")
        if self.algorithm != "index":
            options.refuse("a search that uses no index", "sensitivity", "seed")
        if options.sensitivity == "exact":
            options.refuse("--sensitivity exact", "seed", "word_size", "threshold")
        if options.word_size == 1:
            raise UsageError("only --algorithm fasta takes words of one letter")
        if options.mask == "none":
            options.refuse("--mask none", "mask_parameters")

    @property
    def asks_for_index(self) -> bool:
        return self.options.sensitivity == "fast" or bool(self.options.given("seed", "word_size", "threshold"))

    def raw(self, bits: float) -> float:
        """A difference of gapped scores."""
        return bits * math.log(2) / self.parameters.lam

    def threshold_for(self, weight: int, chance: float) -> int:
        """The lowest score that two random words reach with at most this chance."""
        if weight not in self._tails:
            self._tails[weight] = word_score_tail(self.matrix.scores, BACKGROUND[PROTEIN], weight)
        tail, lowest = self._tails[weight]
        return max(1, lowest + int((tail > chance).sum()))

    @cached_property
    def table_words(self) -> Vocabulary:
        return vocabulary(self.matrix.scores, "1" * self.word_size, len(PROTEIN.letters), CODES)

    def index_words(self, pattern: str) -> Vocabulary:
        if pattern not in self._words:
            self._words[pattern] = vocabulary(self.matrix.scores, pattern, AMINO_ACIDS, AMINO_ACIDS)
        return self._words[pattern]

    @property
    def dropped_neighbours(self) -> bool:
        """Whether some word so far had more than MOST_NEIGHBOURS."""
        return any(words.capped[0] for words in (self.table_words, *self._words.values()))

    @cached_property
    def expected_scores(self) -> F64:
        """Of each letter against the background."""
        return np.asarray(self.matrix.scores.reshape(CODES, CODES)[:, :AMINO_ACIDS] @ BACKGROUND[PROTEIN])

    @cached_property
    def gapless_costs(self) -> ByteCosts:
        return byte_costs(self.matrix.scores)

    @cached_property
    def byte_costs(self) -> ByteCosts:
        return byte_costs(self.matrix.scores, int(self.scheme.gap_open), int(self.scheme.gap_extend))


def score_of(bits: float, parameters: Parameters) -> int:
    return int((bits * math.log(2) + math.log(parameters.k)) / parameters.lam)
