"""Seeds for queries whose ambiguity codes match every base that they stand for, such as degenerate primers.

A word is listed under each of its expansions into plain bases, and the volume is scanned. From there on the steps are
the usual ones, with a matrix that scores such a pair as a match.
"""

from typing import NamedTuple

import numpy as np

from ....core.alphabet import BOUNDARY
from ....core.arrays import I32, I64, U8, Array
from ....core.jit import vector as v
from ....core.jit.buffers import Buffer, temporary
from ....core.jit.kernel import inline, kernel
from ....db.sequence_batch import SequenceBatch
from ....db.sequence_set import context_end
from .seeding import SeededVolume, SeedRules, append_seed, is_wanted
from .strands import BASES, Strands
from .ungapped_xdrop import extend_ungapped

MOST_EXPANSIONS = 256  # of a word that seeds: four N, or eight codes for two bases
# Letters of a word that are looked up. The first table fits the second cache; the other has few hits for many words.
LIGHT_KEY, HEAVY_KEY = 8, 11
MOST_LIGHT_LETTERS = 1 << 13  # in a block


class DegenerateWords(NamedTuple):
    """The words whose first `key` letters may be read as code c begin at positions[offsets[c] : offsets[c + 1]]."""

    offsets: I32
    positions: I64
    key: int
    bases: U8  # for each position of the strands, a bit for each base that it matches; 0 where no seed may lie
    seeds_at: U8  # 1 where a word that seeds begins


def has_ambiguity_codes(batch: SequenceBatch) -> Array:
    flags: Array = np.maximum.reduceat(batch.letters, batch.offsets[:-1]) >= BASES
    return flags


def list_degenerate_words(strands: Strands, unmasked: U8, rules: SeedRules, is_vague: U8) -> DegenerateWords:
    """`is_vague` gets 1 for each query that has a word with too many expansions."""
    matches = rules.costs.scores[:, :BASES] == rules.costs.reward
    bases = np.packbits(matches, axis=1, bitorder="little").ravel()[unmasked]
    bases[(unmasked == BOUNDARY) | ((unmasked < BASES) & (strands.seedable >= BASES))] = 0
    size = len(rules.word.pattern)
    key = min(size, LIGHT_KEY if len(bases) <= MOST_LIGHT_LETTERS else HEAVY_KEY)
    words = DegenerateWords(np.zeros(4**key + 1, np.int32), np.empty(0, np.int64), key, bases, np.zeros_like(bases))
    listed_codes, listed_positions = Buffer(np.int64), Buffer(np.int64)
    _expand_words(strands, words, size, listed_codes, listed_positions, is_vague)
    codes = listed_codes.take()
    np.bincount(codes, minlength=4**key).cumsum(out=words.offsets[1:])
    return words._replace(positions=listed_positions.take()[codes.argsort(kind="stable")])


@kernel
def _expand_words(
    strands: Strands, words: DegenerateWords, size: int, codes: Buffer, positions: Buffer, is_vague: U8
) -> None:
    expansions = temporary(np.int64, MOST_EXPANSIONS)
    for context in range(len(strands.sequences.starts) - 1):
        for start in range(strands.sequences.starts[context], context_end(strands.sequences, context) - size + 1):
            count = 1
            for at in range(start, start + size):
                count = min(count * v.count_ones(words.bases[at]), MOST_EXPANSIONS + 1)
            if count > MOST_EXPANSIONS:
                is_vague[context // 2] = 1
            elif count:
                words.seeds_at[start] = 1
                count = _expand(words.bases[start : start + words.key], expansions)
                codes.extend(expansions[:count])
                positions.grow(count)[:] = start


@inline
def _expand(letters: U8, codes: I64) -> int:
    """Write the code of each plain word that these letters match, and count them."""
    codes[0] = 0
    count = 1
    for at in range(len(letters)):
        choices = v.count_ones(letters[at])
        for number in range(count - 1, -1, -1):  # backwards, so that no code is overwritten before it is read
            prefix = codes[number]
            remaining = int(letters[at])
            for choice in range(choices):
                codes[number * choices + choice] = prefix << 2 | v.trailing_zeros(remaining)
                remaining &= remaining - 1
        count *= choices
    return count


@kernel
def find_degenerate_seeds(
    words: DegenerateWords,
    interval: tuple[int, int],
    strands: Strands,
    volume: SeededVolume,
    rules: SeedRules,
    seeds: Buffer,
) -> tuple[int, int]:
    """As `find_seeds`, for an interval of the volume."""
    subject = volume.seedable
    code = run = hits = 0
    for end in range(interval[0], interval[1] + words.key - 1):
        base = subject[end]
        code = (code << 2 | base & 3) & (1 << 2 * words.key) - 1
        run = run + 1 if base < BASES else 0
        if run < words.key:
            continue
        j = end + 1 - words.key
        for k in range(words.offsets[code], words.offsets[code + 1]):
            hits += 1
            if _begins_run(words, words.positions[k], subject, j, len(rules.word.pattern)):
                _add_seed(strands, words.positions[k], volume, j, rules, seeds)
        if len(seeds) >= rules.at_once:
            return j + 1, hits
    return interval[1], hits


@inline
def _begins_run(words: DegenerateWords, i: int, subject: U8, j: int, size: int) -> bool:
    """Whether the whole word matches and the word before it does not, which would give the same seed."""
    if words.seeds_at[i - 1] and words.bases[i - 1] >> subject[j - 1] & 1:
        return False
    for offset in range(words.key, size):  # noqa: SIM110
        if not words.bases[i + offset] >> subject[j + offset] & 1:
            return False
    return True


@inline
def _add_seed(strands: Strands, i: int, volume: SeededVolume, j: int, rules: SeedRules, seeds: Buffer) -> None:
    size = len(rules.word.pattern)
    subject = volume.sequences.residues
    right_score, right = extend_ungapped(strands, i + size, subject, j + size, 1, rules.costs)
    left_score, left = extend_ungapped(strands, i, subject, j, -1, rules.costs)
    score = size * rules.costs.reward + left_score + right_score
    if score < rules.lowest_trigger:
        return
    seed = append_seed(strands, i, volume, j, left, size + right, score, seeds)
    if not is_wanted(seed, volume, rules):
        seeds.resize(len(seeds) - 1)
