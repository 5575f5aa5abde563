"""Which of a database's sequences a search may use, as a bit for each. An empty bitmap allows them all."""

import numpy as np

from ..core.arrays import U8, Array
from ..core.jit.kernel import inline

ALL_SUBJECTS = np.empty(0, np.uint8)


def bitmap_of(allowed: Array) -> U8:
    """From a truth value for each sequence."""
    return np.packbits(allowed, bitorder="little")


@inline
def is_allowed(bitmap: U8, subject: int) -> bool:
    """`subject` is a number in the database."""
    return len(bitmap) == 0 or bitmap[subject >> 3] >> (subject & 7) & 1 == 1
