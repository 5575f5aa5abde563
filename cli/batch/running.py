"""One run of `salign search`: the queries that are its share and not yet done, searched here or on a cluster."""

import contextlib
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain

from ...core.alphabet import Alphabet
from ...db.database import open_database
from ...db.sequence_batch import SequenceBatch, join_batches
from ...engine.options import SearchOptions
from ...engine.search.search import Search
from ...engine.search.stages import Stages
from ..progress import Progress, progress
from ..report.base import Rendered, Report
from ..report.formats import Outfmt, write_blocks
from ..searching import InputChunks, QueryReader, advance_past, describe_run, read_queries
from . import shards
from .block_output import BlockRenderer, SearchedBlocks
from .checkpoint import Checkpoint
from .identity import Identity
from .outputs import Outputs, refusal
from .shards import Shard


@dataclass(frozen=True, kw_only=True)
class SearchRequest:
    databases: tuple[str, ...]
    database_alphabet: Alphabet | None
    options: SearchOptions
    outfmt: Outfmt
    output: str | None
    shard: Shard | None
    scheduler: str | None
    verbose: bool


def run_search(request: SearchRequest, reader: QueryReader, outputs: Outputs) -> Stages:
    names = request.databases
    database = open_database(names, request.database_alphabet, request.options.memory)
    with contextlib.ExitStack() as stack:
        search = stack.enter_context(Search(database, reader.alphabet, request.options))
        search.stages.wanted = request.verbose
        report = request.outfmt.report(describe_run(search, database, " ".join(names)))
        renderer = BlockRenderer(report, for_shard=request.shard is not None)
        identity = Identity(names, database, search, report.layout)
        start = outputs.begin(lambda: identity.facts() | {"--shard": str(request.shard)})
        bar = stack.enter_context(progress("Searching"))
        bar.step = search.workers.share_of_step

        share = _Share(request.shard)
        chunks = read_queries(reader, bar, request.shard.total if request.shard else 1)
        chunks = _skip_to(start, map(share.select, chunks), request.output or "", bar)
        as_read = _QueriesAsRead()
        if request.options.iterations is not None:
            chunks = map(as_read.keep, chunks)
        if request.scheduler is None:
            search_chunk = partial(_search_here, search, renderer)
        else:
            from .cluster import connect, describe_job
            from .cluster_volumes import search_by_volume_or_query

            job = describe_job(identity, database, reader.alphabet, request.options, renderer)
            client = stack.enter_context(connect(request.scheduler))
            search_chunk = partial(search_by_volume_or_query, client, job, search, renderer)
        blocks: SearchedBlocks = chain.from_iterable(map(search_chunk, chunks))
        if request.options.iterations is not None:
            blocks = ((as_read.take(len(queries)), output) for queries, output in blocks)
        if sys.stderr.isatty():
            from .search_hints import with_search_hints

            blocks = with_search_hints(blocks, search.options, bar)
        ends = _HeadAndFoot(report, share, identity, is_resumed=start.queries > 0)
        write_blocks(ends, _noting_each(blocks, outputs, bar), outputs.report, bar)
    return search.stages


def _search_here(search: Search, renderer: BlockRenderer, queries: Iterable[SequenceBatch]) -> SearchedBlocks:
    return search.run(queries, lambda results: (results.queries, renderer.render(results)))


class _Share:
    """The queries that are this run's: all of them, or a shard's."""

    def __init__(self, shard: Shard | None) -> None:
        self.shard = shard
        self.read = Checkpoint()  # of all shards' queries; only a shard needs more than their number

    def select(self, batches: Iterable[SequenceBatch]) -> Iterator[SequenceBatch]:
        for batch in batches:
            if not self.shard:
                self.read = Checkpoint(self.read.queries + len(batch))
                yield batch
                continue
            self.read = self.read.after(batch)
            own = self.shard.share_of(batch)
            if len(own):
                yield own


class _QueriesAsRead:
    """An iterated search hands its queries back with their last profiles, but a checkpoint is that of the input."""

    def __init__(self) -> None:
        self._waiting: deque[SequenceBatch] = deque()

    def keep(self, batches: Iterable[SequenceBatch]) -> Iterator[SequenceBatch]:
        for batch in batches:
            self._waiting.append(batch)
            yield batch

    def take(self, count: int) -> SequenceBatch:
        parts = [self._waiting.popleft()]
        while count > len(parts[-1]):
            count -= len(parts[-1])
            parts.append(self._waiting.popleft())
        if count < len(parts[-1]):
            self._waiting.appendleft(parts[-1][count:])
        return join_batches([*parts[:-1], parts[-1][:count]])


def _skip_to(start: Checkpoint, chunks: InputChunks, output: str, bar: Progress) -> InputChunks:
    """Pass over the queries that an earlier run has searched, which must be the same."""
    if not start.queries:
        return chunks
    skipped = Checkpoint()
    for chunk in chunks:
        for batch in chunk:
            done = int(batch.numbers.searchsorted(start.queries))
            skipped = skipped.after(batch[:done])
            advance_past(batch[:done], bar)
            if skipped == start:
                rest = [batch[done:]] if done < len(batch) else []
                return chain([chain(rest, chunk)], chunks)
            if batch.numbers[-1] + 1 >= start.queries:
                raise refusal(output, "the queries")
    raise refusal(output, "the queries")


def _noting_each(blocks: SearchedBlocks, outputs: Outputs, bar: Progress) -> Iterator[Rendered]:
    """The writer asks for the next block once it has written the last."""
    for queries, output in blocks:
        advance_past(queries, bar)
        if output.remarks:
            sys.stderr.write(output.remarks)
        yield output.report
        outputs.written(queries, output.no_hits)


class _HeadAndFoot(Report):
    """What goes before and after this run's blocks."""

    def __init__(self, report: Report, share: _Share, identity: Identity, is_resumed: bool) -> None:
        self._report = report
        self._share = share
        self._identity = identity
        self._is_resumed = is_resumed
        self._has_report_ends = not share.shard or share.shard.number == 1

    def head(self) -> bytes:
        if self._is_resumed:
            return b""
        head = self._report.head() if self._has_report_ends else b""
        return shards.opening(head) if self._share.shard else head

    def foot(self, queries: int) -> bytes:
        """It counts the whole input, not only the queries of this run."""
        read = self._share.read
        foot = self._report.foot(read.queries) if self._has_report_ends else b""
        if not self._share.shard:
            return foot
        facts = self._identity.facts() | {"the queries": str(read)}
        return shards.ending(foot, self._share.shard, read.queries, facts)
