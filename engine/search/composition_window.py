"""Which letters count when a matrix is adjusted to a pair's compositions, by the rules of NCBI's Blast_RedoOneMatch."""

from ...core.alphabet import STOP
from ...core.arrays import I32, U8
from ...core.jit.kernel import inline, kernel
from ...stats.masking.seg import mask_low_complexity

# BLAST+'s values throughout.
SEG_WINDOW, SEG_TRIGGER, SEG_EXTENSION = 10, 1.8, 2.1  # for subjects
BORDER = 200  # residues of a translation kept on each side of its alignments
STOP_MARGIN = 20  # a translation's composition is taken up to so far from a stop codon
# A subject is not masked if more than this share of an alignment is identical, and that has this length.
NEAR_IDENTITY = 0.96
NEAR_LENGTH = 50  # or the whole of a shorter query
SHORTEST_OVERLAP = 20  # salign's own: fewer identical letters at two ends may well be low complexity alone
END_SLACK = 2  # letters at an end that an overlap may leave out, such as a start codon's


@inline
def is_long_enough_to_unmask(query_span: tuple[int, int, int], subject_span: tuple[int, int, int]) -> bool:
    """For --mask distant. A span is an alignment's start and end in a sequence, and that sequence's length.

    A read that overlaps the end of a gene aligns as far as it can, and so counts although it is short.
    """
    query_start, query_end, query_length = query_span
    start, end, length = subject_span
    reaches_start = min(query_start, start) <= END_SLACK
    reaches_end = min(query_length - query_end, length - end) <= END_SLACK
    is_overlap = reaches_start and reaches_end and end - start >= SHORTEST_OVERLAP
    return is_overlap or end - start + 1 >= min(query_length, NEAR_LENGTH)


@inline
def mask_subject(letters: U8, masked: U8) -> int:
    """Copy the letters, with X for those of low complexity, and count the letters that changed."""
    return mask_low_complexity(letters, SEG_WINDOW, SEG_TRIGGER, SEG_EXTENSION, masked)


@kernel
def count_letters(letters: U8, translated: bool, start: int, end: int, counts: I32) -> None:
    """All letters; of a translation, those of the open reading frame around the alignment."""
    low, high = (start, end) if translated else (0, len(letters))
    while low and letters[low - 1] != STOP:
        low -= 1
    while high < len(letters) and letters[high] != STOP:
        high += 1
    if low:
        low = min(low + STOP_MARGIN, start)
    if high < len(letters):
        high = max(high - STOP_MARGIN, end)
    counts[:] = 0
    for k in range(low, high):
        counts[letters[k]] += 1
