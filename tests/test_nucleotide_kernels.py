"""The vector kernels of nucleotide search against plain recurrences, with each instruction set."""

import numpy as np
from Bio.Align import PairwiseAligner

from salign.core.alphabet import BOUNDARY, DNA
from salign.db.volume import MARGIN, pack_bases
from salign.engine.extend.lanes import byte_costs
from salign.engine.nucleotide.lanes import band_room, bound_in_bands
from salign.engine.nucleotide.settings import Settings
from salign.engine.nucleotide.sieve import make_sieve, sift
from salign.engine.options import SearchOptions


def ungapped_gain(same, drop):
    best = total = 0
    for identity in same:
        total += 2 if identity else -3
        best = max(best, total)
        if best - total > drop:
            break
    return best


def test_sieve_keeps_what_would_succeed_and_little_else(each_isa):
    rng, settings = np.random.default_rng(1), Settings(SearchOptions(), "blastn")
    ours, theirs = rng.integers(0, 4, (2, 100_000), np.uint8)
    i, j = np.arange(200, 99_000, 101, np.uint32), np.arange(200, 99_000, 101, np.uint32) + 3
    wanted = set()
    for a, b in zip(i.tolist(), j.tolist(), strict=True):
        theirs[b : b + 11] = ours[a : a + 11]
    for a, b in zip(i.tolist(), j.tolist(), strict=True):
        same = ours[a - 100 : a + 111] == theirs[b - 100 : b + 111]
        if 22 + sum(ungapped_gain(side, settings.ungapped_drop) for side in (same[99::-1], same[111:])) >= 28:
            wanted.add(a)
    count = sift(i, j, len(i) - 40, pack_bases(ours), pack_bases(theirs), 11, 11, make_sieve(settings, 28))
    assert {a for a in wanted if a < i[-40]} <= set(i[:count].tolist()) and 30 < count < 2 * len(wanted)


def test_band_bounds_are_close_above_the_score(each_isa):
    rng, settings = np.random.default_rng(2), Settings(SearchOptions(), "megablast")
    query = rng.integers(0, 4, 701, np.uint8)
    copies = [np.where(rng.random(701) < share, rng.integers(0, 4, 701), query) for share in np.linspace(0, 0.3, 70)]
    copies = [np.delete(copy, rng.integers(0, 701, 6)).astype(np.uint8) for copy in copies]
    margin = np.full(MARGIN, BOUNDARY, np.uint8)
    subject = np.concatenate([margin, *(part for copy in copies for part in (copy, margin))])
    firsts = np.cumsum([MARGIN] + [len(copy) + MARGIN for copy in copies[:-1]]) - 15
    bounds, halves = np.empty(70, np.int64), byte_costs(2 * settings.matrix.scores, 0, 5)
    bound_in_bands(query, subject, firsts, np.full(70, 30), halves, np.empty(band_room(701, 30), np.uint8), bounds)
    aligner = PairwiseAligner(mode="local", match_score=2, mismatch_score=-4, gap_score=-5)
    slack = bounds - [aligner.score(DNA.decode(query), DNA.decode(copy)) for copy in copies]
    assert slack.min() >= 0 and slack.max() <= 25
