"""How reports round their numbers. BLAST's rules are those of CAlignFormatUtil::GetScoreString."""

from math import inf, nextafter

from ...core.arrays import Array
from .text.printf import FloatFormat
from .text.strings import Strings

NOT_AVAILABLE = "N/A"

_EVALUES = (1e-180, "%.1f"), (0.0009, "%.2e"), (0.1, "%.3f"), (1, "%.2f"), (10, "%.1f")
TABLE_EVALUE = FloatFormat(*_EVALUES, (1e15, "%.0f"), (inf, "%.2e"), missing=NOT_AVAILABLE)
SHORT_EVALUE = FloatFormat(_EVALUES[0], (0.0009, "%.0e"), *_EVALUES[2:], (inf, "%.0f"), missing=NOT_AVAILABLE)
BIT_SCORE = FloatFormat(
    (nextafter(99.9, inf), "%.1f"), (nextafter(99999, inf), "%d"), (inf, "%.3e"), missing=NOT_AVAILABLE
)
GENERAL = FloatFormat((inf, "%g"), missing="nan")
WHOLE = FloatFormat((inf, "%d"), missing="nan")
_SCORE = FloatFormat((inf, "%.6f"), missing=NOT_AVAILABLE, drops_zeros=True)


def scores(values: Array, missing: str = NOT_AVAILABLE) -> Strings:
    """With a fraction only if there is one."""
    return _SCORE(values + 0.0, missing)  # the sum has no negative zero
