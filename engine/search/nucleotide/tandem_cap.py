"""Seeds from every copy in a tandem array would hit every copy in another. So only the first copies seed."""

import numpy as np

from ....core.arrays import U8
from ....core.jit import vector as v
from ....core.jit.kernel import kernel
from ....db.sequence_set import context_end
from .strands import BASES, UNMATCHABLE, Strands

TANDEM_COPIES = (
    1024  # two arrays then cost about a million hits for each letter of the repeat; CRISPR arrays are shorter
)
TANDEM_WORD = 16  # letters: they fill 32 bits, and hardly recur by chance
LONGEST_PERIOD = 4096  # covers satellites and their higher-order repeats
SLOT_BITS = 14  # four slots for each word of the longest period
SLOTS = 1 << SLOT_BITS
GOLDEN_RATIO = 0x9E3779B1  # Knuth's multiplicative hash, for 32 bits


@kernel
def cap_tandem_arrays(strands: Strands, database_letters: int, capped: U8) -> None:
    """Sets the flag of each query that loses seeds."""
    sequences = strands.sequences
    for context in range(len(sequences.starts) - 1):
        seedable = strands.seedable[sequences.starts[context] : context_end(sequences, context)]
        if len(seedable) > TANDEM_COPIES + TANDEM_WORD and _mask_late_copies(seedable, database_letters):
            capped[context // 2] = 1


@kernel
def _mask_late_copies(seedable: U8, database_letters: int) -> bool:
    """Mask the last letter of each word that has come TANDEM_COPIES times already, each time soon after the last.

    There is no need if the database is too small to hold such an array itself. Returns whether any was masked.
    """
    words = v.local_array(np.uint32, SLOTS)
    last_seen = v.local_array(np.uint32, SLOTS)
    copies = v.local_array(np.uint16, SLOTS)
    slots = 1 << min(SLOT_BITS, 65 - v.leading_zeros(len(seedable)))
    copies[:slots] = 0
    masked = False
    word = run = 0
    for at in range(len(seedable)):
        word = (word << 2 | seedable[at] & 3) & 0xFFFFFFFF
        run = run + 1 if seedable[at] < BASES else 0
        if run < TANDEM_WORD:
            continue
        slot = (word * GOLDEN_RATIO >> 32 - SLOT_BITS) & (slots - 1)
        period = at - last_seen[slot]
        recent = copies[slot] if period <= LONGEST_PERIOD else 0
        if words[slot] == word and recent:
            if recent == TANDEM_COPIES and period * TANDEM_COPIES < database_letters:
                seedable[at] = UNMATCHABLE
                masked = True
            copies[slot] = min(recent + 1, TANDEM_COPIES)
            last_seen[slot] = at
        elif recent < 2:  # a word that has come twice keeps its slot
            words[slot] = word
            copies[slot] = 1
            last_seen[slot] = at
    return masked
