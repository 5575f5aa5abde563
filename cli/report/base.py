"""What every output format is given, and what it provides."""

from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ...core.arrays import I64, U8
from ...core.errors import UsageError
from ...engine.common.results import Catalogue, Results, Scoring
from ...stats.scoring import Scheme
from ..version import BLAST_VERSION
from .block import description
from .text.strings import Strings
from .text.template import packed


class MergedDefline(NamedTuple):
    ids: str  # in FASTA form
    accession: str
    title: str


class SeqId(NamedTuple):
    """Other spellings of a subject's id, in a BLAST database that was built with -parse_seqids."""

    full: str
    accession: str  # without a version
    gi: str
    others: Sequence[MergedDefline] = ()  # those after the first, if identical sequences were merged


class ParsedSubjects(NamedTuple):
    """Those of some subjects that have a SeqId. Each is listed once, since it costs Python."""

    positions: I64  # among the subjects that were asked about
    entries: I64  # for each position, its index in the lists
    seqids: list[SeqId]
    titles: list[str]

    @property
    def descriptions(self) -> list[str]:
        return list(map(description, self.titles))

    @property
    def definitions(self) -> list[str]:
        """The descriptions, each followed by any other deflines of its entry."""
        others = ("".join(f" >{line.ids} {line.title}" for line in seqid.others) for seqid in self.seqids)
        return [first + rest for first, rest in zip(self.descriptions, others, strict=True)]

    def replace_in(self, strings: Strings, values: Strings) -> Strings:
        """`strings` has one for each subject that was asked about, and `values` one for each entry."""
        return strings.replaced(self.positions, values.take(self.entries))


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
    parameters: tuple[tuple[str, str], ...] = ()  # the options that shaped the rows, each with its value
    query_masked: bool = False
    subject_file: bool = False  # BLAST's -subject, which changes the wording
    seqids: Callable[[I64], Sequence[SeqId | None]] | None = None
    query_seqids: Sequence[SeqId | None] = ()  # with -parse_deflines, of the block that is being rendered
    brief: bool = False  # the pairwise view shows only the alignments, without a search's summary
    frameshifts: bool = False  # the rows may have their marks
    spliced: bool = False  # a subject's rows are the exons of one alignment, whose score is the column `total`
    introns: bool = False  # a row is a whole spliced alignment
    scoring_varies: bool = False  # a short query gets another scheme, threshold and window than those above
    is_position_specific: bool = False  # psiblast, whose `program` is blastp, or tblastn -in_pssm

    @property
    def scoring(self) -> Scoring:
        """What runs for a query of ordinary length."""
        return Scoring(self.scheme, self.threshold, self.window)

    def parsed_subjects(self, catalogue: Catalogue, subjects: I64) -> ParsedSubjects:
        if not self.seqids:
            return ParsedSubjects(subjects[:0], subjects[:0], [], [])
        distinct = np.unique(subjects)
        seqids = self.seqids(distinct)
        parsed = distinct[np.array([seqid is not None for seqid in seqids], bool)]
        positions = np.flatnonzero(np.isin(subjects, parsed))
        titles = catalogue.titles(parsed).strings()
        return ParsedSubjects(positions, parsed.searchsorted(subjects[positions]), list(filter(None, seqids)), titles)

    @property
    def command(self) -> str:
        if self.is_position_specific:
            return "psiblast" if self.program == "blastp" else "psitblastn"
        return self.program

    @property
    def version(self) -> str:
        return f"{self.command.upper()} {BLAST_VERSION}"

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
    extra_columns: Sequence[str] = ()  # the keys that Results.extra will have
    line_length: int = 60
    descriptions: int | None = None  # subjects in the pairwise view's summary, if not all
    alignments: int | None = None  # subjects whose alignments it shows, if not all
    sort_hits: int | None = None  # BLAST+'s numbers for the orders of the pairwise view
    sort_hsps: int | None = None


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
    holds_introns: ClassVar[bool] = True

    def __init__(self, run: Run, layout: Layout) -> None:
        if run.frameshifts and not self.holds_frameshifts:
            raise UsageError(f"the {layout.name} format cannot show --frameshift; use a table, pairwise or html")
        if run.introns and not self.holds_introns:
            raise UsageError(f"the {layout.name} format cannot show introns; use gff, a table or pairwise")
        self.run = run
        self.layout = layout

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
        return Rendered(*packed(self.query_parts(results)))

    def query_parts(self, results: Results) -> Strings:
        """A string for each query."""
        raise NotImplementedError

    def foot(self, queries: int) -> bytes:
        return b""
