"""Six-frame translation, and the way back from a frame to the bases."""

from functools import cache
from itertools import pairwise, product
from typing import Any

import numpy as np

from ...core.alphabet import BOUNDARY, COMPLEMENT, DNA, PROTEIN, UNKNOWN_RESIDUE
from ...core.arrays import I64, U8
from ...core.errors import DataError, UsageError
from ...core.jit.kernel import inline, kernel
from ...core.threads import Workers
from ...db.sequence_set import SPACER, SequenceSet, blank_sequences

FRAMES = np.array([1, 2, 3, -1, -2, -3])  # in the order in which they are laid out
LONGEST_TRANSLATED = 2_000_000_000  # bases; six frames have twice as many residues, whose positions must fit 32 bits
_EITHER = {"B": "DN", "Z": "EQ", "J": "IL"}
_BASE_CODES = 16
_TASK_RESIDUES = 1 << 22


@cache
def codon_table(code: int, with_either: bool = False) -> U8:
    """The residue of each three base codes.

    An ambiguous codon is X unless all its meanings agree or, `with_either`, are the two of B, Z or J.
    """
    from Bio.Data.CodonTable import unambiguous_dna_by_id as codes
    from Bio.Data.IUPACData import ambiguous_dna_values

    if code not in codes:
        raise UsageError(f"there is no genetic code {code}; NCBI's are {', '.join(map(str, sorted(codes)))}")
    letters = "".join(codes[code].forward_table.get("".join(codon), "*") for codon in product("ACGT", repeat=3))
    residues = 1 << PROTEIN.encode(letters).reshape(4, 4, 4).astype(np.int64)  # sets of residues, as bits
    meanings = [DNA.encode(ambiguous_dna_values[letter]) for letter in DNA.letters.ljust(_BASE_CODES, "N")]
    for axis in range(3):
        residues = np.stack([np.bitwise_or.reduce(residues.take(bases, axis), axis) for bases in meanings], axis)
    table = np.full(residues.shape, UNKNOWN_RESIDUE, np.uint8)
    for letter, members in ({letter: letter for letter in letters} | (_EITHER if with_either else {})).items():
        wanted = sum(1 << PROTEIN.letters.index(member) for member in members)
        table[residues == wanted] = PROTEIN.letters.index(letter)
    return table.ravel()


def check_translatable(name: str, bases: int) -> None:
    if bases > LONGEST_TRANSLATED:
        raise DataError(f"{name} has {bases:,} bases, and at most {LONGEST_TRANSLATED:,} can be translated: split it")


def frame_lengths(lengths: I64) -> I64:
    """Six for each sequence of so many bases."""
    return np.asarray(np.maximum(lengths[:, None] - abs(FRAMES) + 1, 0) // 3).ravel()


def six_frame_set(bases: U8, offsets: I64, lengths: I64, code: int, workers: Workers) -> SequenceSet:
    """The frames of the sequences that begin at these offsets. As in BLAST+, an ambiguous codon scores as X."""
    frames = blank_sequences(frame_lengths(lengths), len(FRAMES))
    table = codon_table(code)
    starts = frames.starts

    def translate(span: tuple[int, int]) -> None:
        first, end = span
        _translate(bases, offsets[first:end], lengths[first:end], table, frames.residues, starts[6 * first :])

    edges = {*starts[::6].searchsorted(np.arange(0, starts[-1], _TASK_RESIDUES)).tolist(), len(lengths)}
    workers.split(translate, list(pairwise(sorted(edges))))
    return frames


@inline
def translate_codon(bases: U8, at: int, on_minus_strand: bool, table: U8) -> Any:
    """On the minus strand, `at` counts from the end of the bases."""
    if not on_minus_strand:
        return table[bases[at] << 8 | bases[at + 1] << 4 | bases[at + 2]]
    last = len(bases) - 1 - at
    return table[COMPLEMENT[bases[last]] << 8 | COMPLEMENT[bases[last - 1]] << 4 | COMPLEMENT[bases[last - 2]]]


@kernel
def _translate(bases: U8, offsets: I64, lengths: I64, table: U8, residues: U8, starts: I64) -> None:
    for number in range(len(lengths)):
        own = bases[offsets[number] : offsets[number] + lengths[number]]
        for shift in range(3):
            size = max(len(own) - shift, 0) // 3
            forward, backward = residues[starts[6 * number + shift] :], residues[starts[6 * number + 3 + shift] :]
            for k in range(size):
                forward[k] = translate_codon(own, shift + 3 * k, False, table)
                backward[k] = translate_codon(own, shift + 3 * k, True, table)
            forward[size : size + SPACER] = backward[size : size + SPACER] = BOUNDARY


def on_bases(start: I64, end: I64, frame: I64, length: I64 | int) -> tuple[I64, I64]:
    """Where ranges of residues lie on the forward strand of sequences of so many bases."""
    start, end = 3 * start + abs(frame) - 1, 3 * end + abs(frame) - 1
    return np.where(frame > 0, start, length - end), np.where(frame > 0, end, length - start)
