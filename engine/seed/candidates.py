"""What a protein prefilter is given, and what it hands to seeding."""

from typing import Any

from ...core.arrays import Records, record
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline

# A part of a query that is prefiltered and seeded by itself. Positions are those of the block; it may span frames.
CHUNK = record("query", "query_start", "query_end")

# A chunk, and an interval within one context of a subject, that may hold a hit. A chunk's candidates stand together.
CANDIDATE = record("query", "query_start", "query_end", "subject_start", "subject_end")


@inline
def add_candidate(candidates: Buffer, chunk: Any, subject_start: int, subject_end: int) -> None:
    candidate = candidates.append_record()
    candidate.query = chunk.query
    candidate.query_start, candidate.query_end = chunk.query_start, chunk.query_end
    candidate.subject_start, candidate.subject_end = subject_start, subject_end


@inline
def end_of_chunk(candidates: Records, first: int) -> int:
    """The number of the next candidate that has another chunk."""
    end = first + 1
    while end < len(candidates) and candidates[end].query_start == candidates[first].query_start:
        end += 1
    return end
