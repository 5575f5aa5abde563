"""The formats of read mappers, SAM and PAF. The subject is the reference."""

import math
import re
import warnings
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ...core.alphabet import reverse_complement
from ...core.errors import SalignWarning
from ...engine.hits import Hits
from ..version import salign_version
from .base import Report, Row, Run, encode, plain, query_id, rows_of
from .operations import base_matches, cigars

PRIMARY, UNMAPPED, REVERSE, SECONDARY, SUPPLEMENTARY = 0, 4, 16, 256, 2048
NO_QUALITY = 255
LONGEST_NAME = 254
MOST_OVERLAP = 0.5  # of a supplementary alignment with better ones, on the query; minimap2's default mask level


class Mapping(NamedTuple):
    """A record of SAM or PAF: one alignment, or the exons of a spliced one."""

    row: Row
    cigar: str
    columns: int  # without introns
    matches: int

    def tags(self) -> str:
        row = self.row
        tags = f"NM:i:{self.columns - self.matches}"
        if math.isfinite(row.score):
            tags += f"\tAS:i:{math.floor(row.score)}"
        if math.isfinite(row.evalue):
            tags += f"\tEV:f:{row.evalue:g}"
        return f"{tags}\tBS:f:{row.bits:g}" if math.isfinite(row.bits) else tags


def _mappings(hits: Hits, run: Run, unit: int) -> list[Mapping]:
    """An alignment's column counts for `unit` letters."""
    rows = rows_of(hits.alignments)
    if not rows:
        return []
    matches = base_matches(hits) if run.program == "blastn" else [row.identities for row in rows]
    mappings = [
        Mapping(row, cigar, unit * row.length, unit * count)
        for row, cigar, count in zip(rows, cigars(hits, unit), matches, strict=True)
    ]
    if not run.spliced:
        return mappings
    totals = {row.subject: float(total) for row, total in zip(rows, hits.extra["total"], strict=True)}
    by_subject = groupby(mappings, lambda exon: exon.row.subject)
    return [_spliced(list(exons), totals[subject]) for subject, exons in by_subject]


def _spliced(exons: list[Mapping], score: float) -> Mapping:
    """The exons come in the order of the query, and leave none of it out between them."""
    whole = exons[0].row._replace(query_end=exons[-1].row.query_end, score=score, bits=math.nan, evalue=math.nan)
    if whole.reversed:
        exons = exons[::-1]
    whole = whole._replace(subject_start=exons[0].row.subject_start, subject_end=exons[-1].row.subject_end)
    cigar = exons[0].cigar
    for before, exon in pairwise(exons):
        cigar += f"{exon.row.subject_start - before.row.subject_end}N{exon.cigar}"
    return Mapping(whole, cigar, sum(exon.columns for exon in exons), sum(exon.matches for exon in exons))


def _roles(rows: Sequence[Row], query_length: int) -> list[int]:
    """The best is primary. Another is supplementary if it places a new part of the query, or else secondary."""
    if len(rows) < 2:
        return [PRIMARY] * len(rows)
    roles = [SECONDARY] * len(rows)
    placed = np.zeros(query_length, bool)
    for rank, number in enumerate(sorted(range(len(rows)), key=lambda number: -rows[number].score)):
        part = placed[rows[number].query_start : rows[number].query_end]
        if np.count_nonzero(part) <= MOST_OVERLAP * len(part):
            roles[number] = SUPPLEMENTARY if rank else PRIMARY
            part[:] = True
    return roles


class Paf(Report):
    """If either side is translated, the counts and the CIGAR are in bases."""

    holds_frameshifts = False

    def render_query(self, hits: Hits, number: int) -> bytes:
        mappings = _mappings(hits, self.run, max(self.run.query_step, self.run.subject_step))
        if not mappings:
            return b""
        query = f"{plain(query_id(hits, number))}\t{len(hits.query)}"
        subjects = np.array([mapping.row.subject for mapping in mappings])
        names, lengths = hits.subjects.ids(subjects), hits.subjects.lengths(subjects).tolist()
        lines = []
        for mapping, name, length in zip(mappings, names, lengths, strict=True):
            row = mapping.row
            strand = "-" if row.reversed else "+"
            lines.append(
                f"{query}\t{row.query_start}\t{row.query_end}\t{strand}\t{plain(name)}\t{length}\t"
                f"{row.subject_start}\t{row.subject_end}\t{mapping.matches}\t{mapping.columns}\t{NO_QUALITY}\t"
                f"{mapping.tags()}\tcg:Z:{mapping.cigar}\n"
            )
        return encode("".join(lines))


class Sam(Report):
    """SAM cannot hold amino acids, so only blastn gives letters."""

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

    def render_query(self, hits: Hits, number: int) -> bytes:
        name = _read_name(query_id(hits, number))
        mappings = [mapping for mapping in _mappings(hits, self.run, self.run.subject_step) if mapping.columns]
        if not mappings:
            return encode(f"{name}\t{UNMAPPED}\t*\t0\t0\t*\t*\t0\t0\t{self._letters(hits, slice(None))}\t*\n")
        rows = [mapping.row for mapping in mappings]
        subjects = hits.subjects.ids(np.array([row.subject for row in rows]))
        lines = []
        for mapping, subject, role in zip(mappings, subjects, _roles(rows, len(hits.query)), strict=True):
            row, cigar = mapping.row, mapping.cigar
            soft_clipped = role == PRIMARY and self.run.program == "blastn"
            if self.run.query_step == self.run.subject_step:
                unaligned = row.query_start, len(hits.query) - row.query_end
                clips = [f"{size}{'S' if soft_clipped else 'H'}" if size else "" for size in unaligned]
                cigar = cigar.join(clips[::-1] if row.reversed else clips)
            shown = slice(None) if soft_clipped else slice(row.query_start, row.query_end)
            flag = role | REVERSE if row.reversed else role
            lines.append(
                f"{name}\t{flag}\t{plain(subject)}\t{row.subject_start + 1}\t{NO_QUALITY}\t{cigar}\t*\t0\t0\t"
                f"{self._letters(hits, shown, row.reversed)}\t*\t{mapping.tags()}\n"
            )
        return encode("".join(lines))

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
