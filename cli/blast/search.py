"""Running one of BLAST+'s five searches."""

import re
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import click
import numpy as np

from ...core.errors import SalignWarning, UsageError
from ...db.reading.sequences import SequenceReader
from ...db.record import SequenceRecord
from ...engine.hits import Hits
from ...engine.search.search import MOLECULES, Search
from ..output import open_output
from ..progress import progress
from ..report.formats import write_report
from ..searching import describe_run, read_bursts, watched
from .settings import choose_format, search_options
from .subjects import open_subjects, read_subjects

MEASURED_BY_THE_PART = ("tabular", "commented", "csv", "xml")  # where BLAST+ gives the length of -query_loc's range


def search(program: str, **flags: Any) -> None:
    try:
        _search(program, **flags)
    except UsageError as error:
        raise UsageError(_in_blasts_words(str(error))) from None


def _in_blasts_words(message: str) -> str:
    params = click.get_current_context().command.params
    names = {f"--{(param.name or '').replace('_', '-')}": param.opts[0] for param in params}
    names |= {"--composition": "-comp_based_stats", "--seed": "-template_type"}
    return re.sub(r"--[a-z-]+", lambda found: names.get(found[0], found[0]), message)


def _search(
    program: str,
    query: str,
    query_loc: slice | None,
    db: str | None,
    subject: str | None,
    seqidlist: str | None,
    negative_seqidlist: str | None,
    out: str | None,
    outfmt: str,
    html: bool,
    line_length: int,
    **flags: Any,
) -> None:
    if bool(db) == bool(subject):
        raise UsageError("give either -db or -subject")
    if seqidlist and negative_seqidlist:
        raise UsageError("-seqidlist cannot go with -negative_seqidlist")
    if query == subject == "-":
        raise UsageError("standard input can give the query or the subject, not both")
    chosen = choose_format(outfmt, html, line_length, flags)
    options = search_options(program, selects_as_blast=True, **flags)
    query_alphabet, subject_alphabet = MOLECULES[program]
    reader = SequenceReader([query], query_alphabet, keep_final_stop=True)
    if db:
        subjects = open_subjects(db, subject_alphabet)
    else:
        subjects = read_subjects(subject or "", subject_alphabet, options.mask_lower_case)
        lengths = subjects.database.lengths(np.arange(subjects.database.sequence_count))
        options = replace(options, shortest_subject=int(lengths.min()))
    id_list = seqidlist or negative_seqidlist
    with open_output(out, [query, id_list, options.matrix, *subjects.files]) as stream:
        if id_list:
            subjects = subjects.restricted(id_list, keep=bool(seqidlist))
        with Search(subjects.database, query_alphabet, options) as engine, progress("Searching") as bar:
            run = describe_run(engine, subjects.database, db or subject or "")
            run = run._replace(
                date=subjects.date, subject_file=not db, seqids=subjects.seqids if subjects.parsed else None
            )
            whole = chosen.layout.name not in MEASURED_BY_THE_PART
            results = (
                hits
                for queries in read_bursts(reader, bar)
                for hits in (
                    _search_parts(engine, queries, query_loc, whole) if query_loc else engine.run_each(queries)
                )
            )
            write_report(chosen.report(run), watched(results, bar), stream, bar)


def _search_parts(engine: Search, queries: Iterable[SequenceRecord], part: slice, whole: bool) -> Iterator[Hits]:
    """Search with a part of each query; positions and frames are then those of the whole."""
    waiting: deque[SequenceRecord] = deque()

    def parts() -> Iterator[SequenceRecord]:
        for query in queries:
            if part.start >= len(query):
                warnings.warn(f"{query.id} ends before -query_loc starts, and is skipped", SalignWarning, stacklevel=1)
                continue
            waiting.append(query)
            lower_case = query.lower_case.clip(part.start, part.stop) - part.start
            yield replace(
                query, letters=query.letters[part], lower_case=lower_case[lower_case[:, 0] < lower_case[:, 1]]
            )

    for hits in engine.run_each(parts()):
        query, rows = waiting.popleft(), hits.alignments.copy()
        rows["query_start"] += part.start
        rows["query_end"] += part.start
        if engine.program.endswith("x"):
            forward, backward = rows["query_start"] % 3 + 1, -((len(query) - rows["query_end"]) % 3 + 1)
            rows["query_frame"] = np.where(rows["query_frame"] > 0, forward, backward)
        yield replace(hits, query=query if whole else hits.query, alignments=rows)
