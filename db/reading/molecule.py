"""Judging whether FASTA text holds proteins or nucleotides."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES, DNA, PROTEIN, Alphabet
from ...core.arrays import U8
from ...core.text import Lines
from .typed import without_titles

SAMPLE = 1 << 18  # bytes of each block: hundreds of records, and quick to count
ENOUGH = 100  # letters, after which a pipe is not waited for
# Shares of A, C, G, T, U and N that make DNA. Proteins have about 0.3.
DEGENERATE_DNA = 0.6  # if all other letters are ambiguity codes, as in a primer
DNA_WITH_SLIPS = 0.9  # if some are not
RAREST_BASE = 0.05  # the most biased genomes have 0.07 of one
SHORTEST_PRIMER = 15  # with fewer letters, I is taken for isoleucine and not for inosine
_KINDS = (b"ACGTUN", b"RYSWKMBDHV", b"I", b"EFJLOPQZ")


class Verdict(NamedTuple):
    alphabet: Alphabet | None  # None if there are no letters
    sure: bool


def judge(blocks: Iterator[Lines]) -> tuple[Verdict, Iterator[Lines]]:
    """Look at the first blocks, and give all the blocks back."""
    seen: list[Lines] = []
    counts = np.zeros(256, np.int64)
    verdict = Verdict(None, False)
    while not verdict.sure and len(seen) < ENOUGH and (block := next(blocks, None)) is not None:
        seen.append(block)
        counts += np.bincount(np.frombuffer(without_titles(block[:SAMPLE]).upper(), np.uint8), minlength=256)
        has_every_base = bool(counts[list(b"ACG")].all() and counts[list(b"TU")].any())
        bases, ambiguous, inosines, amino_only = (int(counts[list(kind)].sum()) for kind in _KINDS)
        if not has_every_base:  # no primer, but perhaps a leader peptide that is rich in T and I
            inosines, amino_only = 0, amino_only + inosines
        verdict = _weigh(bases, ambiguous, inosines, amino_only)
    return verdict, chain(seen, blocks)


def _weigh(bases: int, ambiguous: int, inosines: int, amino_only: int) -> Verdict:
    """Degenerate primers are DNA; so is a long run of bases with a slip in it, which is then reported."""
    letters = bases + ambiguous + inosines + amino_only
    if amino_only or letters < SHORTEST_PRIMER or bases < DEGENERATE_DNA * letters:
        amino_only += inosines
    if not letters:
        return Verdict(None, False)
    if amino_only:
        nucleotide = letters >= ENOUGH // 2 and bases >= DNA_WITH_SLIPS * letters
    else:
        nucleotide = bases >= DEGENERATE_DNA * letters
    plainly_protein = amino_only >= max(2, letters / 5)  # over a third of an average protein's letters are such
    return Verdict(DNA if nucleotide else PROTEIN, letters >= ENOUGH or plainly_protein)


def looks_like_dna(residues: U8) -> bool:
    """Of letters that were read as protein. All four bases must be common, which they are in no real protein."""
    counts = np.bincount(residues[:SAMPLE], minlength=CODES)
    a, c, g, t, u, n = counts[PROTEIN.encode("ACGTUN")].tolist()
    letters = int(counts.sum())
    is_mostly_bases = a + c + g + t + u + n >= DNA_WITH_SLIPS * letters
    return letters >= ENOUGH // 2 and is_mostly_bases and min(a, c, g, t + u) >= RAREST_BASE * letters
