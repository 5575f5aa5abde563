"""Six-frame translation, and the way back from a frame to the bases."""

from functools import cache
from itertools import pairwise, product

import numpy as np

from ..core.alphabet import BOUNDARY, COMPLEMENT, DNA, PROTEIN, UNKNOWN_RESIDUE
from ..core.arrays import I64, U8
from ..core.errors import UsageError
from ..core.kernel import kernel
from ..core.threads import Workers
from ..db.volume import MARGIN, SPACER

FRAMES = np.array([1, 2, 3, -1, -2, -3])  # in the order in which they are laid out
_BASE_CODES = 16
_TASK_RESIDUES = 1 << 22


@cache
def codon_table(code: int) -> U8:
    """The residue of each three base codes. An ambiguous codon is X unless all its meanings agree."""
    from Bio.Data.CodonTable import unambiguous_dna_by_id as codes
    from Bio.Data.IUPACData import ambiguous_dna_values

    if code not in codes:
        raise UsageError(f"there is no genetic code {code}; NCBI's are {', '.join(map(str, sorted(codes)))}")
    letters = "".join(codes[code].forward_table.get("".join(codon), "*") for codon in product("ACGT", repeat=3))
    table = PROTEIN.encode(letters).reshape(4, 4, 4)
    meanings = [DNA.encode(ambiguous_dna_values[letter]) for letter in DNA.letters.ljust(_BASE_CODES, "N")]
    for axis in range(3):
        choices = [table.take(bases, axis) for bases in meanings]
        agreed = [np.where(each.min(axis) == each.max(axis), each.min(axis), UNKNOWN_RESIDUE) for each in choices]
        table = np.stack(agreed, axis)
    return table.astype(np.uint8).ravel()


def six_frames(bases: U8, offsets: I64, lengths: I64, code: int, workers: Workers | None = None) -> tuple[U8, I64]:
    """The residues and starts of each sequence's frames, laid out as in a volume."""
    sizes = np.maximum(lengths[:, None] - abs(FRAMES) + 1, 0) // 3
    starts = np.concatenate([[MARGIN], sizes.ravel() + SPACER]).cumsum()
    residues, table = np.empty(starts[-1] + MARGIN, np.uint8), codon_table(code)
    residues[:MARGIN] = residues[starts[-1] :] = BOUNDARY

    def translate(span: tuple[int, int]) -> None:
        first, end = span
        _translate(bases, offsets[first:end], lengths[first:end], table, residues, starts[6 * first :])

    if workers:
        edges = {*starts[::6].searchsorted(np.arange(0, starts[-1], _TASK_RESIDUES)).tolist(), len(lengths)}
        workers.split(translate, list(pairwise(sorted(edges))))
    else:
        translate((0, len(lengths)))
    return residues, starts


@kernel
def _translate(bases: U8, offsets: I64, lengths: I64, table: U8, residues: U8, starts: I64) -> None:
    for number in range(len(lengths)):
        own = bases[offsets[number] : offsets[number] + lengths[number]]
        for shift in range(3):
            size = max(len(own) - shift, 0) // 3
            forward, backward = residues[starts[6 * number + shift] :], residues[starts[6 * number + 3 + shift] :]
            for k in range(size):
                at = shift + 3 * k
                forward[k] = table[own[at] << 8 | own[at + 1] << 4 | own[at + 2]]
                at = len(own) - 1 - at
                backward[k] = table[COMPLEMENT[own[at]] << 8 | COMPLEMENT[own[at - 1]] << 4 | COMPLEMENT[own[at - 2]]]
            forward[size : size + SPACER] = backward[size : size + SPACER] = BOUNDARY


def on_bases(start: I64, end: I64, frame: I64, length: I64 | int) -> tuple[I64, I64]:
    """Where ranges of residues lie on the forward strand of sequences of so many bases."""
    start, end = 3 * start + abs(frame) - 1, 3 * end + abs(frame) - 1
    return np.where(frame > 0, start, length - end), np.where(frame > 0, end, length - start)


def in_frame(ranges: I64, frame: int, length: int) -> I64:
    """The residues that rows of start and end on the bases touch."""
    own = (ranges if frame > 0 else length - ranges[:, ::-1]) - abs(frame) + 1
    return np.asarray(((own + np.array([0, 2])) // 3).clip(0, max(length - abs(frame) + 1, 0) // 3))
