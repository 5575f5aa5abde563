"""What every command that runs a search shares: describing it for a report, and showing its progress."""

from collections.abc import Iterable, Iterator

from ..db.database import Database
from ..db.reading.sequences import SequenceBatch, SequenceReader
from ..db.record import SequenceRecord
from ..engine.hits import Hits
from ..engine.search.search import Search
from .progress import Progress
from .report.base import Run


def describe_run(search: Search, database: Database, name: str) -> Run:
    options = search.options
    has_short_task = search.program in ("blastp", "blastn") and options.algorithm != "fasta"
    return Run(
        search.program,
        search.scoring.scheme,
        name,
        database.sequence_count,
        database.total_letters,
        database,
        database.title,
        evalue=options.evalue_limit,
        threshold=search.scoring.threshold,
        window=search.scoring.window,
        gapped=not options.ungapped and (search.program != "tblastx" or options.algorithm == "fasta"),
        query_masked=options.mask != "none" if options.mask else search.program != "blastp",
        scoring_varies=has_short_task and options.picks_short_task,
        frameshifts=bool(options.frameshift),
    )


def read_bursts(reader: SequenceReader, bar: Progress) -> Iterator[Iterator[SequenceRecord]]:
    """The queries, cut where a pipe pauses. The bar's total is their letters, estimated from the share read so far."""

    def records(batches: Iterable[SequenceBatch]) -> Iterator[SequenceRecord]:
        letters = 0
        for batch in batches:
            letters += len(batch.letters)
            bar.total = letters / reader.fraction if reader.fraction else None
            yield from batch

    return map(records, reader.input_chunks())


def watched(results: Iterable[Hits], bar: Progress) -> Iterator[Hits]:
    for hits in results:
        bar.advance(len(hits.query) if bar.total else 1)
        yield hits
