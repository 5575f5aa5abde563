"""The rows of scores that a block's positions use, in the forms that each step of the search takes."""

from functools import cached_property

import numpy as np

from ....core.alphabet import AMINO_ACIDS, CODES, PROTEIN
from ....core.arrays import F64, I32, U8
from ....stats.karlin import BACKGROUND
from ....stats.scoring import Scheme
from ...align.simd_local import ByteCosts, byte_costs
from ...seed.neighbours import Neighbourhoods, neighbourhoods
from ...seed.two_hit import LONGEST_LISTED, PREFIX


class ScoreTable:
    """The first CODES rows are the matrix's. Profiles add one for each position of their block."""

    def __init__(self, scheme: Scheme, word_size: int, scores: I32, letters: U8) -> None:
        self.scheme = scheme
        self.word_size = word_size
        self.scores = scores
        self.letters = letters  # the query's, for each row
        self._index_words: dict[str, Neighbourhoods] = {}
        self._capped = np.zeros(1, np.uint8)

    def with_profile(self, scores: I32, letters: U8) -> "ScoreTable":
        """For the further rows of one block."""
        table = ScoreTable(
            self.scheme, self.word_size, np.append(self.scores, scores), np.append(self.letters, letters)
        )
        table._capped = self._capped
        return table

    @cached_property
    def table_words(self) -> Neighbourhoods:
        """For BLAST's seeding."""
        listed = self.word_size if self.word_size <= LONGEST_LISTED else PREFIX
        return self._neighbourhoods("1" * listed, len(PROTEIN.letters), CODES)

    def index_words(self, pattern: str) -> Neighbourhoods:
        if pattern not in self._index_words:
            self._index_words[pattern] = self._neighbourhoods(pattern, AMINO_ACIDS, AMINO_ACIDS)
        return self._index_words[pattern]

    def _neighbourhoods(self, pattern: str, letters: int, radix: int) -> Neighbourhoods:
        words = neighbourhoods(self.scores, pattern, letters, radix)
        return words._replace(own_letters=self.letters, capped=self._capped)

    @property
    def neighbours_were_capped(self) -> bool:
        return bool(self._capped[0])

    @cached_property
    def expected_scores(self) -> F64:
        """Of each row against the background. A matrix product would round by where in the table a row lies."""
        return np.asarray((self.scores.reshape(-1, CODES)[:, :AMINO_ACIDS] * BACKGROUND[PROTEIN]).sum(1))

    @cached_property
    def gapless_costs(self) -> ByteCosts:
        return byte_costs(self.scores)

    @cached_property
    def byte_costs(self) -> ByteCosts:
        return byte_costs(self.scores, int(self.scheme.gap_open), int(self.scheme.gap_extend))
