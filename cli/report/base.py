"""What every output format is given, and what it provides."""

import re
from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ...core.arrays import I64, U8, Records
from ...core.errors import UsageError
from ...core.texts import starts_of
from ...engine.common.results import Results
from ...engine.hits import Catalogue, Hits, Scoring
from ...engine.legacy import per_query
from ...stats.scoring import Scheme
from ..version import BLAST_VERSION


class SeqId(NamedTuple):
    """Other spellings of a subject's id, in a BLAST database that was built with -parse_seqids."""

    full: str
    accession: str  # without a version
    gi: str


class Run(NamedTuple):
    """What a report says about the run as a whole."""

    program: str  # blastp, blastn, blastx, tblastn or tblastx: it tells the sequences' types and which are translated
    scheme: Scheme
    database: str = ""  # as typed
    sequences: int = 0
    letters: int = 0
    subjects: Catalogue | None = None  # SAM starts by listing them all
    title: str = ""  # the database's own, if it has one
    date: str = "Unknown"
    evalue: float = 10.0
    threshold: float = 0  # of similar words, if they were used
    window: int = 0  # for two hits, if they were needed
    gapped: bool = True
    query_masked: bool = False
    subject_file: bool = False  # BLAST's -subject, which changes the wording
    seqids: Callable[[I64], Sequence[SeqId | None]] | None = None
    brief: bool = False  # the pairwise view shows only the alignments, without a search's summary
    frameshifts: bool = False  # the rows may have their marks
    spliced: bool = False  # a subject's rows are the exons of one alignment, whose score is the column `total`
    scoring_varies: bool = False  # a short query gets another scheme, threshold and window than those above

    def scoring(self, hits: Hits | None = None) -> Scoring:
        """What ran for this query, or else what runs for one of ordinary length."""
        if hits and hits.statistics and hits.statistics.scoring:
            return hits.statistics.scoring
        return Scoring(self.scheme, self.threshold, self.window)

    def parsed_ids(self, subjects: I64) -> Sequence[SeqId | None]:
        return self.seqids(subjects) if self.seqids else [None] * len(subjects)

    @property
    def version(self) -> str:
        return f"{self.program.upper()} {BLAST_VERSION}"

    @property
    def query_step(self) -> int:
        """Letters of the query for each aligned letter."""
        return 3 if self.program in ("blastx", "tblastx") else 1

    @property
    def subject_step(self) -> int:
        return 3 if self.program in ("tblastn", "tblastx") else 1


class Layout(NamedTuple):
    """What the user asked of a format."""

    name: str
    words: Sequence[str] = ()  # those after the format's name
    header: bool = False
    extra_columns: Sequence[str] = ()  # the keys that Hits.extra will have
    line_length: int = 60
    descriptions: int | None = None  # subjects in the pairwise view's summary, if not all
    alignments: int | None = None  # subjects whose alignments it shows, if not all


class Rendered(NamedTuple):
    """A block's part of a report. Query q has text[starts[q] : starts[q + 1]]."""

    text: U8
    starts: I64


class Report:
    """A format. Its output is `head`, then `render` of each block of queries, then `foot`.

    It keeps no state. Where a format's head names the first query, that much of it belongs to the part of query 0.
    """

    accepted_words: ClassVar[tuple[str, ...]] = ()
    holds_frameshifts: ClassVar[bool] = True

    def __init__(self, run: Run, layout: Layout) -> None:
        if run.frameshifts and not self.holds_frameshifts:
            raise UsageError(f"the {layout.name} format cannot show --frameshift; use a table, pairwise or html")
        self.run, self.layout = run, layout

    @classmethod
    def check(cls, layout: Layout) -> None:
        """Refuse what would have no effect."""
        if layout.header:
            raise UsageError(f"--header is for the tabular and csv formats, not for {layout.name}")
        for word in layout.words:
            if word not in cls.accepted_words:
                raise UsageError(f"the {layout.name} format takes no columns, but was given '{word}'")

    def head(self) -> bytes:
        return b""

    def render(self, results: Results) -> Rendered:
        """Any thread may call it. A query's part depends on its number, but not on the other queries of the block."""
        numbers = (results.queries.numbers + 1).tolist()
        parts = list(map(self.render_query, per_query(results), numbers))
        lengths = np.array([len(part) for part in parts], np.int64)
        return Rendered(np.frombuffer(b"".join(parts), np.uint8), starts_of([lengths]))

    def render_query(self, hits: Hits, number: int) -> bytes:
        """The part for one query, numbered from 1. Any thread may call it."""
        raise NotImplementedError

    def foot(self, queries: int) -> bytes:
        return b""


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def plain(text: str) -> str:
    """With a space for each tab or other control character, which could split a field or a line."""
    return text if text.isprintable() else re.sub("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]", " ", text)


def description(title: str) -> str:
    """A header without its first word."""
    return "".join(title.split(None, 1)[1:])


def query_id(hits: Hits, number: int) -> str:
    return hits.query.id or f"Query_{number}"


def subject_numbers(hits: Hits) -> I64:
    return np.ascontiguousarray(hits.alignments["subject"])


def subject_runs(hits: Hits) -> tuple[I64, list[range]]:
    """Each subject's number, and the rows that it has."""
    subjects = hits.alignments["subject"]
    starts = np.flatnonzero(np.diff(subjects, prepend=-1))
    return subjects[starts], list(map(range, starts.tolist(), [*starts[1:].tolist(), len(subjects)]))


def _ends(start: int, end: int, frame: int) -> tuple[int, int]:
    """The first and last aligned position, counted from 1: descending on the minus strand."""
    return (end, start + 1) if frame < 0 else (start + 1, end)


class Row(NamedTuple):
    """One alignment as plain numbers: see engine.hits.ALIGNMENT."""

    subject: int
    query_start: int
    query_end: int
    query_frame: int
    subject_start: int
    subject_end: int
    subject_frame: int
    length: int
    identities: int
    positives: int
    gaps: int
    gap_opens: int
    adjustment: int
    linked: int
    text: int
    score: float
    bits: float
    evalue: float

    @property
    def query_ends(self) -> tuple[int, int]:
        return _ends(self.query_start, self.query_end, self.query_frame)

    @property
    def subject_ends(self) -> tuple[int, int]:
        return _ends(self.subject_start, self.subject_end, self.subject_frame)

    @property
    def reversed(self) -> bool:
        return (self.query_frame < 0) != (self.subject_frame < 0)

    def lines(self, text: str) -> tuple[str, str, str]:
        """The query, middle and subject rows, out of `alignment_text`."""
        middle = self.text + self.length
        last = middle + self.length
        return text[self.text : middle], text[middle:last], text[last : last + self.length]


def rows_of(alignments: Records) -> list[Row]:
    chosen = alignments if alignments.dtype.names == Row._fields else alignments[list(Row._fields)]
    return list(map(Row._make, chosen.tolist()))


def alignment_text(hits: Hits) -> str:
    return hits.text.tobytes().decode("latin-1")
