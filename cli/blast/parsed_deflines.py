"""-parse_deflines: the first words of the queries' and -subject's titles are read as ids, as by -parse_seqids."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...core.arrays import I64
from ...core.texts import starts_of
from ...db.blast.ber import SEQ_IDS, TITLE, encode
from ...db.blast.headers import decode_headers
from ...db.blast.seqids import parse_id
from ...db.deflines import defline_buffers
from ...db.sequence_batch import SequenceBatch
from ...engine.common.results import Results
from ..report.base import Rendered, Report, SeqId
from .subjects import first_seqids


def parsed(batch: SequenceBatch) -> tuple[SequenceBatch, list[SeqId | None]]:
    """The batch with titles that begin with their accessions; and the ids' other spellings.

    Each title is made into a BLAST database's header and read back, so that ids are spelled by one set of rules.
    """
    headers = []
    for title in batch.titles.strings():
        word, _, description = title.encode(errors="surrogateescape").replace(b"\t", b" ").partition(b" ")
        ids = [seq_id.value for seq_id in parse_id(word, batch.alphabet)]
        headers.append(encode([{TITLE: description, SEQ_IDS: list(ids)}]))
    edges = starts_of([np.array(list(map(len, headers)))])
    out = defline_buffers()
    decode_headers(np.frombuffer(b"".join(headers), np.uint8), edges[:-1], edges[1:], out)
    deflines = out.take()
    return replace(batch, titles=deflines.texts(deflines.firsts, "start", "end")), first_seqids(deflines)


class ParsedSubjectFile:
    def __init__(self) -> None:
        self._seqids: list[SeqId | None] = []

    def parse(self, batches: Iterable[SequenceBatch]) -> Iterator[SequenceBatch]:
        for batch, seqids in map(parsed, batches):
            self._seqids += seqids
            yield batch

    def seqids(self, numbers: I64) -> list[SeqId | None]:
        return [self._seqids[number] for number in numbers.tolist()]


class WithParsedQueries(Report):
    """Another report, which is shown each block's queries parsed."""

    def __init__(self, report: Report) -> None:
        super().__init__(report.run, report.layout)
        self._report = report

    def head(self) -> bytes:
        return self._report.head()

    def render(self, results: Results) -> Rendered:
        queries, seqids = parsed(results.queries)
        report = type(self._report)(self.run._replace(query_seqids=seqids), self.layout)
        return report.render(replace(results, queries=queries))

    def foot(self, queries: int) -> bytes:
        return self._report.foot(queries)
