"""The unit of work: a numbered query, and its part of the report.

No query's part depends on another's, so parts made at any time or place join to the bytes of a single run.
"""

import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...db.record import SequenceRecord
from ...engine.search.search import Search
from ..report.base import Report, encode, query_id


class Place(NamedTuple):
    """A point in the input."""

    number: int = 0  # of queries so far
    checksum: int = 0  # of all of them


class Query(NamedTuple):
    place: Place
    record: SequenceRecord


class Part(NamedTuple):
    place: Place
    letters: int
    report: bytes
    no_hit: bytes  # the query's line in the list of those with no hit
    remarks: str


class Tally:
    """Numbers the queries, and knows how far they have been read."""

    def __init__(self) -> None:
        self.place = Place()

    def count(self, records: Iterable[SequenceRecord]) -> Iterator[Query]:
        number, checksum = self.place
        for record in records:
            for content in (encode(f">{record.title}\n"), record.letters.data, record.lower_case.tobytes()):
                checksum = zlib.crc32(content, checksum)
            number += 1
            self.place = Place(number, checksum)
            yield Query(self.place, record)


def search_parts(search: Search, report: Report, queries: Iterable[Query]) -> Iterator[Part]:
    places: deque[Place] = deque()

    def records() -> Iterator[SequenceRecord]:
        for place, record in queries:
            places.append(place)
            yield record

    for hits in search.run_each(records()):
        place = places.popleft()
        no_hit = b"" if len(hits.alignments) else encode(query_id(hits, place.number) + "\n")
        yield Part(place, len(hits.query), report.render_query(hits, place.number), no_hit, hits.remarks)
