"""FASTA's defaults, joined with the user's options."""

from typing import NamedTuple

import numpy as np

from ....core.alphabet import DNA, PROTEIN
from ....core.arrays import I64
from ....stats.karlin import ungapped_parameters
from ....stats.matrices.substitution import choose_matrix, default_gaps, known_as, standard_scores
from ....stats.scoring import Matrix, Scheme
from ...align.simd_local import byte_costs
from ...common.masking import LOW_COMPLEXITY, LOWER_CASE, Masking
from ...common.query_block import Reading
from ...options import SearchOptions
from .band import band_costs
from .diagonal_runs import KmerRules
from .initial_regions import RegionRules

SHORT_PROTEIN = 40  # residues; a shorter query is searched letter by letter
DNA_KTUP = 6
HEAVIEST_LETTER = 255  # in a run, so that a k-mer's weight leaves its 16 bits far from full
_SCORING = ("matrix", "match", "mismatch", "gap_open", "gap_extend")


class MoleculeDefaults(NamedTuple):
    """The band, the extension and the threshold give init1, initn and opt as fasta36 prints them."""

    letter_bits: int
    half_band: int  # diagonals on each side of init1's
    extends_below: int  # regions are extended if either sequence is shorter than this
    optimised_evalue: float  # in one comparison, that initn must reach for an opt score; it grows with ktup
    enough_comparisons: int  # with fewer, too few would earn an opt score for a fit; so all get one
    shortest_favoured: int  # query whose exact match is reported whatever its E-value, as in any search


PROTEIN_DEFAULTS = MoleculeDefaults(
    letter_bits=5,
    half_band=16,
    extends_below=1 << 30,
    optimised_evalue=0.2,
    enough_comparisons=2000,
    shortest_favoured=8,
)
TRANSLATED_DEFAULTS = PROTEIN_DEFAULTS._replace(optimised_evalue=0.1, enough_comparisons=6000)
DNA_DEFAULTS = MoleculeDefaults(
    letter_bits=2,
    half_band=8,
    extends_below=50,
    optimised_evalue=0.05,
    enough_comparisons=20_000,
    shortest_favoured=15,
)


class FastaSettings:
    def __init__(self, options: SearchOptions) -> None:
        self.options = options
        program = options.program or ""
        self.translates_query = program.endswith("x")
        self.translates_subjects = program.startswith("t")
        self.translated = self.translates_query or self.translates_subjects
        self.query_code = (options.query_code or 1) if self.translates_query else 0
        self.subject_code = (options.subject_code or 1) if self.translates_subjects else 0
        self.reading = Reading(self.query_code, options.strand)
        self.alphabet = DNA if program == "blastn" else PROTEIN
        self.defaults = DNA_DEFAULTS if self.alphabet is DNA else PROTEIN_DEFAULTS
        if self.translated:
            self.defaults = TRANSLATED_DEFAULTS
        self.mask = options.mask or ("soft" if options.mask_parameters else "none")
        self.matrix = self._matrix()
        self.ungapped = ungapped_parameters(self.matrix)
        self.scheme = self._scheme()
        if options.given(*_SCORING):
            from ...calibration import parameters_for

            parameters_for(self.scheme)  # refuses scoring under which chance alignments are not local
        self.band_costs = band_costs(self.scheme, self.defaults.half_band)
        self.byte_costs = byte_costs(self.matrix.scores, int(self.scheme.gap_open), int(self.scheme.gap_extend))

    def _matrix(self) -> Matrix:
        name = self.options.matrix
        match = self.options.match
        mismatch = self.options.mismatch
        if self.alphabet is DNA and not name:
            match = 5 if match is None else match
            mismatch = -4 if mismatch is None else mismatch
        elif not self.options.given("match", "mismatch"):
            name = name or "BLOSUM50"
        return choose_matrix(name, match, mismatch, self.alphabet)

    def _scheme(self) -> Scheme:
        own: dict[object, tuple[int, int]] = {"BLOSUM50": (12 if self.translated else 10, 2), (5, -4): (12, 4)}
        return self.options.scheme(self.matrix, own.get(known_as(self.matrix)) or default_gaps(self.matrix))

    def default_ktups(self, lengths: I64, longest_runs: I64) -> I64:
        """For queries with these longest runs of standard letters, which a ktup does not exceed."""
        usual = (lengths // 3).clip(1, DNA_KTUP) if self.alphabet is DNA else np.where(lengths < SHORT_PROTEIN, 1, 2)
        return np.where(longest_runs, np.minimum(usual, longest_runs), usual)

    def has_prefilter(self, ktup: int) -> bool:
        """With longer k-mers, and for DNA, FASTA's own first steps are quicker than any Smith-Waterman."""
        return self.alphabet is PROTEIN and ktup <= 2

    def masking(self, ktup: int) -> Masking:
        is_hard = self.mask == "hard"
        return Masking(
            low_complexity=self.mask != "none",
            parameters=self.options.mask_parameters or (),
            lower_case=self.options.mask_lower_case,
            hard=LOW_COMPLEXITY | LOWER_CASE if is_hard else 0,
            word_size=0,  # FASTA has a warning of its own, which covers ambiguous letters too
            shortest_unmasked=0 if is_hard else 4 * ktup + 8,  # a run that should be among its ten best with itself
        )

    def rules_for(self, ktup: int) -> RegionRules:
        scores = standard_scores(self.matrix)
        weights = np.ones(len(scores)) if self.alphabet is DNA else scores.diagonal()
        # Longer k-mers miss more of the best regions, so a weaker region has to be enough.
        evalue_factor = {1: 2, 2: 4, 3: 9}.get(ktup, ktup)
        return RegionRules(
            kmers=KmerRules(
                ktup, self.defaults.letter_bits, (ktup * weights).clip(1, HEAVIEST_LETTER).astype(np.int64)
            ),
            scores=self.matrix.scores,
            drop=-int(scores.min()),
            extends_below=self.defaults.extends_below,
            join_cost=int(self.scheme.gap_open + 2 * self.scheme.gap_extend),
            optimised_evalue=evalue_factor * self.defaults.optimised_evalue,
            lam=self.ungapped.lam,
            k=self.ungapped.k,
            h=self.ungapped.h,
        )
