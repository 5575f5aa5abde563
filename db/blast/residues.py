"""The sequence file. A protein is a byte for each residue and then a zero.

DNA is four bases to a byte, the last byte's low two bits counting the bases in it. A table of ambiguous runs may
follow, in big-endian words: their number, then for each run its bases as four bits, its length less one, and its
start. A run is one word (4, 4 and 24 bits) or, if the number's top bit is set, two (4, 12, 16 unused, and 32).
"""

import numpy as np

from ...core.alphabet import DNA, PROTEIN
from ...core.arrays import I64, U8
from ...core.jit.kernel import inline, kernel

FROM_AMINO = PROTEIN.encode("XABCDEFGHIKLMNPQRSTVWXYZU*OJ".ljust(256, "X"))
TO_AMINO = np.array(["-ABCDEFGHIKLMNPQRSTVWXYZU*OJ".index(letter) for letter in PROTEIN.letters], np.uint8)
FROM_BITS = DNA.encode("NACMGRSVTWYHKDBN")
TO_BITS = np.array(["-ACMGRSVTWYHKDBN".index(letter) for letter in DNA.letters], np.uint8)
WIDE = 1 << 31  # in the number of words: each run takes two
LONGEST_RUN = 1 << 12  # the length has 12 bits
# The "minimal standard" random generator of Park and Miller, with its later multiplier.
RANDOM_MULTIPLIER = 48271
RANDOM_MODULUS = 0x7FFFFFFF


@inline
def _read_word(data: U8, at: int) -> int:
    return int(data[at] << 24 | data[at + 1] << 16 | data[at + 2] << 8 | data[at + 3])


@inline
def _write_word(data: U8, at: int, word: int) -> None:
    for byte in range(4):
        data[at + byte] = word >> (24 - 8 * byte)


@kernel
def unpack_bases(data: U8, starts: I64, tables: I64, offsets: I64, letters: U8) -> bool:
    """Whether every table of ambiguous runs is sound."""
    for record in range(len(tables)):
        packed = data[starts[record] : tables[record]]
        bases = letters[offsets[record] : offsets[record + 1]]
        for at in range(len(bases) >> 2):
            for k in range(4):
                bases[4 * at + k] = packed[at] >> (6 - 2 * k) & 3
        for at in range(len(bases) & -4, len(bases)):
            bases[at] = packed[at >> 2] >> (6 - 2 * (at & 3)) & 3
        table = data[tables[record] : starts[record + 1]]
        if len(table) < 4:
            continue
        wide = _read_word(table, 0) >= WIDE
        end = 4 + 4 * (_read_word(table, 0) & (WIDE - 1))
        at = 4
        while at < end:
            if at + (8 if wide else 4) > len(table):
                return False
            word = _read_word(table, at)
            if wide:
                start = _read_word(table, at + 4)
                length = (word >> 16 & 0xFFF) + 1
            else:
                start = word & 0xFFFFFF
                length = (word >> 24 & 0xF) + 1
            if start + length > len(bases):
                return False
            bases[start : start + length] = FROM_BITS[word >> 28]
            at += 8 if wide else 4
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
