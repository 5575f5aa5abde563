"""FASTA's histogram: the z-scores of a search beside those that its fit expects."""

import numpy as np

from ....core.arrays import F64
from .regression import Fit, chance, shown

_BINS, _STEP, _WIDTH = 50, 2, 60


def histogram(name: str, z: F64, fit: Fit, source: str) -> str:
    """Each line counts the z-scores from its label up to the next; the first and last take all beyond them."""
    lowest = 30 + _STEP * int(10 * fit.offset / _STEP)
    edges = lowest + _STEP * np.arange(_BINS)
    observed = np.bincount(edges.searchsorted(shown(z), "right"), minlength=_BINS + 1)
    expected = -len(z) * np.diff(chance((edges - 50) / 10 - fit.offset), prepend=1.0, append=0.0)
    unit = max(1, -(-int(max(observed.max(), expected.max())) // _WIDTH))
    labels = [f"<{lowest}", *map(str, edges[:-1].tolist()), f">={edges[-1]}"]
    lines = [f"Query: {name}", f"z-score observed expected  (each = stands for {unit}; * is expected)"]
    for label, seen, due in zip(labels, observed.tolist(), expected.tolist(), strict=True):
        bar, mark = "=" * -(-seen // unit), -(-round(due) // unit)
        if mark:
            bar = f"{bar[: mark - 1]:{mark - 1 or ''}}*{bar[mark:]}"
        lines.append(f"{label:>7} {seen:8} {due:8.0f}  {bar}".rstrip())
    lines.append(f"opt = {fit.slope:.3f} ln(length) {fit.intercept:+.3f}, deviation {fit.deviation:.3f}, from {source}")
    return "\n".join(lines) + "\n\n"
