"""What goes wrong in one input, and how the user is told."""

import warnings
from collections import Counter
from dataclasses import dataclass, field

from ...core.errors import DataError, SalignWarning

NAMED = 5  # lines or records that warnings name, for each cause and file


@dataclass
class InputLog:
    name: str
    skips_bad_records: bool = False
    keeps_gaps: bool = False  # a hyphen becomes N or X, as in makeblastdb, so that positions stay
    # Lines of FASTA text that stand for each line of the file; 0 if the format's lines have no counterparts.
    expansion: int = 1
    has_gaps: bool = False  # so far; the reader drops them
    _doubts: Counter[int] = field(default_factory=Counter)

    def place(self, fasta_line: int, column: int = 0) -> str:
        """Where in the file a line of its FASTA text came from."""
        if not self.expansion:
            return self.name
        line = f"{self.name}, line {(fasta_line - 1) // self.expansion + 1}"
        return f"{line}, column {column}" if column and self.expansion == 1 else line

    def bad_record(self, place: str, record: str, cause: str) -> None:
        """Returns only if the record is to be skipped."""
        if not self.skips_bad_records:
            raise DataError(f"{place}: {cause}" if self.expansion else f"{place}, record {record}: {cause}")
        warn(f"{place}: {record or 'a record with no title'} is skipped: {cause}")

    def doubt(self, cause: int, message: str, most: int = NAMED) -> None:
        """Warn of something that is read, though perhaps not as it was meant."""
        self._doubts[cause] += 1
        if self._doubts[cause] <= most:
            warn(message)


def warn(message: str) -> None:
    warnings.warn(message, SalignWarning, stacklevel=2)
