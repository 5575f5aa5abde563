"""What counts as a difference from BLAST+."""

import traceback
from typing import NamedTuple

from .cases import blast_outcome, salign_outcome
from .rows import Row, pair_rows, parse_rows

SIGNIFICANT = 1e-6  # weaker rows depend on the luck of seeding, in both tools


class Difference(NamedTuple):
    kind: str
    expected: Row | None = None  # BLAST+'s
    found: Row | None = None
    message: str = ""

    def __str__(self):
        sides = [f"{tool} {row}" for tool, row in (("BLAST+", self.expected), ("salign", self.found)) if row]
        return f"{self.kind}: {' | '.join(sides) or self.message}"


class Comparison(NamedTuple):
    expected: list
    found: list
    differences: list
    extra: list  # significant rows that only salign has; no fault, since salign seeds in its own way

    @property
    def significant(self):
        return sum(row.evalue <= SIGNIFICANT for row in self.expected)


def compare(case, folder, cache_folder=None):
    """None if BLAST+ itself fails on the case."""
    reference = blast_outcome(case, folder, cache_folder)
    if reference.status:
        return None
    expected = parse_rows(reference)
    try:
        outcome = salign_outcome(case, folder)
    except Exception:
        return Comparison(expected, [], [Difference("crash", message=traceback.format_exc(limit=-3))], [])
    if outcome.status:
        return Comparison(expected, [], [Difference("refused", message=outcome.stderr.strip())], [])
    found = parse_rows(outcome)
    differences = []
    extra = []
    for theirs, ours in pair_rows(expected, found):
        if theirs is None:
            if ours.evalue <= SIGNIFICANT:
                extra.append(ours)
        elif theirs.evalue <= SIGNIFICANT and (kind := _kind(theirs, ours)):
            differences.append(Difference(kind, theirs, ours))
    return Comparison(expected, found, differences, extra)


def _kind(expected, found):
    if found is None:
        return "missing"
    if found.score != expected.score:
        return "higher score" if found.score > expected.score else "lower score"
    if found.bits != expected.bits:
        return "bit score"
    if found.evalue != expected.evalue:
        return "E-value"
    return None
