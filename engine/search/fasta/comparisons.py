"""FASTA's unit of work: the comparison of one chunk of a query with one chunk of a subject."""

import numpy as np

from ....core.arrays import I64, Records, record
from ....db.sequence_set import SPACER
from ...common.intervals import cut_into_chunks

# A context is compared in chunks. Their length bounds the table of diagonals, and lets positions fit 16 bits.
LONGEST_CHUNK = 1 << 13
CHUNK_OVERLAP = 1024  # an alignment up to this length lies whole in some chunk

# Positions are those of a SequenceSet. `serial` is for the library, which is sampled by it.
SEQUENCE_CHUNK = record("sequence", "start", "end", "serial")

COMPARISON = record(
    "query",  # its number in the block
    "query_start",
    "query_end",
    "subject_start",
    "subject_end",
    "subject_length",  # of the whole chunk, also after an alignment has taken part of it
    "thorough",  # 1 if there are no thresholds for joining and optimising
    "init1",
    "diagonal",  # init1's, as position in the subject less position in the query
    "initn",
    "optimised",  # 1 if it earns an opt score
    "opt",  # or else initn again
    "floor",  # its alignment must keep between these two positions in the subject
    "ceiling",
    floats=("z",),
)


def chunks_of(starts: I64, contexts_each: int, sequences: I64, searched: tuple[int, int]) -> Records:
    """Of the searched contexts of some sequences of a set, in order."""
    contexts = (contexts_each * sequences[:, None] + np.arange(*searched)).ravel()
    intervals = np.column_stack([starts[contexts], starts[contexts + 1] - SPACER])
    edges = cut_into_chunks(intervals, LONGEST_CHUNK, CHUNK_OVERLAP)
    chunks = np.zeros(len(edges), SEQUENCE_CHUNK)
    chunks["start"], chunks["end"] = edges.T
    chunks["sequence"] = contexts_at(starts, edges[:, 0]) // contexts_each
    return chunks


def contexts_at(starts: I64, positions: I64) -> I64:
    return starts.searchsorted(positions, "right") - 1
