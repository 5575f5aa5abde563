"""Numbers as BLAST's pairwise view shows them."""

import math

NOT_AVAILABLE = "N/A"


def evalue_text(evalue: float) -> str:
    if math.isnan(evalue):
        return NOT_AVAILABLE
    if evalue < 0.0009:
        return "0.0" if evalue < 1e-180 else f"{evalue:.0e}"
    return f"{evalue:.{3 if evalue < 0.1 else 2 if evalue < 1 else 1 if evalue < 10 else 0}f}"


def bits_text(bits: float) -> str:
    if math.isnan(bits):
        return NOT_AVAILABLE
    return f"{bits:.3e}" if bits > 99999 else str(int(bits)) if bits > 99.9 else f"{bits:.1f}"


def score_text(score: float) -> str:
    return NOT_AVAILABLE if math.isnan(score) else f"{score + 0.0:.6f}".rstrip("0").rstrip(".")


def whole_percent(part: int, whole: int) -> int:
    """Rounded, but 100 only if it is exact."""
    return 0 if not whole else 100 if part == whole else min(99, int(0.5 + 100 * part / whole))
