"""When optimising a matrix does harm, so that it is only rescaled (Altschul and others 2005).

The rule and its thresholds are those of NCBI's s_TestToApplyREAdjustmentConditional.
"""

import math

from ...core.alphabet import AMINO_ACIDS
from ...core.arrays import F64
from ...core.jit.kernel import kernel

LENGTH_RATIO = 3
DISTANCE = 0.16
ANGLE = 70.0  # degrees
BIASED_LENGTH = 50
BIASED_SHARE = 0.4


@kernel
def are_too_unlike(query: F64, query_length: int, subject: F64, subject_length: int, background: F64) -> bool:
    """Whether the lengths are very different, and the compositions biased in different directions."""
    if max(query_length, subject_length) <= LENGTH_RATIO * min(query_length, subject_length):
        return False
    between = _squared_distance(query, subject)
    if between <= DISTANCE**2:
        return False
    if _is_mostly_two_letters(query, query_length) or _is_mostly_two_letters(subject, subject_length):
        return False
    # The angle between the two, seen from the background, by the law of cosines.
    to_query = _squared_distance(query, background)
    to_subject = _squared_distance(subject, background)
    return to_query + to_subject - between < 2 * math.sqrt(to_query * to_subject) * math.cos(math.radians(ANGLE))


@kernel
def _squared_distance(a: F64, b: F64) -> float:
    """The Jensen-Shannon divergence."""
    total = 0.0
    for letter in range(AMINO_ACIDS):
        mean = (a[letter] + b[letter]) / 2
        for frequency in (a[letter], b[letter]):
            if frequency > 0:
                total += frequency * math.log(frequency / mean)
    return max(0.0, total / 2)


@kernel
def _is_mostly_two_letters(frequencies: F64, length: int) -> bool:
    """NCBI's s_HighPairFrequencies."""
    highest = 0.0
    second = 0.0
    for letter in range(AMINO_ACIDS):
        second = max(second, min(highest, frequencies[letter]))
        highest = max(highest, frequencies[letter])
    return length > BIASED_LENGTH and highest + second > BIASED_SHARE
