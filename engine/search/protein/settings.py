"""A protein task's defaults, which are BLAST+'s, joined with the user's options."""

import math
import warnings
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....core.alphabet import CODES, PROTEIN
from ....core.errors import SalignWarning, UsageError
from ....stats.evalues import LN2
from ....stats.karlin import BACKGROUND, ungapped_parameters
from ....stats.matrices.substitution import choose_matrix, default_gaps, known_as
from ...calibration import parameters_for
from ...common.results import KarlinBlock, Scoring
from ...options import DEFAULT_EVALUE, SearchOptions
from ...seed.neighbours import MOST_NEIGHBOURS, WordScores, threshold_for, word_scores
from ...seed.two_hit import LONGEST_WORD
from ...seed.ungapped_prefilter import WIDEST_WINDOW
from .score_table import ScoreTable

SHORT_QUERY = 30  # residues; NCBI recommends blastp-short below this
PRELIMINARY_XDROP_BITS, FINAL_XDROP_BITS = 15, 25
# A stricter limit than this only cuts the finished rows, so that it changes none of them.
STRICTEST_WORKING_EVALUE = 1e-3
HEAVY_FRAMESHIFT_EVALUE = 1000  # heavy seeds give few chance HSPs, so even the weakest can be extended across shifts
PRELIMINARY_EVALUE_FACTOR = 5  # BLAST's allowance for what adjusting the matrix may gain
# For a matrix that BLAST does not know: the chance that two random words of 3 letters are neighbours, about as in
# BLOSUM62 at 11, and by what factor it falls with each further letter.
WORD_CHANCE, WORD_CHANCE_PER_LETTER = 0.003, 3
USUAL_WINDOW = 40
# Long sequences are prefiltered in chunks, whose DP rows fit the cache. Only an alignment longer than the overlap,
# which is longer than most proteins, can be cut.
CHUNK_LENGTH, CHUNK_OVERLAP = 4096, 512


class ProteinTask(NamedTuple):
    matrix: str = "BLOSUM62"
    word_size: int = 3
    stricter_words: int = 0  # added to the threshold
    mask: str = "none"
    sum_statistics: bool = False


TASKS = {
    "blastp": ProteinTask(),
    "blastp-short": ProteinTask("PAM30", word_size=2),
    "blastx": ProteinTask(stricter_words=1, mask="distant", sum_statistics=True),
    "tblastn": ProteinTask(stricter_words=2, mask="distant", sum_statistics=True),
    "tblastx": ProteinTask(stricter_words=2, mask="distant", sum_statistics=True),
}
# As NCBI's BLAST_GetSuggestedThreshold and BLAST_GetSuggestedWindowSize give them.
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


class ProteinSettings:
    def __init__(self, options: SearchOptions, task_name: str) -> None:
        self.options = options
        self._word_scores: dict[int, WordScores] = {}
        self._has_warned = False
        program = options.program or ""
        self.translates_query = program.endswith("x")
        self.translates_subjects = program.startswith("t")
        self.gapped = not options.ungapped and program != "tblastx"
        self.algorithm = options.algorithm if self.gapped else "blast"
        self.is_fast = options.sensitivity == "fast"
        self.ranks_subjects = self.is_fast and not self.translates_subjects
        self.has_heavy_seeds = self.is_fast and not options.given("seed", "word_size", "threshold", "window")
        self.asks_for_index = self.is_fast or bool(options.given("seed", "word_size", "threshold"))
        task = TASKS[task_name]
        self.mask = options.mask or ("soft" if options.mask_parameters and task.mask == "none" else task.mask)
        self._choose_scoring(task)
        self._choose_words(task)
        self.table = ScoreTable(self.scheme, self.word_size, self.matrix.scores, np.arange(CODES, dtype=np.uint8))

    def _choose_scoring(self, task: ProteinTask) -> None:
        options = self.options
        self.matrix = choose_matrix(options.matrix or task.matrix, options.match, options.mismatch, PROTEIN)
        self.scheme = options.scheme(self.matrix, default_gaps(self.matrix))
        self.ungapped = ungapped_parameters(self.matrix)
        self.parameters = parameters_for(self.scheme) if self.gapped else self.ungapped
        if options.search_space:
            self.ungapped = self.ungapped._replace(fixed_space=float(options.search_space))
            self.parameters = self.parameters._replace(fixed_space=float(options.search_space))
        # An exact search gives Smith-Waterman's own scores, which also rank distant homologues best.
        usual_composition = 2 if self.gapped and options.sensitivity != "exact" else 0
        self.composition = usual_composition if options.composition is None else options.composition
        self.linked = task.sum_statistics if options.sum_statistics is None else options.sum_statistics

        # HSPs that a frameshift will join need not be significant alone.
        loosest = STRICTEST_WORKING_EVALUE
        if options.frameshift:
            loosest = HEAVY_FRAMESHIFT_EVALUE if self.has_heavy_seeds else DEFAULT_EVALUE
        self.working_evalue = max(options.evalue_limit, loosest)
        self.preliminary_evalue = self.working_evalue * (PRELIMINARY_EVALUE_FACTOR if self.composition == 2 else 1)
        lam = self.parameters.lam
        self.preliminary_xdrop = int((options.xdrop_gapped or PRELIMINARY_XDROP_BITS) * LN2 / lam)
        self.final_xdrop = max((options.xdrop_final or FINAL_XDROP_BITS) * LN2 / lam, self.preliminary_xdrop)

    def _choose_words(self, task: ProteinTask) -> None:
        """Those of BLAST's seeding. With an index, the word size and threshold that a user gives are the index's."""
        options = self.options
        has_index = self.algorithm == "index"
        self.word_size = task.word_size if has_index else options.word_size or task.word_size
        if not 2 <= self.word_size <= LONGEST_WORD:
            raise UsageError(f"without an index, the word size for proteins must be from 2 to {LONGEST_WORD}")
        threshold, window = _THRESHOLD_AND_WINDOW.get(known_as(self.matrix), (0, USUAL_WINDOW))
        if not threshold:
            chance = WORD_CHANCE / WORD_CHANCE_PER_LETTER ** (self.word_size - 3)
            threshold = threshold_for(self.word_scores(self.word_size), chance)
        self.threshold = threshold + task.stricter_words
        if options.threshold and not has_index:
            self.threshold = math.ceil(options.threshold)
        self.window = window if options.window is None else options.window
        self.index_has_window = 0 < self.window <= WIDEST_WINDOW
        if has_index and self.asks_for_index and not self.index_has_window:
            raise UsageError(
                f"with --sensitivity fast or a seed of your own, --window must be from 1 to {WIDEST_WINDOW}"
            )

    @cached_property
    def scoring(self) -> Scoring:
        plain, gapped = self.ungapped, self.parameters
        return Scoring(
            self.scheme,
            self.threshold,
            self.window,
            query_code=(self.options.query_code or 1) if self.translates_query else 0,
            subject_code=(self.options.subject_code or 1) if self.translates_subjects else 0,
            ungapped=KarlinBlock(*plain[:4], plain.variance_slope),
            gapped=KarlinBlock(*gapped[:4], gapped.variance_slope, gapped.covariance_slope) if self.gapped else None,
            composition=self.composition,
        )

    def word_scores(self, weight: int) -> WordScores:
        if weight not in self._word_scores:
            self._word_scores[weight] = word_scores(self.matrix.scores, BACKGROUND[PROTEIN], weight)
        return self._word_scores[weight]

    def warn_if_neighbours_were_capped(self) -> None:
        """Once in a search."""
        if not self._has_warned and self.table.neighbours_were_capped:
            self._has_warned = True
            message = f"--threshold is so low that some words keep only their {MOST_NEIGHBOURS:,} most similar ones"
            warnings.warn(message, SalignWarning, stacklevel=1)
