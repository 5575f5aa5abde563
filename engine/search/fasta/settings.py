"""FASTA's defaults, joined with the user's options."""

import numpy as np

from ....core.alphabet import DNA, PROTEIN
from ....core.errors import UsageError
from ....stats.karlin import ungapped_parameters
from ....stats.matrices import choose_matrix, default_gaps, known_as, standard_scores
from ....stats.scoring import Matrix, Scheme
from ...align.simd_local import byte_costs
from ...options import SearchOptions
from .regions import Rules

SHORT_PROTEIN = 40  # residues; a shorter query is searched letter by letter
_SCORING = ("matrix", "match", "mismatch", "gap_open", "gap_extend")
_HEAVIEST_LETTER = 255


class Settings:
    def __init__(self, options: SearchOptions) -> None:
        self.options, program = options, options.program or ""
        self.translates_query, self.translates_subjects = program.endswith("x"), program.startswith("t")
        self.translated = self.translates_query or self.translates_subjects
        self.alphabet = DNA if program == "blastn" else PROTEIN
        # With fewer comparisons, too few would earn an opt score for a fit; so all get one.
        self.enough_comparisons = 20_000 if self.alphabet is DNA else 6000 if self.translated else 2000
        self.mask = options.mask or ("soft" if options.mask_parameters else "none")
        self._refuse_what_has_no_effect(program)
        self.matrix = self._matrix()
        self.ungapped = ungapped_parameters(self.matrix)
        self.scheme = self._scheme()
        if options.given(*_SCORING):
            from ...calibration import parameters_for

            parameters_for(self.scheme)  # refuses scoring under which chance alignments are not local
        self.narrow_scores = self.matrix.scores.clip(-(1 << 15), (1 << 15) - 1).astype(np.int16)
        self.byte_costs = byte_costs(self.matrix.scores, int(self.scheme.gap_open), int(self.scheme.gap_extend))
        self._rules: dict[int, Rules] = {}

    def _refuse_what_has_no_effect(self, program: str) -> None:
        options, where = self.options, "--algorithm fasta"
        options.refuse(where, "task", "sensitivity", "seed", "transition", "threshold", "window", "ungapped")
        options.refuse(where, "xdrop_ungapped", "xdrop_gapped", "xdrop_final")
        options.refuse(where, *(name for name in ("composition", "sum_statistics") if getattr(options, name)))
        if not self.translates_query:
            options.refuse(program, "query_code", *["strand"] * (self.alphabet is PROTEIN))
        if not self.translates_subjects:
            options.refuse(program, "subject_code")
        if self.translates_query == self.translates_subjects:
            options.refuse(program, "frameshift")
        if self.mask == "hard":
            options.refuse(f"--mask hard with {where}", "frameshift")
        if self.mask == "distant":
            raise UsageError(f"--mask distant does not apply to {where}")
        if self.mask == "none":
            options.refuse("--mask none", "mask_parameters")
        if self.alphabet is DNA and any(value % 1 for value in options.mask_parameters or ()):
            raise UsageError("DUST's level, window and linker are whole numbers")
        longest = 8 if self.alphabet is DNA else 3
        if options.word_size is not None and not 1 <= options.word_size <= longest:
            raise UsageError(f"with {where}, a {self.alphabet.name} word has from 1 to {longest} letters")

    def _matrix(self) -> Matrix:
        name, match, mismatch = self.options.matrix, self.options.match, self.options.mismatch
        if self.alphabet is DNA and not name:
            match, mismatch = 5 if match is None else match, -4 if mismatch is None else mismatch
        elif not self.options.given("match", "mismatch"):
            name = name or "BLOSUM50"
        return choose_matrix(name, match, mismatch, self.alphabet)

    def _scheme(self) -> Scheme:
        own: dict[object, tuple[int, int]] = {"BLOSUM50": (12 if self.translated else 10, 2), (5, -4): (12, 4)}
        return self.options.scheme(self.matrix, own.get(known_as(self.matrix)) or default_gaps(self.matrix))

    def rules_for(self, query_length: int, longest_word: int | None = None) -> Rules:
        """`longest_word` is the query's longest run of standard letters, which a default ktup does not exceed."""
        usual = min(6, max(1, query_length // 3)) if self.alphabet is DNA else 1 + (query_length >= SHORT_PROTEIN)
        ktup = self.options.word_size or min(usual, longest_word or usual)
        if ktup not in self._rules:
            self._rules[ktup] = self._make_rules(ktup)
        return self._rules[ktup]

    def _make_rules(self, ktup: int) -> Rules:
        scores, nucleotide = standard_scores(self.matrix), self.alphabet is DNA
        weights = np.ones(len(scores)) if nucleotide else scores.diagonal()
        # Longer words miss more of the best regions, so a weaker region has to be enough.
        allowance = 2 if ktup == 1 else ktup * ktup if ktup <= 3 else ktup
        return Rules(
            scores=self.matrix.scores,
            weights=(ktup * weights).clip(1, _HEAVIEST_LETTER).astype(np.int64),
            ktup=ktup,
            letter_bits=2 if nucleotide else 5,
            drop=-int(scores.min()),
            extends_below=50 if nucleotide else 1 << 30,
            join_cost=int(self.scheme.gap_open + 2 * self.scheme.gap_extend),
            half_band=8 if nucleotide else 16,
            optimised_evalue=allowance * (0.05 if nucleotide else 0.1 if self.translated else 0.2),
            lam=self.ungapped.lam,
            k=self.ungapped.k,
            h=self.ungapped.h,
        )
