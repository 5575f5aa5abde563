"""One sequence, as read from a file or a database."""

from dataclasses import dataclass, field

import numpy as np

from ..core.alphabet import Alphabet
from ..core.arrays import I64, U8


@dataclass(frozen=True, eq=False)
class SequenceRecord:
    title: str  # the whole header, without ">"
    letters: U8  # alphabet codes
    alphabet: Alphabet
    lower_case: I64 = field(default_factory=lambda: np.empty((0, 2), np.int64))  # sorted rows of start, end

    @property
    def id(self) -> str:
        return self.title.split(None, 1)[0] if self.title else ""

    def __len__(self) -> int:
        return len(self.letters)
