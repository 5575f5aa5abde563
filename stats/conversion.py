"""Among raw scores, bit scores, E-values and P-values, for one size of search."""

import math
from typing import NamedTuple

from . import evalues
from .karlin import Parameters


class Sizes(NamedTuple):
    query: int
    subject: int
    letters: int  # of the whole database
    sequences: int


class Converter:
    """BLAST corrects for length by Spouge's method in gapped protein searches, and by a length adjustment elsewhere."""

    def __init__(self, parameters: Parameters, sizes: Sizes, spouge: bool, corrected: bool = True) -> None:
        self.parameters = parameters
        self.sizes = sizes
        self.spouge = spouge and corrected
        self.space = float(sizes.query) * sizes.letters
        if corrected and not spouge:
            self.space = evalues.search_space(sizes.query, sizes.letters, sizes.sequences, parameters)

    def evalue(self, score: float) -> float:
        if self.spouge:
            return evalues.spouge_evalue(float(score), *self.sizes[:3], self.parameters)
        return evalues.classic_evalue(float(score), self.space, self.parameters)

    def lowest_score(self, evalue: float) -> int:
        if self.spouge:
            return evalues.lowest_score(float(evalue), *self.sizes[:3], self.parameters)
        return evalues.classic_lowest_score(float(evalue), self.space, self.parameters)


def score_of(bits: float, parameters: Parameters) -> float:
    return (bits * evalues.LN2 + math.log(parameters.k)) / parameters.lam


def pvalue_of(evalue: float) -> float:
    return -math.expm1(-evalue)


def evalue_of(pvalue: float) -> float:
    return -math.log1p(-pvalue) if pvalue < 1 else math.inf
