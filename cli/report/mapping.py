"""The formats of read mappers, SAM and PAF. The subject is the reference."""

import math
import re
import warnings

import numpy as np

from ...core.alphabet import reverse_complement
from ...core.errors import SalignWarning
from ...engine.hits import Hits
from ..version import salign_version
from .base import Report, Row, encode, plain, query_id, rows_of, subject_numbers
from .operations import cigars

UNMAPPED, REVERSE, SECONDARY = 4, 16, 256
NO_QUALITY = 255
LONGEST_NAME = 254


def _tags(row: Row) -> str:
    tags = f"NM:i:{row.length - row.identities}"
    if math.isfinite(row.score):
        tags += f"\tAS:i:{math.floor(row.score)}"
    if math.isfinite(row.evalue):
        tags += f"\tEV:f:{row.evalue:g}"
    return f"{tags}\tBS:f:{row.bits:g}" if math.isfinite(row.bits) else tags


def _qualities(hits: Hits) -> list[int]:
    """A method that judges its placements gives a `mapq` column."""
    return hits.extra["mapq"].tolist() if "mapq" in hits.extra else [NO_QUALITY] * len(hits.alignments)


class Paf(Report):
    holds_frameshifts = False

    def render(self, hits: Hits, number: int) -> bytes:
        if not len(hits.alignments):
            return b""
        query, subjects = f"{plain(query_id(hits, number))}\t{len(hits.query)}", subject_numbers(hits)
        names, lengths = hits.subjects.ids(subjects), hits.subjects.lengths(subjects).tolist()
        columns = zip(rows_of(hits.alignments), names, lengths, _qualities(hits), cigars(hits), strict=True)
        return encode(
            "".join(
                f"{query}\t{row.query_start}\t{row.query_end}\t{'+-'[row.reversed]}\t{plain(name)}\t{length}\t"
                f"{row.subject_start}\t{row.subject_end}\t{row.identities}\t{row.length}\t{quality}\t"
                f"{_tags(row)}\tcg:Z:{cigar}\n"
                for row, name, length, quality, cigar in columns
            )
        )


class Sam(Report):
    """A query's first alignment is its primary one. SAM cannot hold amino acids, so only blastn gives letters."""

    accepted_words = ("SR", "SQ")  # what BLAST needs to write SAM this way
    holds_frameshifts = False

    def head(self) -> bytes:
        lengths: dict[str, int] = {}
        if subjects := self.run.subjects:
            numbers = np.arange(self.run.sequences)
            for name, length in zip(subjects.ids(numbers), subjects.lengths(numbers).tolist(), strict=True):
                lengths[name] = max(length, lengths.get(name, 0))
        listed = "".join(f"@SQ\tSN:{plain(name)}\tLN:{length}\n" for name, length in lengths.items() if length)
        return encode(f"@HD\tVN:1.6\tSO:unsorted\tGO:query\n{listed}@PG\tID:salign\tPN:salign\tVN:{salign_version()}\n")

    def render(self, hits: Hits, number: int) -> bytes:
        run, query = self.run, hits.query
        name, lines = _read_name(query_id(hits, number)), list[str]()
        rows = rows_of(hits.alignments)
        names = hits.subjects.ids(subject_numbers(hits))
        for row, subject, quality, cigar in zip(
            rows, names, _qualities(hits), cigars(hits, run.subject_step), strict=True
        ):
            if not row.length:
                continue
            secondary, whole = bool(lines), not lines and run.program == "blastn"
            if run.query_step == run.subject_step:
                clips = [
                    f"{size}{'HS'[whole]}" if size else "" for size in (row.query_start, len(query) - row.query_end)
                ]
                cigar = cigar.join(clips[::-1] if row.reversed else clips)
            letters = self._letters(hits, slice(None) if whole else slice(row.query_start, row.query_end), row.reversed)
            flag = SECONDARY * secondary + REVERSE * row.reversed
            lines.append(
                f"{name}\t{flag}\t{plain(subject)}\t{row.subject_start + 1}\t{quality}\t{cigar}\t*\t0\t0\t"
                f"{letters}\t*\t{_tags(row)}\n"
            )
        unmapped = "" if lines else f"{name}\t{UNMAPPED}\t*\t0\t0\t*\t*\t0\t0\t{self._letters(hits, slice(None))}\t*\n"
        return encode("".join(lines) + unmapped)

    def _letters(self, hits: Hits, part: slice, reverse: bool = False) -> str:
        letters = hits.query.letters[part]
        if self.run.program != "blastn" or not len(letters):
            return "*"
        return hits.query.alphabet.decode(reverse_complement(letters) if reverse else letters)


def _read_name(name: str) -> str:
    allowed = re.sub("^@", "_", encode(plain(name))[:LONGEST_NAME].decode(errors="ignore"))
    if allowed != name:
        warnings.warn(f"SAM does not allow the name {name}; it is written as {allowed}", SalignWarning, stacklevel=1)
    return allowed
