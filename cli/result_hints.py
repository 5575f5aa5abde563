"""Hints after `salign pair` and `genome`. As with hints.py, they are for a terminal only."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..core.alphabet import DNA, reverse_complement
from ..core.arrays import I64, U8
from .hints import hint

if TYPE_CHECKING:
    from ..db.database import Database
    from ..db.sequence_batch import SequenceBatch
    from ..engine.genome.alignment import GenomeAlignment
    from ..engine.pairwise.partners import Partners

CLOSE_IDENTITY = 0.85  # below it, the close preset's anchors thin out
CLOSE_SHARE = 0.5  # of the smaller genome, which it aligns at least if the two are close
# The strands are compared for so many pairs and letters at most, which takes about a second.
SAMPLED_PAIRS = 20
SAMPLED_LETTERS = 1 << 23
FEWEST_SHARED = 4  # k-mers; unrelated sequences share so many about once in 300 pairs
FAR_MORE = 4  # times


def about_preset(alignment: "GenomeAlignment") -> None:
    """After an alignment with the close preset."""
    totals = alignment.totals
    share = max(
        totals.query_aligned / alignment.query.total_letters,
        totals.reference_aligned / alignment.reference.total_letters,
    )
    if share < CLOSE_SHARE or totals.identities < CLOSE_IDENTITY * totals.pairs:
        hint("these genomes are not close; --preset distant takes longer, and may align much more")


def about_strands(queries: "SequenceBatch", subjects: "Database", partners: "Partners") -> None:
    """After DNA was aligned on the plus strand. Shared k-mers tell far sooner than a second alignment would."""
    letters = 0
    pairs = (
        (query, subject)
        for query in range(len(partners.counts))
        for subject in range(partners.firsts[query], partners.ends[query])
    )
    for _, (query, subject) in zip(range(SAMPLED_PAIRS), pairs, strict=False):
        a, b = queries.record(query), subjects.record(subject)
        letters += len(a) + len(b)
        if letters > SAMPLED_LETTERS:
            return
        if _prefers_minus_strand(a.letters, b.letters):
            hint(f"{a.id} matches the other strand of {b.id} far better; --strand both reports the better one")
            return


def _prefers_minus_strand(a: U8, b: U8) -> bool:
    shorter, longer = sorted((a, b), key=len)
    k = math.ceil(math.log(len(a) * len(b), 4)) + 1  # chance then shares a quarter of a k-mer
    if k > len(shorter):
        return False
    listed = np.sort(_kmers(longer, k))
    plus, minus = (_count_listed(_kmers(strand, k), listed) for strand in (shorter, reverse_complement(shorter)))
    return minus >= max(FEWEST_SHARED, FAR_MORE * plus)


def _kmers(letters: U8, k: int) -> I64:
    """Those with no ambiguity code, as numbers."""
    digits = np.full(256, -1, np.int8)
    digits[DNA.codes[list(b"ACGT")]] = range(4)
    bases = digits[letters]
    kmers = np.zeros(len(letters) - k + 1, np.int64)
    for offset in range(k):
        kmers <<= 2
        kmers |= bases[offset : offset + len(kmers)]  # an ambiguity code sets the sign for good
    return kmers[kmers >= 0]


def _count_listed(kmers: I64, listed: I64) -> int:
    kmers = np.unique(kmers)
    return int((listed.searchsorted(kmers, "right") > listed.searchsorted(kmers)).sum())
