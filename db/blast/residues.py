"""The sequence file. A protein is a byte for each residue and then a zero.

DNA is four bases to a byte, the last byte's low two bits counting the bases in it. A table of ambiguous runs may
follow, in big-endian words: their number, then for each run its bases as four bits, its length less one, and its
start. A run is one word (4, 4 and 24 bits) or, if the number's top bit is set, two (4, 12, 16 unused, and 32).
"""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY, CODES, DNA, PROTEIN
from ...core.arrays import I64, U8, U32
from ...core.jit import vector as v
from ...core.jit.kernel import inline, kernel

FROM_AMINO = PROTEIN.encode("XABCDEFGHIKLMNPQRSTVWXYZU*OJ".ljust(CODES, "X"))
TO_AMINO = np.array(["-ABCDEFGHIKLMNPQRSTVWXYZU*OJ".index(letter) for letter in PROTEIN.letters], np.uint8)
FROM_BITS = DNA.encode("NACMGRSVTWYHKDBN")
TO_BITS = np.array(["-ACMGRSVTWYHKDBN".index(letter) for letter in DNA.letters], np.uint8)
WIDE = 1 << 31  # in the number of words: each run takes two
LONGEST_RUN = 1 << 12  # the length has 12 bits
# The "minimal standard" random generator of Park and Miller, with its later multiplier.
RANDOM_MULTIPLIER = 48271
RANDOM_MODULUS = 0x7FFFFFFF


@inline
def read_word(data: U8, at: int) -> int:
    return int(data[at] << 24 | data[at + 1] << 16 | data[at + 2] << 8 | data[at + 3])


@inline
def _write_word(data: U8, at: int, word: int) -> None:
    for byte in range(4):
        data[at + byte] = word >> (24 - 8 * byte)


class Copies(NamedTuple):
    """Ranges of sequences, and where they go."""

    starts: I64  # of each one's sequence, in the file
    ends: I64  # of its letters there, and so the start of its ambiguous runs
    limits: I64  # the start of the next sequence
    lows: I64  # the range, in letters
    highs: I64
    targets: I64


@kernel
def unpack_proteins(data: U8, copies: Copies, spacer: int, letters: U8) -> bool:
    """So many BOUNDARY follow each copy. Returns whether every sequence ends in a zero."""
    lanes = v.lanes(data)
    is_sound = True
    for item in range(len(copies.starts)):
        stored = data[copies.starts[item] + copies.lows[item] : copies.starts[item] + copies.highs[item]]
        residues = letters[copies.targets[item] :]
        if len(stored) < lanes:
            for at in range(len(stored)):
                residues[at] = FROM_AMINO[min(stored[at], CODES - 1)]
        else:
            for step in range(0, len(stored), lanes):
                at = min(step, len(stored) - lanes)  # the last vector overlaps the one before
                v.store(residues, at, v.lookup(FROM_AMINO, 0, v.minimum(v.load(stored, at), CODES - 1)))
        for at in range(len(stored), len(stored) + spacer):
            residues[at] = BOUNDARY
        is_sound &= data[copies.ends[item]] == 0
    return is_sound


@kernel
def unpack_bases(data: U8, copies: Copies, spacer: int, letters: U8) -> bool:
    """So many BOUNDARY follow each copy. Returns whether every table of ambiguous runs is sound."""
    for item in range(len(copies.starts)):
        packed = data[copies.starts[item] : copies.ends[item]]
        low, high = copies.lows[item], copies.highs[item]
        bases = letters[copies.targets[item] : copies.targets[item] + high - low]
        first = min((low + 3) & -4, high)  # from here to `last`, the bases fill their bytes
        last = max(high & -4, first)
        for at in range(low, first):
            bases[at - low] = packed[at >> 2] >> (6 - 2 * (at & 3)) & 3
        _spread(packed[first >> 2 : last >> 2], v.reinterpret(bases[first - low : last - low], np.uint32))
        for at in range(last, high):
            bases[at - low] = packed[at >> 2] >> (6 - 2 * (at & 3)) & 3
        for at in range(len(bases), len(bases) + spacer):
            letters[copies.targets[item] + at] = BOUNDARY
        if not _restore_ambiguous(data[copies.ends[item] : copies.limits[item]], 4 * len(packed), low, bases):
            return False
    return True


@inline
def _spread(packed: U8, fours: U32) -> None:
    for at in range(len(packed)):
        # The product has four copies of the byte, ten bits apart, so that each base reaches a byte of its own.
        fours[at] = (packed[at] * 0x40100401 >> 6) & 0x03030303


@inline
def _restore_ambiguous(table: U8, most_bases: int, low: int, bases: U8) -> bool:
    """`bases` is the part of the sequence from `low` on."""
    if len(table) < 4:
        return True
    run_bytes = 8 if read_word(table, 0) >= WIDE else 4
    for at in range(4, 4 + 4 * (read_word(table, 0) & (WIDE - 1)), run_bytes):
        if at + run_bytes > len(table):
            return False
        word = read_word(table, at)
        start = read_word(table, at + 4) if run_bytes == 8 else word & 0xFFFFFF
        end = start + 1 + (word >> 16 & 0xFFF if run_bytes == 8 else word >> 24 & 0xF)
        if end > most_bases:
            return False
        for position in range(max(start - low, 0), min(end - low, len(bases))):
            bases[position] = FROM_BITS[word >> 28]
    return True


@kernel
def pack_bases(letters: U8, offsets: I64, data: U8, tables: I64, ends: I64) -> None:
    """`data` is zero, with space for two words for each ambiguous base and five more bytes for each record."""
    size = 0
    for record in range(len(tables)):
        bases = letters[offsets[record] : offsets[record + 1]]
        table = size + (len(bases) >> 2) + 1
        end = table + 4
        run = 0  # where the ambiguous run began
        random = 1
        for at in range(len(bases)):
            base = bases[at]
            if base > 3:
                bits = TO_BITS[base]
                if at == 0 or bases[at - 1] != base or at - run == LONGEST_RUN:
                    run = at
                    end += 8
                    _write_word(data, end - 4, run)
                _write_word(data, end - 8, bits << 28 | (at - run) << 16)
                # BLAST+ seeds on the packed bases, so a run of N must not look like a run of one base.
                while base > 3 or not bits >> base & 1:
                    random = random * RANDOM_MULTIPLIER % RANDOM_MODULUS
                    base = random >> 8 & 3
            data[size + (at >> 2)] |= base << (6 - 2 * (at & 3))
        data[table - 1] |= len(bases) & 3
        size = table
        if end > table + 4:
            _write_word(data, table, WIDE | (end - table - 4) >> 2)
            size = end
        tables[record] = table
        ends[record] = size
