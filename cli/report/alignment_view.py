"""An alignment as the pairwise view shows it: its scores and counts, then its letters in numbered lines."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import I64, U8, Records
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import kernel
from ...engine.common.columns import GAP, LONG_CODON_MARK, SHORT_CODON_MARK
from ...engine.common.exons import exons_of
from ...engine.common.results import Results
from .base import Run
from .block import aligned_lines
from .numbers import BIT_SCORE, SHORT_EVALUE, scores
from .text.printf import count_digits, put_integer
from .text.strings import StringBuffer, Strings, bytes_of, either, end_string, string_at, strings_of, written_by
from .text.template import Part, fill, join

ALIGNMENT = """\
 Score = {score}{evalue}{method}
 Identities = {identities},{positives} Gaps = {gaps}
{frames}{notes}
{letters}
"""
METHODS = strings_of(["", ", Method: Composition-based stats.", ", Method: Compositional matrix adjust."])
QUERY_LABEL, SUBJECT_LABEL = bytes_of("Query  "), bytes_of("Sbjct  ")
INTRON_LABEL, INTRON_UNIT = bytes_of("Intron of "), bytes_of(" bases\n\n")
SPACE, NEWLINE = b" \n"
GUTTER = 2  # spaces between a position and the letters


def alignment_views(results: Results, run: Run, line_length: int, notes: Part = "") -> Strings:
    """One for each row. `notes` are lines that follow the counts."""
    rows = results.rows
    lines = aligned_lines(results)
    query = _Side(QUERY_LABEL, lines.query, run.query_step)
    subject = _Side(SUBJECT_LABEL, lines.subject, run.subject_step)
    return fill(
        ALIGNMENT,
        score=_scores(rows),
        evalue=_evalues(rows),
        method=METHODS.take(rows["adjustment"]),
        identities=_shares(rows, "identities"),
        positives="" if run.program == "blastn" else join(" Positives = ", _shares(rows, "positives"), ","),
        gaps=_shares(rows, "gaps"),
        frames=_frames(rows, run),
        notes=notes,
        letters=written_by(_write_letters, rows, exons_of(results), query, lines.middle, subject, line_length),
    )


def _scores(rows: Records) -> Strings:
    raw = scores(rows["score"])
    without_bits = np.flatnonzero(np.isnan(rows["bits"]))
    return join(BIT_SCORE(rows["bits"]), " bits (", raw, ")").replaced(without_bits, raw.take(without_bits))


def _evalues(rows: Records) -> Strings:
    linked = join("(", rows["linked"], ")").only(rows["linked"] > 1)
    return join(",  Expect", linked, " = ", SHORT_EVALUE(rows["evalue"])).only(~np.isnan(rows["evalue"]))


def _shares(rows: Records, name: str) -> Strings:
    """The percentage is rounded, but is 100 only if it is exact."""
    counts, lengths = rows[name], rows["length"]
    percent = (0.5 + 100 * counts / np.maximum(lengths, 1)).astype(np.int64)
    percent = np.where(counts == lengths, percent, np.minimum(percent, 99))
    return join(counts, "/", lengths, " (", percent, "%)")


def _frames(rows: Records, run: Run) -> Part:
    query, subject = rows["query_frame"], rows["subject_frame"]
    if run.program == "blastn":
        return join(" Strand=", either(query < 0, "Minus", "Plus"), "/", either(subject < 0, "Minus", "Plus"), "\n")
    if run.program == "blastp":
        return ""
    if run.program == "tblastx":
        return join(" Frame = ", _signed(query), "/", _signed(subject), "\n")
    return join(" Frame = ", _signed(query if run.program == "blastx" else subject), "\n")


def _signed(frames: I64) -> Strings:
    return join(either(frames >= 0, "+"), frames)


class _Side(NamedTuple):
    """The query's lines, or the subject's."""

    label: U8
    letters: Strings
    step: int  # positions for each letter


class _Line(NamedTuple):
    """Which columns of which row a line shows."""

    row: int
    start: int
    end: int
    margin: int  # the width of its first position


@kernel
def _write_letters(
    rows: Records, exons: Records, query: _Side, middle: Strings, subject: _Side, width: int, out: StringBuffer
) -> None:
    """Each exon begins a new line. The residue of a split codon stands after the intron."""
    for number in range(len(exons)):
        exon, following = exons[number], exons[min(number + 1, len(exons) - 1)]
        row = rows[exon.row]
        is_last = number + 1 == len(exons) or following.row != exon.row
        end = row.length if is_last else following.column
        margin = count_digits(max(row.query_end, row.subject_end, 1) - 1) + GUTTER
        query_position = exon.query_end if row.query_frame < 0 else exon.query_start + 1
        subject_position = exon.subject_end if row.subject_frame < 0 else exon.subject_start + 1
        for start in range(exon.column, end, width):
            line = _Line(exon.row, start, min(start + width, end), margin)
            split_bases = following.intron_phase if line.end == end and not is_last else 0
            split_bases -= exon.intron_phase if start == exon.column else 0
            query_position = _put_line(out.text, query, line, query_position, row.query_frame, 0)
            out.text.grow(len(query.label) + margin)[:] = SPACE
            out.text.extend(string_at(middle, exon.row)[line.start : line.end])
            out.text.append(NEWLINE)
            subject_position = _put_line(out.text, subject, line, subject_position, row.subject_frame, split_bases)
            out.text.append(NEWLINE)
        if is_last:
            end_string(out)
            continue
        out.text.extend(INTRON_LABEL)
        gap = max(following.subject_start - exon.subject_end, exon.subject_start - following.subject_end)
        put_integer(out.text, gap)
        out.text.extend(INTRON_UNIT)


@kernel
def _put_line(text: Buffer, side: _Side, line: _Line, position: int, frame: int, split_bases: int) -> int:
    """The letters between their first and last position, of which a line of gaps has none. Returns the next one."""
    letters = string_at(side.letters, line.row)
    covered = _positions_covered(letters, line, side.step) + split_bases
    direction = -1 if frame < 0 else 1
    following = position + direction * covered
    text.extend(side.label)
    margin_end = len(text) + line.margin
    if covered:
        put_integer(text, position)
    text.grow(max(margin_end - len(text), 0))[:] = SPACE
    text.extend(letters[line.start : line.end])
    text.grow(GUTTER)[:] = SPACE
    if covered:
        put_integer(text, following - direction)
    text.append(NEWLINE)
    return following


@kernel
def _positions_covered(letters: U8, line: _Line, step: int) -> int:
    covered = 0
    previous = letters[line.start - 1] if line.start else GAP
    for column in range(line.start, line.end):
        letter = letters[column]
        if letter not in (GAP, SHORT_CODON_MARK, LONG_CODON_MARK):
            covered += step
        if previous == SHORT_CODON_MARK:  # a frameshift's mark belongs to the next letter
            covered -= 1
        elif previous == LONG_CODON_MARK:
            covered += 1
        previous = letter
    return covered
