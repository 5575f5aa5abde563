"""An alignment's columns, from its CIGAR and the two sequences as they were given: counted, or written as text.

Masks play no part here, and an ambiguous codon shows as B, Z or J where BLAST+ shows it so.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...core.alphabet import CODES, COMPLEMENT, DNA, PROTEIN
from ...core.arrays import I32, I64, U8, Records
from ...core.jit.buffers import Buffer, temporary_buffer
from ...core.jit.kernel import inline, kernel
from .cigar import DELETION, INSERTION, INTRON, LONG_CODON, MATCH, SHORT_CODON, bases_used, cigar_of, kind_of, length_of
from .results import Results, Scoring
from .translation import codon_table, translate_codon

GAP, BAR, PLUS, SPACE = b"-|+ "
# A frameshift has a column of its own before the damaged codon's residue. The mark faces a gap, and counts as one.
SHORT_CODON_MARK, LONG_CODON_MARK = b"/\\"
MATRIX_SIZE = CODES * CODES


class Lettering(NamedTuple):
    symbols: U8
    scores: I32  # a matrix for each scoring; a pair that scores above 0 is a positive
    nucleotide: bool
    query_codons: U8  # empty for a side that is not translated
    subject_codons: U8
    degenerate: bool  # whatever scores as much as two A is an identity


class Letters(NamedTuple):
    """Sequence k begins at starts[k]."""

    codes: U8
    starts: I64


class AlignedText(NamedTuple):
    """Row k's query line, middle line and subject line, each of its `length`, follow one another from starts[k]."""

    text: U8
    starts: I64

    def lines(self, row: int) -> tuple[str, str, str]:
        own = self.text[self.starts[row] : self.starts[row + 1]]
        query, middle, subject = (line.tobytes().decode() for line in own.reshape(3, -1))
        return query, middle, subject


def lettering_of(scorings: tuple[Scoring, ...]) -> Lettering:
    first = scorings[0]
    alphabet = first.scheme.matrix.alphabet
    scores = np.stack([scoring.scheme.matrix.scores for scoring in scorings]).reshape(-1, CODES, CODES)
    if first.query_code or first.subject_code:  # in a translated search, BLAST+ counts no positive for J
        j = PROTEIN.letters.index("J")
        scores[:, j, :] = scores[:, :, j] = 0
    codons = _codons(first.query_code), _codons(first.subject_code)
    return Lettering(alphabet.symbols, scores.ravel(), alphabet is DNA, *codons, first.scheme.matrix.degenerate)


@cache
def _codons(genetic_code: int) -> U8:
    return codon_table(genetic_code, with_either=True) if genetic_code else np.empty(0, np.uint8)


@kernel
def count_columns(rows: Records, cigars: I64, queries: Letters, subjects: Letters, lettering: Lettering) -> None:
    """Fill in the rows' length, identities, positives, gaps and gap openings, by the lettering's first matrix."""
    query_copy, subject_copy = temporary_buffer(np.uint8), temporary_buffer(np.uint8)
    for number in range(len(rows)):
        row = rows[number]
        cigar = cigar_of(row, cigars)
        query = queries.codes[queries.starts[row.query] :][row.query_start : row.query_end]
        query = _as_aligned(query, row.query_frame, cigar, DELETION, lettering.query_codons, query_copy)
        subject = subjects.codes[subjects.starts[row.subject] :][row.subject_start : row.subject_end]
        subject = _as_aligned(subject, row.subject_frame, cigar, INSERTION, lettering.subject_codons, subject_copy)
        _count(row, cigar, query, subject, lettering)


@inline
def _count(row: Any, cigar: I64, query: U8, subject: U8, lettering: Lettering) -> None:
    i = j = 0
    pairs = identities = positives = gaps = gap_opens = 0
    previous = MATCH
    for k in range(len(cigar)):
        kind, length = kind_of(cigar[k]), length_of(cigar[k])
        if kind >= INTRON:
            continue
        if kind in (INSERTION, DELETION):
            gaps += length
            gap_opens += 1
            i += length if kind == INSERTION else 0
            j += length if kind == DELETION else 0
            previous = kind
            continue
        if kind != MATCH:
            length = 1
            gaps += 1
            # The mark continues a gap in the protein.
            gap_opens += previous != (INSERTION if len(lettering.query_codons) else DELETION)
        for offset in range(length):
            a, b = query[i + offset], subject[j + offset]
            identities += _is_identity(a, b, lettering.scores, lettering)
            positives += (a == b) | (lettering.scores[a * CODES + b] > 0)
        i += length
        j += length
        pairs += length
        previous = MATCH
    row.length = pairs + gaps
    row.identities = identities
    row.positives = positives
    row.gaps = gaps
    row.gap_opens = gap_opens


@kernel
def _as_aligned(letters: U8, frame: int, cigar: I64, absent: int, codons: U8, copy: Buffer) -> U8:
    """One side's letters in the order of the alignment, translated if there is a table of codons.

    `absent` is the kind of operation in which this side has no letters.
    """
    if absent == INSERTION and _has_introns(cigar):
        return _spliced(letters, frame, cigar, codons, copy)
    return _unspliced(letters, frame, cigar, absent, codons, copy)


@inline
def _has_introns(cigar: I64) -> bool:
    highest = 0
    for k in range(len(cigar)):
        highest = max(highest, kind_of(cigar[k]))
    return highest >= INTRON


@kernel
def _spliced(bases: U8, frame: int, cigar: I64, codons: U8, copy: Buffer) -> U8:
    """The same for a subject that has introns."""
    exons = temporary_buffer(np.uint8)
    at = exon_start = 0
    for k in range(len(cigar)):
        if kind_of(cigar[k]) >= INTRON:
            donor = at + kind_of(cigar[k]) - INTRON
            _add_bases(bases, frame, exon_start, donor, exons)
            exon_start = donor + length_of(cigar[k])
        at += bases_used(cigar[k], 3 if len(codons) else 1)
    _add_bases(bases, frame, exon_start, len(bases), exons)
    if len(codons):
        return _unspliced(exons[:], 1, cigar, INSERTION, codons, copy)
    copy.resize(0)
    copy.extend(exons[:])
    spliced: U8 = copy[:]
    return spliced


@inline
def _add_bases(bases: U8, frame: int, start: int, end: int, out: Buffer) -> None:
    """On the minus strand, positions count from the end."""
    added = out.grow(end - start)
    for at in range(start, end):
        added[at - start] = COMPLEMENT[bases[len(bases) - 1 - at]] if frame < 0 else bases[at]


@kernel
def _unspliced(letters: U8, frame: int, cigar: I64, absent: int, codons: U8, copy: Buffer) -> U8:
    if frame >= 0 and not len(codons):
        return letters
    copy.resize(0)
    if not len(codons):
        _add_bases(letters, frame, 0, len(letters), copy)
        reverse_complement: U8 = copy[:]
        return reverse_complement
    at = 0
    for k in range(len(cigar)):
        kind = kind_of(cigar[k])
        if kind in (SHORT_CODON, LONG_CODON):
            copy.append(length_of(cigar[k]))
            at += 2 if kind == SHORT_CODON else 4
        elif kind != absent and kind < INTRON:
            for _ in range(length_of(cigar[k])):
                copy.append(translate_codon(letters, at, frame < 0, codons))
                at += 3
    residues: U8 = copy[:]
    return residues


def aligned_text(results: Results) -> AlignedText:
    """Upper case, with "-" for gaps."""
    rows = results.rows
    subjects = Letters(*results.subjects.letters(rows["subject"], rows["subject_start"], rows["subject_end"]))
    queries = Letters(results.queries.letters, results.queries.offsets)
    starts = np.concatenate([[0], 3 * rows["length"]]).cumsum()
    out = AlignedText(np.empty(starts[-1], np.uint8), starts)
    scorings = results.statistics["scoring"] if len(results.statistics) else np.zeros(len(results.queries), np.int64)
    _write_all(rows, results.cigars, queries, subjects, scorings.copy(), lettering_of(results.scorings), out)
    return out


@kernel
def _write_all(
    rows: Records, cigars: I64, queries: Letters, spans: Letters, scorings: I64, lettering: Lettering, out: AlignedText
) -> None:
    """`spans` has each row's own part of its subject."""
    query_copy, subject_copy = temporary_buffer(np.uint8), temporary_buffer(np.uint8)
    for number in range(len(rows)):
        row = rows[number]
        cigar = cigar_of(row, cigars)
        query = queries.codes[queries.starts[row.query] :][row.query_start : row.query_end]
        query = _as_aligned(query, row.query_frame, cigar, DELETION, lettering.query_codons, query_copy)
        subject = spans.codes[spans.starts[number] : spans.starts[number + 1]]
        subject = _as_aligned(subject, row.subject_frame, cigar, INSERTION, lettering.subject_codons, subject_copy)
        scores = lettering.scores[scorings[row.query] * MATRIX_SIZE :]
        _write(cigar, query, subject, scores, lettering, out.text[out.starts[number] : out.starts[number + 1]])


@inline
def _write(cigar: I64, query: U8, subject: U8, scores: I32, lettering: Lettering, text: U8) -> None:
    columns = len(text) // 3
    top, middle, bottom = text[:columns], text[columns : 2 * columns], text[2 * columns :]
    text[:] = GAP
    middle[:] = SPACE
    column = i = j = 0
    for k in range(len(cigar)):
        kind, length = kind_of(cigar[k]), length_of(cigar[k])
        if kind >= INTRON:
            continue
        if kind in (SHORT_CODON, LONG_CODON):
            translated_line = top if len(lettering.query_codons) else bottom
            translated_line[column] = SHORT_CODON_MARK if kind == SHORT_CODON else LONG_CODON_MARK
            column += 1
            kind, length = MATCH, 1
        if kind == MATCH:
            for offset in range(length):
                middle[column + offset] = _likeness(query[i + offset], subject[j + offset], scores, lettering)
        if kind != DELETION:
            for offset in range(length):
                top[column + offset] = lettering.symbols[query[i + offset]]
            i += length
        if kind != INSERTION:
            for offset in range(length):
                bottom[column + offset] = lettering.symbols[subject[j + offset]]
            j += length
        column += length


@inline
def _is_identity(a: int, b: int, scores: I32, lettering: Lettering) -> bool:
    return bool(a == b or (lettering.degenerate and scores[a * CODES + b] == scores[0]))


@inline
def _likeness(a: int, b: int, scores: I32, lettering: Lettering) -> Any:
    """What the middle line shows for a pair."""
    if lettering.nucleotide:
        return BAR if _is_identity(a, b, scores, lettering) else SPACE
    return lettering.symbols[a] if a == b else PLUS if scores[a * CODES + b] > 0 else SPACE
