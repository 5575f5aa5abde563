"""One run of `salign search`: the queries that are its share and not yet done, searched here or on a cluster."""

import contextlib
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, dropwhile

from ...core.alphabet import Alphabet
from ...db.database import open_database
from ...db.reading.sequences import SequenceReader
from ...engine.options import SearchOptions
from ...engine.search.search import Search
from ...engine.search.stages import Stages
from ..progress import Progress, progress
from ..report.base import Report
from ..report.formats import Outfmt, write_rendered
from ..searching import describe_run, read_bursts
from . import shards
from .identity import Facts, Identity
from .outputs import Outputs, refusal
from .parts import Part, Place, Query, Tally, search_parts
from .shards import Shard


@dataclass(frozen=True)
class Request:
    databases: tuple[str, ...]
    database_alphabet: Alphabet | None
    options: SearchOptions
    outfmt: Outfmt
    output: str | None
    shard: Shard | None
    scheduler: str | None
    verbose: bool


def run_search(request: Request, reader: SequenceReader, outputs: Outputs) -> Stages:
    names, shard, tally = request.databases, request.shard, Tally()
    database = open_database(names, request.database_alphabet, request.options.memory)
    with contextlib.ExitStack() as stack:
        search = stack.enter_context(Search(database, reader.alphabet, request.options))
        search.stages.wanted = request.verbose
        report = request.outfmt.report(describe_run(search, database, " ".join(names)))
        identity = Identity(names, database, search, report.layout)
        start = outputs.begin(lambda: identity.facts() | {"--shard": str(shard)})
        bar = stack.enter_context(progress("Searching"))
        bursts = _after(start, map(tally.count, read_bursts(reader, bar)), request.output or "", bar)
        if shard:
            bursts = (_share(shard, burst) for burst in bursts)
        if request.scheduler is None:
            parts_of = partial(search_parts, search, report)
        else:
            from .cluster import connect, describe_task, spread

            task = describe_task(names, database, reader.alphabet, request.options, report, identity)
            parts_of = partial(spread, stack.enter_context(connect(request.scheduler)), task)
        parts = chain.from_iterable(map(parts_of, bursts))
        frame = _Frame(report, start, tally, shard, identity)
        write_rendered(frame, _contents(parts, outputs, shard, bar), outputs.report, bar)
    return search.stages


def _after(start: Place, bursts: Iterator[Iterator[Query]], output: str, bar: Progress) -> Iterator[Iterator[Query]]:
    """Pass over the queries that an earlier run has searched, which must be the same."""

    def comes_before(query: Query) -> bool:
        bar.advance(len(query.record) if bar.total else 1)
        return query.place.number < start.number

    if not start.number:
        return bursts
    for burst in bursts:
        if last := next(dropwhile(comes_before, burst), None):
            if last.place == start:
                return chain([burst], bursts)
            break
    raise refusal(output, "the queries")


def _share(shard: Shard, queries: Iterable[Query]) -> Iterator[Query]:
    """Copies, since a record as it was read keeps the letters of its neighbours in memory too."""
    for place, record in queries:
        if shard.holds(place.number):
            yield Query(place, replace(record, letters=record.letters.copy(), lower_case=record.lower_case.copy()))


def _contents(parts: Iterable[Part], outputs: Outputs, shard: Shard | None, bar: Progress) -> Iterator[bytes]:
    for part in parts:
        bar.advance((part.letters if bar.total else 1) * (shard.total if shard and bar.total else 1))
        if part.remarks:
            sys.stderr.write(part.remarks)
        yield shards.frame(part.report, part.no_hit) if shard else part.report
        outputs.written(part)


class _Frame(Report):
    """What goes before and after this run's parts."""

    def __init__(self, report: Report, start: Place, tally: Tally, shard: Shard | None, identity: Identity) -> None:
        self._report, self._start, self._tally, self._shard, self._identity = report, start, tally, shard, identity
        self._leads = not shard or shard.number == 1

    def head(self) -> bytes:
        if self._start.number:
            return b""
        head = self._report.head() if self._leads else b""
        return shards.opening(head) if self._shard else head

    def foot(self, queries: int) -> bytes:
        end = self._tally.place
        foot = self._report.foot(end.number) if self._leads else b""
        if not self._shard:
            return foot
        facts: Facts = self._identity.facts() | {"the queries": str(end)}
        return shards.ending(foot, self._shard, end.number, facts)
