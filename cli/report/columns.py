"""The columns of a table, by BLAST's names. docs/internals/extending.md says how to add one."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...core.arrays import I64, Array, distinct
from ...core.errors import UsageError
from ...engine.common.results import Results
from .base import Layout, ParsedSubjects, Run
from .block import AlignedLines, aligned_lines, covered_letters, first_positions, hit_list, last_positions, query_ids
from .numbers import BIT_SCORE, NOT_AVAILABLE, TABLE_EVALUE, scores
from .operations import btops, cigars
from .text.printf import FloatFormat
from .text.strings import Strings, adjacent_strings, either, lines_of, repeated, strings_of
from .text.template import join

if TYPE_CHECKING:
    from .taxa import SubjectFacts

RANK_COLUMN = "srank:"
STANDARD = "qaccver saccver pident length mismatch gapopen qstart qend sstart send evalue bitscore"
IDENTITY = FloatFormat((inf, "%.3f"), missing=NOT_AVAILABLE)
POSITIVITY = FloatFormat((inf, "%.2f"), missing=NOT_AVAILABLE)


class Table:
    """A block's rows, and what several columns share. Each of those is made only if a column asks for it."""

    def __init__(self, results: Results, run: Run, missing: str) -> None:
        self.results = results
        self.rows = results.rows
        self.run = run
        self.missing = missing  # stands for a number that has no meaning

    @cached_property
    def query_ids(self) -> Strings:
        return query_ids(self.results).take(self.rows["query"])

    @cached_property
    def query_lengths(self) -> I64:
        lengths: I64 = self.results.queries.lengths[self.rows["query"]]
        return lengths

    @cached_property
    def subject_lengths(self) -> I64:
        return self.results.subjects.lengths(self.rows["subject"])

    @cached_property
    def subject_ids(self) -> Strings:
        return lines_of(self.results.subjects.ids(self.rows["subject"]))

    @cached_property
    def parsed(self) -> ParsedSubjects:
        return self.run.parsed_subjects(self.results.subjects, self.rows["subject"])

    @cached_property
    def facts(self) -> "SubjectFacts":
        from .taxa import SubjectFacts

        return SubjectFacts(self.results)

    @cached_property
    def aligned(self) -> AlignedLines:
        return aligned_lines(self.results)


class Column(NamedTuple):
    label: str  # in format 7's comments
    values: Callable[[Table], Strings | Array]  # for each row, a string or an integer
    is_text: bool = False  # and so is escaped or quoted


def _text(label: str, values: Callable[[Table], Strings]) -> Column:
    return Column(label, values, is_text=True)


def _field(label: str, name: str) -> Column:
    return Column(label, lambda table: table.rows[name])


def _query_titles(table: Table) -> Strings:
    return lines_of(table.results.queries.titles).take(table.rows["query"])


def _query_spelling(table: Table, name: str) -> Strings:
    """A field of SeqId."""
    if seqids := table.run.query_seqids:
        return strings_of(getattr(seqid, name, NOT_AVAILABLE) for seqid in seqids).take(table.rows["query"])
    return repeated("0", len(table.rows)) if name == "gi" else table.query_ids


def _full_ids(table: Table) -> Strings:
    return table.parsed.replace_in(table.subject_ids, strings_of(seqid.full for seqid in table.parsed.seqids))


def _accessions(table: Table) -> Strings:
    return table.parsed.replace_in(table.subject_ids, strings_of(seqid.accession for seqid in table.parsed.seqids))


def _gi_numbers(table: Table) -> Strings:
    zeros = repeated("0", len(table.rows))
    return table.parsed.replace_in(zeros, strings_of(seqid.gi for seqid in table.parsed.seqids))


def _subject_titles(table: Table) -> Strings:
    if table.run.subject_file:
        return repeated(NOT_AVAILABLE, len(table.rows))
    titles = lines_of(table.results.subjects.titles(table.rows["subject"]))
    return table.parsed.replace_in(titles, strings_of(text or NOT_AVAILABLE for text in table.parsed.descriptions))


def _subject_files(table: Table) -> Strings:
    """`pair` and `genome` have one input of subjects, which the run names."""
    files = lines_of(table.results.subjects.files(table.rows["subject"]))
    unnamed = np.flatnonzero(files.lengths == 0)
    return files.replaced(unnamed, repeated(table.run.database, len(unnamed)))


def _whole_queries(table: Table) -> Strings:
    queries = table.results.queries
    return adjacent_strings(queries.alphabet.symbols[queries.letters], queries.offsets).take(table.rows["query"])


def _whole_subjects(table: Table) -> Strings:
    subjects = table.results.subjects
    numbers = distinct(table.rows["subject"].copy())
    letters, edges = subjects.letters(numbers, np.zeros_like(numbers), subjects.lengths(numbers))
    return adjacent_strings(subjects.alphabet.symbols[letters], edges).take(numbers.searchsorted(table.rows["subject"]))


def _percent_of_columns(table: Table, name: str) -> Array:
    percent: Array = table.rows[name] / np.maximum(table.rows["length"], 1) * 100
    return percent


def _frames(table: Table, side: str) -> I64:
    return np.ones(len(table.rows), np.int64) if table.run.program == "blastp" else table.rows[f"{side}_frame"]


def _strands(table: Table) -> Strings:
    if table.run.program != "blastn":
        return repeated(NOT_AVAILABLE, len(table.rows))
    return either(table.rows["query_frame"] * table.rows["subject_frame"] < 0, "minus", "plus")


def _percent_of(table: Table, side: str, letters: Array) -> I64:
    """Of the "query" or the "subject". Rounded, but 100 only if it is exact."""
    share = 100.0 * letters / np.maximum(table.query_lengths if side == "query" else table.subject_lengths, 1)
    return np.where(share < 99, share + 0.5, share).astype(np.int64)


def _alignment_coverage(table: Table, side: str) -> I64:
    return _percent_of(table, side, table.rows[f"{side}_end"] - table.rows[f"{side}_start"])


def _coverage_of_ranges(table: Table, side: str, owners: I64, starts: I64, ends: I64) -> I64:
    return _percent_of(table, side, covered_letters(owners, starts, ends)[hit_list(table.results).rows_by_hit.owners])


def _hit_coverage(table: Table, side: str) -> I64:
    hits = hit_list(table.results).rows_by_hit.owners
    return _coverage_of_ranges(table, side, hits, table.rows[f"{side}_start"], table.rows[f"{side}_end"])


def _unique_subject_coverage(table: Table) -> Strings | I64:
    from .unique_coverage import unique_ranges

    if table.run.program != "blastn" or table.run.introns:
        return repeated(table.missing, len(table.rows))
    return _coverage_of_ranges(table, "query", *unique_ranges(table.results).T)


def _of_taxa(label: str, values: Callable[["SubjectFacts"], Strings]) -> Column:
    """As in BLAST+, -subject has none."""
    return _text(
        label, lambda table: repeated(NOT_AVAILABLE, len(table.rows)) if table.run.subject_file else values(table.facts)
    )


def _rank_column(word: str) -> Column:
    return _of_taxa(f"subject {word}", lambda facts: facts.groups_of_taxa(facts.name_at_rank(word)))


COLUMNS = {
    "qseqid": _text("query id", lambda table: _query_spelling(table, "full")),
    "qgi": Column("query gi", lambda table: _query_spelling(table, "gi")),
    "qacc": _text("query acc.", lambda table: _query_spelling(table, "accession")),
    "qaccver": _text("query acc.ver", lambda table: table.query_ids),
    "qtitle": _text("query title", _query_titles),
    "qlen": Column("query length", lambda table: table.query_lengths),
    "sseqid": _text("subject id", _full_ids),
    "sallseqid": _text("subject ids", lambda table: table.facts.all_ids(_full_ids(table))),
    "sgi": Column("subject gi", _gi_numbers),
    "sallgi": Column("subject gis", lambda table: table.facts.all_gis(_gi_numbers(table))),
    "sacc": _text("subject acc.", _accessions),
    "saccver": _text("subject acc.ver", lambda table: table.subject_ids),
    "sallacc": _text("subject accs.", lambda table: table.facts.all_accessions(_accessions(table))),
    "stitle": _text("subject title", _subject_titles),
    "salltitles": _text(
        "subject titles", lambda table: table.facts.all_titles(_subject_titles(table), not table.run.seqids)
    ),
    "sfile": _text("subject file", _subject_files),
    "slen": Column("subject length", lambda table: table.subject_lengths),
    "qstart": Column("q. start", lambda table: first_positions(table.rows, "query")),
    "qend": Column("q. end", lambda table: last_positions(table.rows, "query")),
    "sstart": Column("s. start", lambda table: first_positions(table.rows, "subject")),
    "send": Column("s. end", lambda table: last_positions(table.rows, "subject")),
    "qseq": _text("query seq", lambda table: table.aligned.query),
    "sseq": _text("subject seq", lambda table: table.aligned.subject),
    "full_qseq": _text("full query seq", _whole_queries),
    "full_sseq": _text("full subject seq", _whole_subjects),
    "evalue": Column("evalue", lambda table: TABLE_EVALUE(table.rows["evalue"], table.missing)),
    "bitscore": Column("bit score", lambda table: BIT_SCORE(table.rows["bits"], table.missing)),
    "score": Column("score", lambda table: scores(table.rows["score"], table.missing)),
    "length": _field("alignment length", "length"),
    "pident": Column("% identity", lambda table: IDENTITY(_percent_of_columns(table, "identities"))),
    "nident": _field("identical", "identities"),
    "mismatch": Column(
        "mismatches", lambda table: table.rows["length"] - table.rows["identities"] - table.rows["gaps"]
    ),
    "positive": _field("positives", "positives"),
    "gapopen": _field("gap opens", "gap_opens"),
    "gaps": _field("gaps", "gaps"),
    "ppos": Column("% positives", lambda table: POSITIVITY(_percent_of_columns(table, "positives"))),
    "frames": _text("query/sbjct frames", lambda table: join(_frames(table, "query"), "/", _frames(table, "subject"))),
    "qframe": Column("query frame", lambda table: _frames(table, "query")),
    "sframe": Column("sbjct frame", lambda table: _frames(table, "subject")),
    "sstrand": _text("subject strand", _strands),
    "btop": _text("BTOP", lambda table: btops(table.aligned)),
    "cigar": _text("CIGAR", lambda table: cigars(table.results)),
    "qcovs": Column("% query coverage per subject", lambda table: _hit_coverage(table, "query")),
    "qcovus": Column("% query coverage per uniq subject", _unique_subject_coverage),
    "qcovhsp": Column("% query coverage per hsp", lambda table: _alignment_coverage(table, "query")),
    "scovs": Column("% subject coverage per subject", lambda table: _hit_coverage(table, "subject")),
    "scovhsp": Column("% subject coverage per hsp", lambda table: _alignment_coverage(table, "subject")),
    "staxid": _of_taxa("subject tax id", lambda facts: facts.taxid()),
    "staxids": _of_taxa("subject tax ids", lambda facts: facts.taxids()),
    "ssciname": _of_taxa("subject sci name", lambda facts: facts.about_taxon(facts.name("scientific"))),
    "sscinames": _of_taxa("subject sci names", lambda facts: facts.about_each_taxon(facts.name("scientific"))),
    "scomname": _of_taxa("subject com names", lambda facts: facts.about_taxon(facts.name("common"))),
    "scomnames": _of_taxa("subject com names", lambda facts: facts.about_each_taxon(facts.name("common"))),
    "sblastname": _of_taxa("subject blast name", lambda facts: facts.about_taxon(facts.name("blast"))),
    "sblastnames": _of_taxa("subject blast names", lambda facts: facts.groups_of_taxa(facts.name("blast"))),
    "sskingdom": _of_taxa("subject super kingdom", lambda facts: facts.about_taxon(facts.name("superkingdom"))),
    "sskingdoms": _of_taxa("subject super kingdoms", lambda facts: facts.groups_of_taxa(facts.name("superkingdom"))),
    "slineage": _of_taxa("subject lineage", lambda facts: facts.about_taxon(facts.lineage())),
    "slineages": _of_taxa("subject lineages", lambda facts: facts.about_each_taxon(facts.lineage(), "<>")),
}


def _extra(name: str) -> Column:
    """A method's own numbers. Those that no machine type holds are Python objects."""

    def values(table: Table) -> Strings | Array:
        numbers = table.results.extra[name]
        if numbers.dtype.kind == "f":
            return scores(numbers, table.missing)
        if numbers.dtype.kind in "iu":
            return numbers
        return strings_of(table.missing if text == NOT_AVAILABLE else text for text in map(str, numbers.tolist()))

    return Column(name, values)


def choose_columns(words: Sequence[str], layout: Layout) -> dict[str, Column]:
    known = COLUMNS | {name: _extra(name) for name in layout.extra_columns}
    names = [name for word in words or ["std"] for name in (STANDARD.split() if word == "std" else [word])]
    ranks = {name: _rank_column(name.removeprefix(RANK_COLUMN)) for name in names if name.startswith(RANK_COLUMN)}
    for name in names:
        if name == "round" and name not in known:
            raise UsageError("the column 'round' needs --iterations")
        if name not in known and name not in ranks:
            raise UsageError(
                f"the column '{name}' is not supported; choose from std {' '.join(known)} {RANK_COLUMN}RANK"
            )
    return {name: (known | ranks)[name] for name in names}
