"""From a word hit to an ungapped alignment. This step is exact, so the way in which hits were found plays no part."""

from typing import Any, NamedTuple

from ....core.alphabet import BOUNDARY, CODES
from ....core.arrays import I32, I64, U8, U32, record
from ....core.jit import vector as v
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import SPACER, sequence_of
from .compare import run_length
from .strands import BARRED, BASES, WALL, Strands

TRANSITION = 2  # the codes of A and G, and of C and T, differ by this bit
QUERY_SHIFT = 33

# Positions are in the arrays of the strands and of the volume.
SEGMENT = record(
    "pair",  # query << QUERY_SHIFT | subject's number in its volume << 1 | 1 for the minus strand
    "query_end",
    "subject_end",
    "length",
    "score",
    "seed",  # where its word begins in the query
)


class Subjects(NamedTuple):
    residues: U8
    seedable: U8  # the residues, with BOUNDARY where they are masked
    packed: U8
    starts: I64
    blocks: U32


class Bounds(NamedTuple):
    """Of one strand and one subject."""

    query_start: int
    query_end: int
    subject_start: int
    subject_end: int


class SeedRules(NamedTuple):
    pattern: U8
    by_runs: bool
    transition: bool
    window: int
    reward: int
    penalty: int
    drop: int
    trigger: int  # the lowest of any query
    scores: I32


@inline
def strand_of(pair: int) -> int:
    return (pair >> QUERY_SHIFT) << 1 | pair & 1


@inline
def subject_of(pair: int) -> int:
    return (pair >> 1) & 0xFFFFFFFF


@inline
def pair_of(strand: int, subject: int) -> int:
    return (strand >> 1) << QUERY_SHIFT | subject << 1 | strand & 1


@inline
def bounds_of(strands: Strands, subjects: Subjects, pair: int) -> Bounds:
    strand, subject = strand_of(pair), subject_of(pair)
    query_end, subject_end = strands.starts[strand + 1] - SPACER, subjects.starts[subject + 1] - SPACER
    return Bounds(strands.starts[strand], query_end, subjects.starts[subject], subject_end)


@inline
def follow_hit(
    strands: Strands, subjects: Subjects, rules: SeedRules, i: int, j: int, period: int, segment: Any
) -> bool:
    """Fill the segment and return True if the hit is a seed whose extension reaches its query's trigger.

    A run of identities is hit once in every `period` letters. Its first hit stands for it, and moves to its start.
    """
    span = len(rules.pattern)
    if rules.by_runs:
        before = run_length(strands.seedable, i, subjects.seedable, j, -1, period)
        if before >= period or before + run_length(strands.seedable, i, subjects.seedable, j, 1, span) < span:
            return False
        i, j = i - before, j - before
    score = span * rules.reward
    if not rules.by_runs:
        for offset in range(span):
            score -= (strands.probe[i + offset] != subjects.residues[j + offset]) * (rules.reward + rules.penalty)
    right_score, right = _extend(strands, i + span, subjects.residues, j + span, 1, rules)
    left_score, left = _extend(strands, i, subjects.residues, j, -1, rules)
    score, right = left_score + score + right_score, span + right
    if score < rules.trigger:
        return False
    strand = sequence_of(strands.starts, strands.blocks, i)
    segment.pair = pair_of(strand, sequence_of(subjects.starts, subjects.blocks, j))
    segment.query_end, segment.subject_end, segment.length = i + right, j + right, left + right
    segment.score, segment.seed = score, i
    if segment.score < strands.queries[strand >> 1].trigger:
        return False
    if rules.by_runs and not rules.window:
        return True
    return _is_seed(strands.seedable, i, subjects.seedable, j, bounds_of(strands, subjects, segment.pair), rules)


@inline
def _extend(strands: Strands, i: int, subject: U8, j: int, step: int, rules: SeedRules) -> tuple[int, int]:
    """X-drop extension from the point before query letter i, a mismatch at a time: the best score and its length.

    The query's ambiguity codes have their own scores. The subject's count as mismatches, as they mostly do in BLAST,
    which holds a random base in their place at this stage.
    """
    probe = strands.probe
    lanes = v.lanes(probe)
    best = best_length = done = lost = 0
    while True:
        if step > 0:
            ours, theirs = v.load(probe, i + done), v.load(subject, j + done)
        else:
            ours, theirs = v.reverse(v.load(probe, i - done - lanes)), v.reverse(v.load(subject, j - done - lanes))
        differences, room = v.bits(ours != theirs), v.trailing_zeros(v.bits((ours == WALL) | (theirs == BOUNDARY)))
        ambiguous = v.bits((ours == BARRED) & (theirs < BASES))
        while differences:
            lane = v.trailing_zeros(differences)
            score = (done + lane) * rules.reward - lost
            best_length = done + lane if score > best else best_length
            best = max(best, score)
            penalty = rules.penalty
            if ambiguous >> lane & 1:
                offset = done + lane if step > 0 else -1 - done - lane
                penalty = -rules.scores[strands.bases[i + offset] * CODES + subject[j + offset]]
            if (lane == room) | (best - score + penalty > rules.drop):
                return best, best_length
            differences &= differences - 1
            lost += rules.reward + penalty
        done += lanes


@kernel
def _is_seed(seedable: U8, i: int, subject: U8, j: int, bounds: Bounds, rules: SeedRules) -> bool:
    """Whether the word matches here, and with a window also somewhere clear of it on the same diagonal."""
    span = len(rules.pattern)
    earliest = max(-rules.window, bounds.query_start - i, bounds.subject_start - j)
    latest = min(rules.window, bounds.query_end - span - i, bounds.subject_end - span - j)
    if rules.window and not (
        _any_word(seedable, i, subject, j, span, latest, rules)
        or _any_word(seedable, i, subject, j, earliest, -span, rules)
    ):
        return False
    return _any_word(seedable, i, subject, j, 0, min(latest, 0), rules)


@kernel
def _any_word(seedable: U8, i: int, subject: U8, j: int, first: int, last: int, rules: SeedRules) -> bool:
    """Whether a word matches at some shift from `first` to `last`. Each shift is a bit, so many are tried at once."""
    at_once = 65 - len(rules.pattern)
    for shift in range(first, last + 1, at_once):
        usable = same = near = 0
        for lane in range(0, 64, v.lanes(subject)):
            ours, theirs = v.load(seedable, i + shift + lane), v.load(subject, j + shift + lane)
            usable |= v.bits((ours < BASES) & (theirs != BOUNDARY)) << lane
            same |= v.bits(ours == theirs) << lane
            near |= v.bits(ours ^ theirs == TRANSITION) << lane
        perfect, flawed, allowed = -1, 0, v.shift_right(-1, 64 - min(at_once, last + 1 - shift))
        for offset in range(len(rules.pattern)):
            allowed &= usable >> offset
            if rules.pattern[offset]:
                flawed = flawed & (same >> offset) | perfect & (near >> offset)
                perfect &= same >> offset
        if allowed & (perfect | flawed if rules.transition else perfect):
            return True
    return False
