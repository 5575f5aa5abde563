"""FASTA's first step (Pearson and Lipman 1988): look up k-mers, and chain their hits into runs along each diagonal.

Each letter of a run earns a weight, and each letter between two of its k-mers costs 1. A run is kept as one integer,
so that the best runs are the largest and the earlier wins a tie. From the top down, its four 16-bit fields are its
peak score, LONGEST_CHUNK less the offset of its first k-mer in the subject, its diagonal plus the query's length, and
the offset of its last k-mer in the subject.
"""

from typing import NamedTuple

import numpy as np

from ....core.arrays import I64, U8, U32
from ....core.jit import vector as v
from ....core.jit.buffers import Buffer, temporary, temporary_buffer
from ....core.jit.isa import WIDEST
from ....core.jit.kernel import inline
from ....core.sorting import counting_sort
from .comparisons import LONGEST_CHUNK

_LAST, _DIAGONAL, _FIRST, _PEAK = 0, 16, 32, 48  # the fields' lowest bits
_FIELD = 0xFFFF
_FIRST_AND_DIAGONAL = _FIELD << _FIRST | _FIELD << _DIAGONAL
_HIGHEST_PEAK = 0x7FFE  # below the highest integer; peaks only rank the runs
_NEXT_OFFSET = (1 << _LAST) + (1 << _DIAGONAL) - (1 << _FIRST)  # moves a run one letter along the subject
_LOOKED_UP_TOGETHER = 256  # k-mers of the subject; their hits stay in the first cache until they are chained
_RUN_NUMBER_BITS = 32


class KmerRules(NamedTuple):
    ktup: int
    letter_bits: int
    weights: I64  # of each standard letter in a run


class KmerLookup(NamedTuple):
    """For a chunk of a query. At a subject's start, k-mer c begins the runs hits[offsets[c] : offsets[c + 1]]."""

    offsets: U32
    hits: I64
    most_hits: int  # of one k-mer
    query_length: int


class RunWorkspace(NamedTuple):
    kmers: U32  # of the subject
    # For each diagonal: the last offset at which its latest run can go on, and below that the run's number.
    diagonals: I64
    runs: Buffer


@inline
def new_run_workspace() -> RunWorkspace:
    kmers = temporary(np.uint32, LONGEST_CHUNK + WIDEST)
    return RunWorkspace(kmers, temporary(np.int64, 2 * LONGEST_CHUNK), temporary_buffer(np.int64))


@inline
def _no_kmer(rules: KmerRules) -> int:
    """The code of a k-mer with a letter that is masked or not standard. It has no hits."""
    return 1 << rules.letter_bits * rules.ktup


@inline
def build_lookup(seedable: U8, length: int, rules: KmerRules) -> KmerLookup:
    """Of the first so many letters, in the caller's temporaries."""
    kmers = temporary(np.uint32, length + WIDEST)
    runs = temporary(np.int64, length)
    _encode_kmers(seedable, length, rules, kmers)
    count = 0
    for i in range(length - rules.ktup + 1):
        if kmers[i] != _no_kmer(rules):
            weight = 0
            for k in range(rules.ktup):
                weight += rules.weights[seedable[i + k]]
            kmers[count] = kmers[i]
            runs[count] = weight << _PEAK | LONGEST_CHUNK << _FIRST | (length - i) << _DIAGONAL
            count += 1
    offsets = temporary(np.uint32, _no_kmer(rules) + 3)
    hits = temporary(np.int64, count + WIDEST)
    counting_sort(kmers[:count], runs, offsets, hits)
    most_hits = 0
    for i in range(count):
        most_hits = max(most_hits, offsets[kmers[i] + 1] - offsets[kmers[i]])
    return KmerLookup(offsets, hits, most_hits, length)


@inline
def _encode_kmers(letters: U8, count: int, rules: KmerRules, kmers: U32) -> None:
    """It reads on into the set's margin."""
    for at in range(0, count, v.lanes(kmers)):
        code = highest = v.splat(kmers, 0)
        for k in range(rules.ktup):
            letter = v.load_as(kmers, letters, at + k)
            code = code << rules.letter_bits | letter
            highest = v.maximum(highest, letter)
        v.store(kmers, at, v.select(highest < len(rules.weights), code, _no_kmer(rules)))


@inline
def find_best_runs(
    lookup: KmerLookup, subject: U8, length: int, rules: KmerRules, work: RunWorkspace, best: I64
) -> I64:
    """In the subject's first so many letters. Returns as much of `best` as there are runs to fill."""
    _encode_kmers(subject, length, rules, work.kmers)
    work.diagonals[: lookup.query_length + length] = -1
    kmer_count = length - rules.ktup + 1
    run_count = 0
    for start in range(0, kmer_count, _LOOKED_UP_TOGETHER):
        work.runs.resize(run_count + _LOOKED_UP_TOGETHER * lookup.most_hits + WIDEST)
        runs = work.runs[:]
        end = _add_hits(lookup, work.kmers, start, min(start + _LOOKED_UP_TOGETHER, kmer_count), runs, run_count)
        run_count = _chain_hits(subject, rules, work.diagonals, runs, run_count, end)
    best = best[: min(run_count, len(best))]
    if run_count:
        _pick_largest(work.runs[:], run_count, best)
    return best


@inline
def _add_hits(lookup: KmerLookup, kmers: U32, start: int, end: int, runs: I64, at: int) -> int:
    """Write a run of one k-mer for each hit, from `at` on, and return where they end."""
    lanes = v.lanes(runs)
    moved = v.splat(runs, start * _NEXT_OFFSET)
    for j in range(start, end):
        first, last = lookup.offsets[kmers[j]], lookup.offsets[kmers[j] + 1]
        v.store(runs, at, v.load(lookup.hits, first) + moved)  # also if there is no hit, which spares a branch
        while last - first > lanes:
            first += lanes
            at += lanes
            v.store(runs, at, v.load(lookup.hits, first) + moved)
        at += last - first
        moved = moved + _NEXT_OFFSET
    return at


@inline
def _chain_hits(subject: U8, rules: KmerRules, diagonals: I64, runs: I64, run_count: int, end: int) -> int:
    """Merge the hits that follow the runs into them where that pays, and count the runs."""
    ktup = rules.ktup
    for k in range(run_count, end):
        hit = runs[k]
        j = _field(hit, _LAST)
        diagonal = _field(hit, _DIAGONAL)
        score = hit >> _PEAK
        reach = diagonals[diagonal] >> _RUN_NUMBER_BITS
        if j > reach:
            number = run_count
            runs[number] = hit
            run_count += 1
        else:
            number = diagonals[diagonal] & ((1 << _RUN_NUMBER_BITS) - 1)
            run = runs[number]
            remaining = reach - j  # of the run's score, once the letters between are paid for
            overlap = _field(run, _LAST) + ktup - j
            score = remaining - overlap + rules.weights[subject[j + ktup - 1]] if overlap > 0 else remaining + score
            peak = min(max(_field(run, _PEAK), score), _HIGHEST_PEAK)
            runs[number] = peak << _PEAK | run & _FIRST_AND_DIAGONAL | j << _LAST
        diagonals[diagonal] = (j + ktup + score) << _RUN_NUMBER_BITS | number
    return run_count


@inline
def _pick_largest(runs: I64, count: int, best: I64) -> None:
    """Each pass finds the largest run below the one before."""
    v.store(runs, count, v.splat(runs, 0))
    ceiling = v.highest(runs)
    for rank in range(len(best)):
        top = v.splat(runs, 0)
        at = 0
        while at < count:
            some = v.load(runs, at)
            top = v.maximum(top, v.select(some < ceiling, some, 0))
            at += v.lanes(runs)
        best[rank] = ceiling = v.largest(top)


@inline
def _field(run: int, lowest_bit: int) -> int:
    return run >> lowest_bit & _FIELD


@inline
def unpack_run(run: int, query_length: int, ktup: int) -> tuple[int, int, int]:
    """Its diagonal, and its start and end in the subject."""
    return _field(run, _DIAGONAL) - query_length, LONGEST_CHUNK - _field(run, _FIRST), _field(run, _LAST) + ktup
