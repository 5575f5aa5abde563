"""A batch of queries as kernels see it: query q is strand 2q, and its reverse complement is strand 2q + 1."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import BOUNDARY, CODES, COMPLEMENT, DNA
from ....core.arrays import F64, I32, I64, U8, U32, Records, record
from ....core.errors import DataError
from ....core.jit import vector as v
from ....core.jit.kernel import inline, kernel
from ....core.texts import texts_of
from ....core.threads import Workers
from ....db.database import Database, volumes_in_memory
from ....db.layout import MAX_VOLUME_LETTERS
from ....db.reading.batch import SequenceBatch
from ....db.record import SequenceRecord
from ....db.sequence_set import SPACER
from ....db.volume import pack_bases
from ....stats.dust import dust_ranges
from ....stats.evalues import classic_lowest_score, search_space
from ....stats.karlin import BACKGROUND, Parameters, solve_ungapped
from .settings import SHORTEST_EXACT_MATCH, Settings, trigger_score

BASES, UNKNOWN = DNA.standard, DNA.unknown
WALL, BARRED = 29, 30  # codes that no subject has: between strands, and for a letter that may not match

# Seeds from every copy in a tandem array would hit every copy in another. So only the first copies seed, and
# the user is told. Two arrays then cost about a million hits for each letter of the repeat; CRISPR arrays are shorter.
TANDEM_WORD, TANDEM_PERIOD, TANDEM_COPIES = 16, 4096, 1024
DUST_PIECE, DUST_OVERLAP = 1 << 18, 1024

# Both strands share 32-bit positions. This leaves room for the margins and for the rest of a batch.
LONGEST_QUERY = 2_000_000_000

# A stricter limit on the E-value plays no part until the rows are chosen, so it cannot change any alignment.
STRICTEST_WORKING_EVALUE = 1e-3

QUERY = record(
    "cutoff",  # the lowest score of an alignment that is kept
    "trigger",  # the lowest ungapped score worth extending
    "favoured",  # 1 if an exact match of the whole query is reported whatever its E-value
    "masked",  # 1 if masks leave it no seed
    "tandem",  # 1 if copies of a repeat were barred from seeding
    "crowded",  # 1 once some of its alignments have been left out
    floats=("space", "lam", "k", "h"),  # the last three are ungapped, for its composition
)


class Statistics(NamedTuple):
    parameters: Parameters
    ungapped: Parameters  # for a query of plain bases
    follows_composition: bool
    scores: I32
    background: F64


class Limits(NamedTuple):
    database_letters: int
    database_sequences: int
    evalue: float
    gapped: bool
    favoured_length: int
    reward: int


def statistics_of(settings: Settings) -> Statistics:
    scores = settings.matrix.scores
    return Statistics(settings.parameters, settings.ungapped, settings.follows_composition, scores, BACKGROUND[DNA])


class Strands(NamedTuple):
    letters: U8  # as given
    bases: U8  # as scored, after hard masking
    probe: U8  # the same for comparing: a letter that equals a subject's is an identity of two bases
    seedable: U8  # the probe, with what is masked BARRED too
    packed: U8
    definite: U8  # packed too: 0 for an ambiguous base, else 3. Empty if none is ambiguous.
    starts: I64
    blocks: U32
    queries: Records


def check_length(query: SequenceRecord) -> SequenceRecord:
    if len(query) > LONGEST_QUERY:
        raise DataError(
            f"{query.id} has {len(query):,} letters, and a nucleotide query may have {LONGEST_QUERY:,}; "
            "cut it into parts, or make it the subject"
        )
    return query


def lay_out(queries: Sequence[SequenceRecord], settings: Settings, database: Database, workers: Workers) -> Strands:
    options = settings.options
    forward = np.concatenate([query.letters for query in queries])
    lengths = np.array([len(query) for query in queries], np.int64)
    offsets = np.concatenate([[0], lengths.repeat(2).cumsum()])
    both = np.empty(2 * len(forward), np.uint8)
    _both_strands(forward, lengths, both)
    batch = SequenceBatch(texts_of([""] * (2 * len(queries))), both, offsets, DNA)
    [volume] = volumes_in_memory([batch], DNA, 0, 2 * MAX_VOLUME_LETTERS)
    letters, starts = volume.residues, volume.starts

    bases = letters.copy() if options.mask == "hard" else letters
    probe, seedable = np.empty_like(letters), np.empty_like(letters)
    definite, table = np.empty(len(letters) // 4, np.uint8), np.zeros(len(queries), QUERY)
    strands = Strands(letters, bases, probe, seedable, pack_bases(letters), definite, starts, volume.blocks, table)
    masks = _masks(queries, settings, workers)
    _bar(strands, masks, options.mask == "hard", options.strand != "minus", options.strand != "plus")
    _note_masked(strands, len(settings.pattern))
    _bar_tandem_arrays(strands, database.total_letters)

    favoured = SHORTEST_EXACT_MATCH if options.favours_exact_matches else 1 << 62
    size = (options.database_size or database.total_letters, database.sequence_count)
    evalue = max(options.evalue_limit, STRICTEST_WORKING_EVALUE)
    _set_limits(strands, statistics_of(settings), Limits(*size, evalue, settings.gapped, favoured, settings.reward))
    return strands if _pack_definite(bases, definite) else strands._replace(definite=definite[:0])


def _masks(queries: Sequence[SequenceRecord], settings: Settings, workers: Workers) -> I64:
    """Rows of query, start and end."""
    options = settings.options
    parameters = [int(value) for value in options.mask_parameters or ()]

    def dust(piece: tuple[int, int]) -> I64:
        number, start = piece
        return dust_ranges(queries[number].letters[start : start + DUST_PIECE + DUST_OVERLAP], *parameters) + start

    pieces = [(number, at) for number, query in enumerate(queries) for at in range(0, len(query), DUST_PIECE)]
    pieces *= options.mask != "none"
    is_long = len(pieces) * DUST_OVERLAP < sum(map(len, queries))
    ranges = workers.split(dust, pieces) if is_long else [*map(dust, pieces)]
    owners = [number for number, _ in pieces]
    if options.mask_lower_case:
        ranges, owners = ranges + [query.lower_case for query in queries], [*owners, *range(len(queries))]
    numbers = np.repeat(np.array(owners, np.int64), [len(each) for each in ranges])
    return np.column_stack([numbers, np.concatenate([np.empty((0, 2), np.int64), *ranges])])


@kernel
def _both_strands(forward: U8, lengths: I64, both: U8) -> None:
    start = 0
    for number in range(len(lengths)):
        length = lengths[number]
        both[2 * start : 2 * start + length] = forward[start : start + length]
        for k in range(length):
            both[2 * (start + length) - 1 - k] = COMPLEMENT[forward[start + k]]
        start += length


@kernel
def _bar(strands: Strands, masks: I64, hard: bool, plus: bool, minus: bool) -> None:
    """Fill the probe and the seedable letters, and mask the bases if `hard`."""
    starts = strands.starts
    for at in range(0, len(strands.letters), v.lanes(strands.letters)):
        letters = v.load(strands.letters, at)
        probe = v.select(letters == BOUNDARY, WALL, v.select(letters < BASES, letters, BARRED))
        v.store(strands.probe, at, probe)
        v.store(strands.seedable, at, probe)
    for row in range(0, len(masks), 3):
        first, size = starts[2 * masks[row]] + masks[row + 1], masks[row + 2] - masks[row + 1]
        mirrored = starts[2 * masks[row] + 2] - SPACER - masks[row + 2]
        for at in (first, mirrored):
            strands.seedable[at : at + size] = BARRED
            if hard:
                strands.probe[at : at + size] = BARRED
                strands.bases[at : at + size] = UNKNOWN
    for strand in range(len(starts) - 1):
        start, end = starts[strand], starts[strand + 1] - SPACER
        if not (minus if strand & 1 else plus):
            strands.probe[start:end] = BARRED
            strands.seedable[start:end] = BARRED


@kernel
def _pack_definite(bases: U8, definite: U8) -> bool:
    """Returns whether any base is ambiguous."""
    definite[:] = 255
    found = False
    for start in range(0, len(bases), v.lanes(bases)):
        letters = v.load(bases, start)
        ambiguous = v.bits((letters >= BASES) & (letters != BOUNDARY))
        while ambiguous:
            at = start + v.trailing_zeros(ambiguous)
            definite[at >> 2] &= ~(3 << 2 * (at & 3))
            ambiguous &= ambiguous - 1
            found = True
    return found


@kernel
def _note_masked(strands: Strands, span: int) -> None:
    for number in range(len(strands.queries)):
        start, end = strands.starts[2 * number], strands.starts[2 * number + 2]
        has_seed = _has_word(strands.seedable[start:end], span)
        strands.queries[number].masked = not has_seed and _has_word(strands.letters[start:end], span)


@kernel
def _has_word(letters: U8, span: int) -> bool:
    run = 0
    for at in range(len(letters)):
        run = run + 1 if letters[at] < BASES else 0
        if run == span:
            return True
    return False


@kernel
def _bar_tandem_arrays(strands: Strands, database_letters: int) -> None:
    for strand in range(len(strands.starts) - 1):
        seedable = strands.seedable[strands.starts[strand] : strands.starts[strand + 1] - SPACER]
        if len(seedable) > TANDEM_COPIES + TANDEM_WORD and _bar_tandem_copies(seedable, database_letters):
            strands.queries[strand >> 1].tandem = 1


@kernel
def _bar_tandem_copies(seedable: U8, database_letters: int) -> bool:
    """Bar the last letter of each word that has come TANDEM_COPIES times already, each time soon after the last.

    There is no need if the database is too small to hold such an array itself. Returns whether any was barred.
    """
    barred = False
    size = 1 << min(14, 65 - v.leading_zeros(len(seedable)))
    words, places = v.local_array(np.uint32, 16384), v.local_array(np.uint32, 16384)
    copies = v.local_array(np.uint16, 16384)
    copies[:size] = 0
    word = valid = 0
    for at in range(len(seedable)):
        word, valid = (word << 2 | seedable[at] & 3) & 0xFFFFFFFF, valid + 1 if seedable[at] < BASES else 0
        if valid >= TANDEM_WORD:
            slot = (word * 0x9E3779B1 >> 18) & (size - 1)
            recent = copies[slot] if at - places[slot] <= TANDEM_PERIOD else 0
            if words[slot] == word and recent:
                if recent == TANDEM_COPIES and (at - places[slot]) * TANDEM_COPIES < database_letters:
                    seedable[at] = BARRED
                    barred = True
                copies[slot], places[slot] = min(recent + 1, TANDEM_COPIES), at
            elif recent < 2:  # a word that has come twice keeps its slot
                words[slot], copies[slot], places[slot] = word, 1, at
    return barred


@kernel
def _set_limits(strands: Strands, statistics: Statistics, limits: Limits) -> None:
    for number in range(len(strands.queries)):
        query = strands.queries[number]
        bases = strands.bases[strands.starts[2 * number] : strands.starts[2 * number + 1] - SPACER]
        query.lam, query.k, query.h = _ungapped_for(bases, statistics)
        parameters = parameters_of(query, statistics)
        query.space = search_space(len(bases), limits.database_letters, limits.database_sequences, parameters)
        query.favoured = len(bases) >= limits.favoured_length
        cutoff = classic_lowest_score(limits.evalue, query.space, parameters)
        query.cutoff = min(cutoff, limits.reward * len(bases)) if query.favoured else cutoff
        query.trigger = min(trigger_score(query.lam, query.k), query.cutoff) if limits.gapped else query.cutoff


@kernel
def _ungapped_for(bases: U8, statistics: Statistics) -> tuple[float, float, float]:
    """λ, K and H, as in BLAST's Blast_ScoreBlkKbpUngappedCalc. Only ambiguity codes other than N change them."""
    degenerate = 0
    for at in range(len(bases)):
        degenerate |= (bases[at] >= BASES) & (bases[at] < UNKNOWN)
    if degenerate:
        counts = v.local_array(np.float64, CODES)
        counts[:] = 0.0
        for at in range(len(bases)):
            counts[bases[at]] += 1.0
        lam, k, h = solve_ungapped(statistics.scores, counts[:UNKNOWN], statistics.background)
        if lam:
            return lam, k, h
    return statistics.ungapped.lam, statistics.ungapped.k, statistics.ungapped.h


@inline
def parameters_of(query: Any, statistics: Statistics) -> Parameters:
    """Those that give a query's bit scores and E-values."""
    usual = statistics.parameters
    if not statistics.follows_composition:
        return usual
    return Parameters(query.lam, query.k, query.h, query.lam / query.h, usual.beta, 0.0, 0.0, 0.0, 0.0, 0.0, usual.even)
