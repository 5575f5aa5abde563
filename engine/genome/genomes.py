"""The two genomes, and which of their bases are aligned."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import I32, U8
from ...core.jit.kernel import inline
from ..common.whole_input import WholeInput


class GenomePair(NamedTuple):
    reference: WholeInput
    query: WholeInput

    @property
    def sides(self) -> tuple[tuple[str, WholeInput], ...]:
        """Each genome with the name that its fields have in a record."""
        return ("query", self.query), ("reference", self.reference)

    @property
    def search_space(self) -> float:
        strands = 2.0
        return strands * max(1, self.reference.total_letters) * max(1, self.query.total_letters)


class ScoredLetters(NamedTuple):
    """The genomes as kernels see them."""

    query: U8  # both strands
    reference: U8
    scores: I32


class Coverage(NamedTuple):
    """A flag for each base. The query's two strands share theirs."""

    query: U8
    reference: U8


def no_coverage(genomes: GenomePair) -> Coverage:
    return Coverage(
        np.zeros(len(genomes.query.residues), np.uint8), np.zeros(len(genomes.reference.residues), np.uint8)
    )


@inline
def query_flags(coverage: Coverage, start: int, end: int) -> U8:
    """Of an interval of either strand, in forward order."""
    size = len(coverage.query)
    if start < size:
        return coverage.query[start:end]
    return coverage.query[2 * size - end : 2 * size - start]


@inline
def cover(coverage: Coverage, query_start: int, query_end: int, reference_start: int, reference_end: int) -> None:
    query_flags(coverage, query_start, query_end)[:] = 1
    coverage.reference[reference_start:reference_end] = 1
