"""From alignments as they were found to the rows of a report."""

from ....core.alphabet import COMPLEMENT
from ....core.arrays import U8, Records
from ....core.jit.kernel import kernel
from ....stats.evalues import bit_score, classic_evalue
from ...transcript import Lettering, describe
from .paths import to_transcript
from .strands import Statistics, Strands, parameters_of
from .ungapped import QUERY_SHIFT, Subjects, bounds_of, strand_of, subject_of


@kernel
def place_rows(
    found: Records,
    path: Records,
    strands: Strands,
    subjects: Subjects,
    first_subject: int,
    statistics: Statistics,
    reward: int,
    evalue: float,
    rows: Records,
) -> int:
    """Keep the alignments that are to be reported, give each a row without letters or counts, and count them."""
    kept = 0
    for k in range(len(found)):
        each, row = found[k], rows[kept]
        bounds, query = bounds_of(strands, subjects, each.pair), strands.queries[each.pair >> QUERY_SHIFT]
        row.subject, row.query_frame, row.subject_frame = first_subject + subject_of(each.pair), 1, 1
        row.subject_start = each.subject_start - bounds.subject_start
        row.subject_end = each.subject_end - bounds.subject_start
        row.query_start, row.query_end = each.query_start - bounds.query_start, each.query_end - bounds.query_start
        if each.pair & 1:
            row.query_start, row.query_end = bounds.query_end - each.query_end, bounds.query_end - each.query_start
            row.subject_frame = -1
        row.length = each.query_end - each.query_start + each.subject_end - each.subject_start
        for block in range(each.first, each.first + each.blocks):
            row.length -= path[block].length
        row.score = each.score
        parameters = parameters_of(query, statistics)
        row.bits, row.evalue = bit_score(row.score, parameters), classic_evalue(row.score, query.space, parameters)
        if row.evalue <= evalue or (query.favoured and each.score == reward * (bounds.query_end - bounds.query_start)):
            found[kept] = each
            kept += 1
    return kept


@kernel
def spell_rows(
    rows: Records, found: Records, path: Records, strands: Strands, residues: U8, style: Lettering, spare: U8, text: U8
) -> None:
    """Fill in counts and letters. The query reads forwards, so a minus hit shows the subject's reverse complement.

    `spare` has room for twice the longest alignment.
    """
    at = 0
    for k in range(len(rows)):
        each, row = found[k], rows[k]
        transcript, subject = spare[: row.length], residues[each.subject_start : each.subject_end]
        to_transcript(path[each.first : each.first + each.blocks], transcript, each.pair & 1 == 1)
        if each.pair & 1:
            subject = spare[row.length : row.length + len(subject)]
            for offset in range(len(subject)):
                subject[offset] = COMPLEMENT[residues[each.subject_end - 1 - offset]]
        query = strands.letters[strands.starts[strand_of(each.pair) & -2] + row.query_start :]
        at = describe(transcript, query, subject, style, row, text, at)
