"""FASTA's histogram: the z-scores of a search beside those that its fit expects."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ....core.arrays import F64, Records
from .regression import NOT_OPTIMISED, OWN_SCORES, SCORE_BITS, SHUFFLES, Sample, chance, shown, z_scores

LOWEST_BIN = 30  # two deviations below the mean, where the distribution begins
BINS = 50
BIN_WIDTH = 2
LONGEST_BAR = 60  # characters


def histograms(names: list[str], sample: Sample, fits: Records) -> Iterator[str]:
    """One for each query."""
    optimised = np.flatnonzero(sample.points != NOT_OPTIMISED)
    order = optimised[sample.queries[optimised].argsort()]
    starts = sample.queries[order].searchsorted(np.arange(len(names) + 1))
    for query, name in enumerate(names):
        lengths, scores = np.divmod(sample.points[order[starts[query] : starts[query + 1]]], 1 << SCORE_BITS)
        yield _histogram(name, z_scores(scores, lengths, fits[query]), fits[query])


def _histogram(name: str, z: F64, fit: Any) -> str:
    """Each line counts the z-scores from its label up to the next; the first and last take all beyond them."""
    lowest = LOWEST_BIN + BIN_WIDTH * int(10 * fit["offset"] / BIN_WIDTH)
    edges = lowest + BIN_WIDTH * np.arange(BINS)
    observed = np.bincount(edges.searchsorted(shown(z), "right"), minlength=BINS + 1)
    expected = -len(z) * np.diff(chance((edges - 50) / 10 - fit["offset"]), prepend=1.0, append=0.0)
    unit = max(1, -(-int(max(observed.max(), expected.max())) // LONGEST_BAR))
    labels = [f"<{lowest}", *map(str, edges[:-1].tolist()), f">={edges[-1]}"]
    lines = [f"Query: {name}", f"z-score observed expected  (each = stands for {unit}; * is expected)"]
    for label, seen, due in zip(labels, observed.tolist(), expected.tolist(), strict=True):
        bar = "=" * -(-seen // unit)
        if star := -(-round(due) // unit):
            bar = bar[: star - 1].ljust(star - 1) + "*" + bar[star:]
        lines.append(f"{label:>7} {seen:8} {due:8.0f}  {bar}".rstrip())
    sources = {OWN_SCORES: f"{fit['size']:,} scores of the search", SHUFFLES: f"{fit['size']:,} shuffles"}
    source = sources.get(fit["source"], "Karlin-Altschul theory")
    line = f"opt = {fit['slope']:.3f} ln(length) {fit['intercept']:+.3f}"
    lines.append(f"{line}, deviation {fit['deviation']:.3f}, from {source}")
    return "\n".join(lines) + "\n\n"
