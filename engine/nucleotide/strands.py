"""A batch of queries as kernels see it: query q is strand 2q, and its reverse complement is strand 2q + 1."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core import vector as v
from ...core.alphabet import BOUNDARY, COMPLEMENT, DNA
from ...core.arrays import I64, U8, U32, Records, record
from ...core.kernel import kernel
from ...core.texts import texts_of
from ...core.threads import Workers
from ...db.database import Database, volumes_in_memory
from ...db.layout import MAX_VOLUME_LETTERS
from ...db.reading.batch import SequenceBatch
from ...db.record import SequenceRecord
from ...db.volume import SPACER, pack_bases
from ...stats.dust import dust_ranges
from ...stats.evalues import classic_lowest_score, search_space
from ...stats.karlin import Parameters
from .settings import SHORTEST_EXACT_MATCH, Settings

BASES, UNKNOWN = DNA.standard, DNA.unknown
WALL, BARRED = 29, 30  # codes that no subject has: between strands, and for a letter that may not match

# Seeds from every copy in a tandem array would hit every copy in another. So only the first copies seed.
TANDEM_WORD, TANDEM_PERIOD, TANDEM_COPIES = 16, 4096, 64
DUST_PIECE, DUST_OVERLAP = 1 << 18, 1024

QUERY = record(
    "cutoff",  # the lowest score that may be reported
    "trigger",  # the lowest ungapped score worth extending
    "favoured",  # 1 if an exact match of the whole query is reported whatever its E-value
    floats=("space",),
)


class Strands(NamedTuple):
    letters: U8  # as given
    bases: U8  # as scored, after hard masking
    probe: U8  # the same for comparing: a letter that equals a subject's is an identity of two bases
    seedable: U8  # the probe, with what is masked BARRED too
    packed: U8
    starts: I64
    blocks: U32
    queries: Records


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
    strands = Strands(letters, bases, probe, seedable, pack_bases(letters), starts, volume.blocks, np.empty(0, QUERY))
    masks = _masks(queries, settings, workers)
    _bar(strands, masks, options.mask == "hard", options.strand != "minus", options.strand != "plus")

    table = np.empty(len(queries), QUERY)
    favoured = SHORTEST_EXACT_MATCH if options.favours_exact_matches else 1 << 62
    size = (options.database_size or database.total_letters, database.sequence_count)
    trigger = settings.trigger if settings.gapped else 1 << 62
    _set_limits(lengths, size, options.evalue_limit, settings.parameters, trigger, favoured, settings.reward, table)
    return strands._replace(queries=table)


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
        elif end - start > TANDEM_COPIES + TANDEM_WORD:
            _bar_tandem_copies(strands.seedable[start:end])


@kernel
def _bar_tandem_copies(seedable: U8) -> None:
    """Bar the last letter of each word that has come TANDEM_COPIES times already, each time soon after the last."""
    size = 1 << min(14, 65 - v.leading_zeros(len(seedable)))
    words, places = v.local_array(np.uint32, 16384), v.local_array(np.uint32, 16384)
    copies = v.local_array(np.uint8, 16384)
    copies[:size] = 0
    word = valid = 0
    for at in range(len(seedable)):
        word, valid = (word << 2 | seedable[at] & 3) & 0xFFFFFFFF, valid + 1 if seedable[at] < BASES else 0
        if valid >= TANDEM_WORD:
            slot = (word * 0x9E3779B1 >> 18) & (size - 1)
            recent = copies[slot] if at - places[slot] <= TANDEM_PERIOD else 0
            if words[slot] == word and recent:
                copies[slot], places[slot] = min(recent + 1, TANDEM_COPIES), at
                seedable[at] = BARRED if recent == TANDEM_COPIES else seedable[at]
            elif recent < 2:  # a word that has come twice keeps its slot
                words[slot], copies[slot], places[slot] = word, 1, at


@kernel
def _set_limits(
    lengths: I64,
    database_size: tuple[int, int],
    evalue: float,
    parameters: Parameters,
    trigger: int,
    favoured_length: int,
    reward: int,
    queries: Records,
) -> None:
    for number in range(len(lengths)):
        query, length = queries[number], lengths[number]
        query.space = search_space(length, database_size[0], database_size[1], parameters)
        query.favoured = length >= favoured_length
        cutoff = classic_lowest_score(evalue, query.space, parameters)
        query.cutoff = min(cutoff, reward * length) if query.favoured else cutoff
        query.trigger = min(trigger, query.cutoff)
