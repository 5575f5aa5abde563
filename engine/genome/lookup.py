"""Looking up the query's k-mers, a group at a time.

Each look-up misses the cache three times: in the offsets, the tags and the positions. So a group goes through one pass
for each, and every pass prefetches what the next will read.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import U32
from ...core.jit import vector as v
from ...core.jit.kernel import inline
from .kmer_table import KmerList, key_and_tag
from .seeds import KmerIndex

GROUP = 128  # k-mers: with fewer, each pass waits for memory; more would leave the fastest cache
MAX_BUCKETS = 2 * GROUP  # an index has at most two tables


class SeedHits(NamedTuple):
    """Each array has a capacity of GROUP times the index's `max_hits`."""

    query_offsets: U32
    reference_positions: U32


class _Buckets(NamedTuple):
    sources: U32  # twice the k-mer's offset, plus the number of the table
    tags: U32  # of the k-mer
    starts: U32
    stops: U32


@inline
def look_up(index: KmerIndex, kmers: KmerList, first: int, hits: SeedHits) -> int:
    """List the hits of the group that begins with this k-mer, and count them."""
    buckets = _Buckets(
        v.local_array(np.uint32, MAX_BUCKETS),
        v.local_array(np.uint32, MAX_BUCKETS),
        v.local_array(np.uint32, MAX_BUCKETS),
        v.local_array(np.uint32, MAX_BUCKETS),
    )
    bucket_count = _find_buckets(index, kmers, first, buckets)
    # Until the last pass, a hit is held as a source and an entry of that source's table.
    sources, entries = hits
    count = _match_tags(index, buckets, bucket_count, sources, entries)
    for hit in range(count):
        v.prefetch(index.tables[sources[hit] & 1].positions, entries[hit])
    for hit in range(count):
        source = sources[hit]
        hits.reference_positions[hit] = index.tables[source & 1].positions[entries[hit]]
        hits.query_offsets[hit] = source >> 1
    return count


@inline
def _find_buckets(index: KmerIndex, kmers: KmerList, first: int, buckets: _Buckets) -> int:
    """List those that are not empty."""
    codes, offsets = kmers
    count = 0
    for k in range(first, min(first + GROUP, len(codes))):
        for number in range(len(index.tables)):
            table = index.tables[number]
            key_in_next_group, _ = key_and_tag(table, codes[min(k + GROUP, len(codes) - 1)])
            v.prefetch(table.offsets, key_in_next_group)
            key, tag = key_and_tag(table, codes[k])
            start, stop = table.offsets[key], table.offsets[key + 1]
            v.prefetch(table.tags, start)
            v.prefetch(table.tags, stop - 1)
            buckets.sources[count] = 2 * offsets[k] + number
            buckets.tags[count] = tag
            buckets.starts[count] = start
            buckets.stops[count] = stop
            count += 1 if start < stop else 0  # written either way, since a branch here could not be predicted
    return count


@inline
def _match_tags(index: KmerIndex, buckets: _Buckets, bucket_count: int, sources: U32, entries: U32) -> int:
    """List the entries whose tag differs in at most one bit; in the second table, in exactly one."""
    count = 0
    for bucket in range(bucket_count):
        source = buckets.sources[bucket]
        tag = buckets.tags[bucket]
        start, stop = buckets.starts[bucket], buckets.stops[bucket]
        number = source & 1
        tags = index.tables[number].tags
        lanes = v.lanes(tags)
        for at in range(start & -lanes, stop, lanes):  # aligned, so that no load straddles two cache lines
            changes = v.load(tags, at) ^ tag
            at_most_one = (changes & (changes - 1)) == 0
            from_start = -1 << max(start - at, 0)
            before_stop = v.shift_right(-1, max(64 - (stop - at), 0))
            matches = v.bits(at_most_one & (changes >= number)) & from_start & before_stop
            while matches:
                sources[count] = source
                entries[count] = at + v.trailing_zeros(matches)
                count += 1
                matches &= matches - 1
    return count
