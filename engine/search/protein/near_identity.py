"""BLAST+'s test for a nearly identical pair, whose subject is not masked before the matrix is adjusted.

It estimates identity without an alignment, and the estimate decides scores, so these are the rules of NCBI's
s_preliminaryTestNearIdentical and s_TestNearIdentical rather than a true count.
"""

from typing import Any

from ....core.arrays import U8
from ....core.jit.kernel import inline, kernel
from ....stats.evalues import LN2
from ..composition_window import NEAR_IDENTITY, NEAR_LENGTH

NEAR_BITS_PER_RESIDUE = 1.74
LONGEST_SKIP = 7  # mismatches or gap letters that a run of identities may cross, if two identities follow
WORD = 8  # identities that start a new run


@inline
def scores_as_identical(hsp: Any, query_length: int, lam: float) -> bool:
    span = hsp.subject_end - hsp.subject_start
    shorter = min(span, hsp.query_end - hsp.query_start)
    return bool(span + 1 >= min(query_length, NEAR_LENGTH) and hsp.score * lam / LN2 >= NEAR_BITS_PER_RESIDUE * shorter)


@kernel
def is_near_copy(query: U8, subjects: U8, hsp: Any) -> bool:
    """Counts identities in a run from the hsp's start, in one from its end, and in runs between the two."""
    i, m = hsp.query_start, hsp.query_end - hsp.query_start
    j, n = hsp.subject_start, hsp.subject_end - hsp.subject_start
    needed = NEAR_IDENTITY * min(m, n)
    identities, query_used, subject_used = _run(query, i, m, subjects, j, n, 1)
    i, m = i + query_used, m - query_used
    j, n = j + subject_used, n - subject_used
    if min(m, n) > 0:
        more, query_used, subject_used = _run(query, i + m - 1, m, subjects, j + n - 1, n, -1)
        identities += more + _runs_from_words(query[i:], m - query_used, subjects[j:], n - subject_used)
    return bool(identities > needed)


@kernel
def _run(query: U8, i: int, m: int, subject: U8, j: int, n: int, step: int) -> tuple[int, int, int]:
    """Over at most m and n letters from query[i] and subject[j]: the identities, and the letters used of each."""
    if step < 0:  # backwards, BLAST leaves out the last letter
        m, n = m - 1, n - 1
    identities = x = y = 0
    while x < m and y < n:
        if query[i + step * x] == subject[j + step * y]:
            identities += 1
            x += 1
            y += 1
            continue
        skip_x = skip_y = 0
        for trial in range(3 * min(LONGEST_SKIP, m - x - 2, n - y - 2)):
            skip = 1 + trial // 3
            in_query = 0 if trial % 3 == 2 else skip  # first as mismatches, then as a gap on either side
            in_subject = 0 if trial % 3 == 1 else skip
            a, b = i + step * (x + in_query), j + step * (y + in_subject)
            if query[a] == subject[b] and query[a + step] == subject[b + step]:
                skip_x, skip_y = in_query, in_subject
                break
        if skip_x + skip_y == 0:
            break
        identities += 2
        x += skip_x + 2
        y += skip_y + 2
    return identities, x, y


@kernel
def _runs_from_words(query: U8, m: int, subject: U8, n: int) -> int:
    """The identities in runs both ways from shared words, within the first m and n letters."""
    identities = query_done = subject_done = j = 0
    while j < n - WORD:
        i = query_done
        while i < m - WORD and not _same_word(query, i, subject, j):
            i += 1
        if i >= m - WORD:
            j += 1
            continue
        before = _run(query, i - 1, i - query_done, subject, j - 1, j - subject_done, -1)[0]
        i, j = i + WORD, j + WORD
        after, query_used, subject_used = _run(query, i, m - i, subject, j, n - j, 1)
        identities += before + WORD + after
        query_done = i + query_used
        subject_done = j = j + subject_used
    return identities


@inline
def _same_word(query: U8, i: int, subject: U8, j: int) -> bool:
    length = 0
    while length < WORD and query[i + length] == subject[j + length]:
        length += 1
    return length == WORD
