"""Exact matches of a whole query that has no seed, because it is short or masked. It must still find itself."""

import numpy as np

from ....core.arrays import I64, U8, Records
from ....core.jit import vector as v
from ....core.jit.kernel import kernel
from ....db.sequence_set import MARGIN, SPACER, sequence_of
from ....db.volume import Volume
from .compare import run_length
from .settings import Settings
from .strands import BASES, Strands
from .ungapped import SEGMENT, Subjects, pair_of

WORDS_TRIED = 64  # for the one with the shortest chain


def seedless_strands(strands: Strands, settings: Settings) -> list[int]:
    """BLAST's own commands do them no such favour."""
    lacks = np.zeros(len(strands.starts) - 1, np.uint8)
    if settings.options.conveniences:
        _find_seedless(strands, len(settings.pattern) * (2 if settings.window else 1), lacks)
    return np.flatnonzero(lacks).tolist()


def whole_matches(strand: int, strands: Strands, volume: Volume, subjects: Subjects, reward: int) -> Records:
    """Anywhere if the query's exact matches are favoured, else only as a whole subject. They do not overlap."""
    start, end = int(strands.starts[strand]), int(strands.starts[strand + 1]) - SPACER
    if not strands.queries["favoured"][strand >> 1]:
        places = volume.starts[:-1][np.diff(volume.starts) == end - start + SPACER]
    elif (listed := _places_by_index(strands.letters[start:end], volume)) is not None:
        places = listed
    else:
        places = np.empty(0, np.int64)
        while (count := _places_by_scan(strands.letters[start:end], volume.residues, places)) > len(places):
            places = np.empty(count, np.int64)
    segments = np.empty(min(len(places), volume.letters // (end - start)), SEGMENT)
    return segments[: _confirm(places, strand, strands, subjects, reward, segments)]


def _places_by_index(letters: U8, volume: Volume) -> I64 | None:
    for index in volume.indexes:
        size, head = len(index.pattern), letters[: WORDS_TRIED + len(index.pattern)]
        if volume.stored_index("1" * size) is index and size <= len(head) and head.max() < BASES:
            codes = np.convolve(head, BASES ** np.arange(size), "valid")
            rarest = int((index.offsets[codes + 1] - index.offsets[codes]).argmin())
            chain = index.positions[index.offsets[codes[rarest]] : index.offsets[codes[rarest] + 1]]
            return chain.astype(np.int64) - rarest
    return None


@kernel
def _find_seedless(strands: Strands, needed: int, lacks: U8) -> None:
    """A strand counts only if it could score: one that is not searched, or hard-masked throughout, does not."""
    for strand in range(len(lacks)):
        at, run, scores = strands.starts[strand], 0, False
        while at < strands.starts[strand + 1] and run < needed:
            run, scores = run + 1 if strands.seedable[at] < BASES else 0, scores or strands.probe[at] < BASES
            at += 1
        lacks[strand] = scores and run < needed


@kernel
def _places_by_scan(letters: U8, residues: U8, places: I64) -> int:
    """Where a few letters from all over the query agree. They are counted even if there is no room for them."""
    count = 0
    for at in range(MARGIN, len(residues) - MARGIN - len(letters) + 1, v.lanes(residues)):
        agree = v.load(residues, at) == letters[0]
        for part in range(1, 12):
            offset = (len(letters) - 1) * part // 11
            agree = agree & (v.load(residues, at + offset) == letters[offset])
        lanes = v.bits(agree)
        while lanes:
            if count < len(places):
                places[count] = at + v.trailing_zeros(lanes)
            count, lanes = count + 1, lanes & (lanes - 1)
    return count


@kernel
def _confirm(places: I64, strand: int, strands: Strands, subjects: Subjects, reward: int, segments: Records) -> int:
    i, length = strands.starts[strand], strands.starts[strand + 1] - SPACER - strands.starts[strand]
    count = free = 0
    for k in range(len(places)):
        j = places[k]
        if j < free or j + length > len(subjects.residues) - MARGIN:
            continue
        last_agrees = strands.letters[i + length - 1] == subjects.residues[j + length - 1]
        if last_agrees and run_length(strands.letters, i, subjects.residues, j, 1, length) >= length:
            segment = segments[count]
            segment.pair = pair_of(strand, sequence_of(subjects.starts, subjects.blocks, j))
            segment.query_end, segment.subject_end, segment.length = i + length, j + length, length
            segment.score, segment.seed = reward * length, i
            count, free = count + 1, j + length
    return count
