"""Running one of BLAST+'s searches."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.alphabet import Alphabet
from ...core.arrays import I64
from ...core.errors import UsageError
from ...db.reading.sequences import SequenceReader
from ...db.sequence_batch import SequenceBatch
from ...engine.search.search import MOLECULES, Search
from ..output import open_output
from ..progress import Progress, progress
from ..report.base import Rendered, Report, Run, SeqId
from ..report.formats import Outfmt, write_blocks
from ..searching import advance_past, describe_run, read_queries, with_progress
from .profile_flags import take_profile_flags
from .query_location import QueryLocation
from .settings import choose_format, search_options
from .subjects import BlastSubjects, open_subjects, subjects_of
from .subset_flags import take_subset_flags

if TYPE_CHECKING:
    from .subject_location import SubjectLocation

# The formats in which BLAST+ gives the length of -query_loc's range.
MEASURED_BY_THE_PART = ("tabular", "commented", "csv", "xml", "xml2", "json")


def search(
    program: str,
    *,
    query: str,
    query_loc: slice | None,
    db: str | None,
    subject: str | None,
    subject_loc: slice | None,
    parse_deflines: bool,
    seqidlist: str | None,
    negative_seqidlist: str | None,
    out: str | None,
    outfmt: str,
    html: bool,
    line_length: int,
    **flags: Any,
) -> None:
    is_psiblast = program == "psiblast"
    program = "blastp" if is_psiblast else program
    profiles = take_profile_flags(flags)
    profiles.check(query, query_loc)
    query = profiles.source or query
    if is_psiblast and (query_loc or subject_loc):
        raise UsageError("-query_loc and -subject_loc are not supported in psiblast")
    if bool(db) == bool(subject):
        raise UsageError("give either -db or -subject")
    if subject_loc and (db or seqidlist or negative_seqidlist):
        raise UsageError("-subject_loc needs -subject, and cannot go with a list of ids")
    if seqidlist and negative_seqidlist:
        raise UsageError("-seqidlist cannot go with -negative_seqidlist")
    if query == subject == "-":
        raise UsageError("standard input can give the query or the subject, not both")
    subset = take_subset_flags(flags, has_database=bool(db))
    chosen = choose_format(outfmt, html, line_length, flags)
    options = search_options(program, selects_as_blast=True, profile_queries=bool(profiles.source), **flags)
    query_alphabet, subject_alphabet = MOLECULES[program]
    reader = profiles.reader(options) or SequenceReader([query], query_alphabet, keep_final_stop=True)
    location = None
    seqids: Callable[[I64], list[SeqId | None]] | None
    if db:
        subjects = subset.applied(open_subjects(db, subject_alphabet))
        seqids = subjects.seqids if subjects.parsed else None
    else:
        subjects, seqids = _read_subjects(subject or "", subject_alphabet, options.mask_lower_case, parse_deflines)
        if subject_loc:
            from .subject_location import SubjectLocation

            location = SubjectLocation(subjects, subject_loc, options.mask_lower_case)
            subjects = location.parts
        lengths = subjects.database.lengths(np.arange(subjects.database.sequence_count))
        options = replace(options, shortest_subject=int(lengths.min()))
    id_list = seqidlist or negative_seqidlist
    inputs = [query, id_list, options.matrix, *subjects.files]
    with open_output(out, inputs) as stream:
        if id_list:
            subjects = subjects.restricted(id_list, keep=bool(seqidlist))
            seqids = subjects.seqids if subjects.parsed else seqids  # the list also chooses among deflines
        with Search(subjects.database, query_alphabet, options) as engine, progress("Searching") as bar:
            bar.step = engine.workers.share_of_step
            run = describe_run(engine, subjects.database, db or subject or "")
            run = run._replace(date=subjects.date, subject_file=not db, seqids=seqids)
            report = _report(chosen, run, parse_deflines, location)
            chunks = read_queries(reader, bar)
            if is_psiblast:
                from .psiblast import PsiblastOutput

                rounds = PsiblastOutput(engine, report, profiles, inputs)
                blocks = (rounds.search(chunk, bar) for chunk in chunks)
            elif query_loc:
                part = QueryLocation(query_loc, chosen.layout.name not in MEASURED_BY_THE_PART)
                blocks = (_search_location(engine, chunk, part, report, bar) for chunk in chunks)
            else:
                blocks = (_search_whole(engine, chunk, report, bar) for chunk in chunks)
            write_blocks(report, chain.from_iterable(blocks), stream, bar)


def _read_subjects(
    path: str, alphabet: Alphabet, mask_lower_case: bool, parse_deflines: bool
) -> tuple[BlastSubjects, Callable[[I64], list[SeqId | None]] | None]:
    """With their ids' other spellings, if those are parsed."""
    batches = SequenceReader([path], alphabet, keep_final_stop=True).batches()
    if not parse_deflines:
        return subjects_of(batches, alphabet, path, mask_lower_case), None
    from .parsed_deflines import ParsedSubjectFile

    file = ParsedSubjectFile()
    return subjects_of(file.parse(batches), alphabet, path, mask_lower_case), file.seqids


def _report(chosen: Outfmt, run: Run, parse_deflines: bool, location: "SubjectLocation | None") -> Report:
    report = chosen.report(run._replace(subjects=location.whole) if location else run)
    if parse_deflines:
        from .parsed_deflines import WithParsedQueries

        report = WithParsedQueries(report)
    if location:
        from .subject_location import WithWholeSubjects

        report = WithWholeSubjects(report, location)
    return report


def _search_whole(
    engine: Search, queries: Iterable[SequenceBatch], report: Report, bar: Progress
) -> Iterator[Rendered]:
    for block, rendered in engine.run(queries, lambda results: (results.queries, report.render(results))):
        advance_past(block, bar)
        yield rendered


def _search_location(
    engine: Search, queries: Iterable[SequenceBatch], location: QueryLocation, report: Report, bar: Progress
) -> Iterator[Rendered]:
    found = map(location.restore, engine.run(location.cut(queries), lambda results: results))
    return engine.workers.stream(report.render, with_progress(found, bar))
