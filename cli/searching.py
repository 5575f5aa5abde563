"""What every command that runs a search shares: describing it for a report, and showing its progress."""

from collections.abc import Iterable, Iterator
from typing import Protocol

from ..core.alphabet import Alphabet
from ..db.database import Database
from ..db.reading.sequences import SequenceBatch
from ..engine.common.results import Results
from ..engine.option_table import OPTIONS
from ..engine.option_types import OneOf
from ..engine.options import SearchOptions
from ..engine.search.search import Search
from .progress import Progress
from .report.base import Run

# The queries, cut where a pipe pauses. Each chunk is answered in full before the next is waited for.
InputChunks = Iterator[Iterator[SequenceBatch]]


class QueryReader(Protocol):
    """Of sequences or of profiles."""

    @property
    def alphabet(self) -> Alphabet: ...
    @property
    def fraction(self) -> float | None: ...

    def input_chunks(self) -> InputChunks: ...


def describe_run(search: Search, database: Database, name: str) -> Run:
    options = search.options
    has_short_task = search.program in ("blastp", "blastn") and options.algorithm != "fasta"
    return Run(
        search.program,
        search.scoring.scheme,
        name,
        *database.stated,
        search.database,
        database.title,
        evalue=options.evalue_limit,
        threshold=search.scoring.threshold,
        window=search.scoring.window,
        gapped=not options.ungapped and (search.program != "tblastx" or options.algorithm == "fasta"),
        parameters=_parameters(options),
        query_masked=options.mask != "none" if options.mask else search.program != "blastp",
        scoring_varies=has_short_task and options.picks_short_task,
        frameshifts=bool(options.frameshift) and not options.spliced,
        introns=options.spliced,
        is_position_specific=options.selects_as_blast and (options.iterations is not None or options.profile_queries),
    )


def _parameters(options: SearchOptions) -> tuple[tuple[str, str], ...]:
    """The limits, and whatever differs from its default. Threads and memory change no row, and so no report."""
    names = [name for name in options.given(*OPTIONS) if name not in ("threads", "memory")]
    values = {"evalue": f"{options.evalue_limit:g}", "max_targets": str(options.target_limit or "all")}
    for name in names:
        value, kind = getattr(options, name), OPTIONS[name].kind
        if isinstance(kind, OneOf) and kind.numbered:
            value = kind.choices[value]
        values.setdefault(name, ("no", "yes")[value] if isinstance(value, bool) else str(value))
    return tuple((name.replace("_", "-"), value) for name, value in values.items())


def read_queries(reader: QueryReader, bar: Progress, shards: int = 1) -> InputChunks:
    """The bar's total is one shard's letters, estimated from the share of the input that has been read."""

    def measured(batches: Iterable[SequenceBatch]) -> Iterator[SequenceBatch]:
        letters = 0
        for batch in batches:
            letters += len(batch.letters)
            bar.total = letters / reader.fraction / shards if reader.fraction else None
            yield batch

    return map(measured, reader.input_chunks())


def advance_past(queries: SequenceBatch, bar: Progress) -> None:
    """A bar without a total counts queries."""
    bar.advance(len(queries.letters) if bar.total else len(queries))


def with_progress(blocks: Iterable[Results], bar: Progress) -> Iterator[Results]:
    for results in blocks:
        advance_past(results.queries, bar)
        yield results
