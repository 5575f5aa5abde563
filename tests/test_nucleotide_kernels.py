"""The vector kernels of nucleotide search against plain recurrences, with each instruction set."""

import numpy as np
import pytest
from Bio.Align import PairwiseAligner

from salign.core.alphabet import BOUNDARY, DNA
from salign.db.sequence_set import MARGIN
from salign.db.volume import pack_bases
from salign.engine.align.simd_local import SATURATED
from salign.engine.options import SearchOptions
from salign.engine.search.nucleotide.bounds import band_rules, bound_in_bands
from salign.engine.search.nucleotide.partners import keep_partnered
from salign.engine.search.nucleotide.settings import Settings
from salign.engine.search.nucleotide.sieve import make_sieve, sift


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
    sieve, definite = make_sieve(settings, 28), np.empty(0, np.uint8)
    count = sift(i, j, len(i) - 40, pack_bases(ours), pack_bases(theirs), 11, 11, sieve, definite, i)
    assert {a for a in wanted if a < i[-40]} <= set(i[:count].tolist()) and 30 < count < 2 * len(wanted)


def test_two_hit_filter_keeps_every_partnered_hit_and_little_else(each_isa):
    rng = np.random.default_rng(3)
    ordered = np.sort(rng.integers(2**18 - 4000, 2**18 + 4000, 6000))
    others = rng.integers(0, 10**6, 6000)
    for k in rng.integers(0, 5950, 400):
        later = k + rng.integers(1, 50)
        others[later] = others[k] + ordered[later] - ordered[k]
    hits = set(zip(ordered.tolist(), others.tolist(), strict=True))
    partnered = {
        (i, j) for i, j in hits if any((i + d, j + d) in hits or (i - d, j - d) in hits for d in range(18, 41))
    }
    at_edges = {(i, j) for i, j in hits if i - ordered[0] <= 40 or ordered[-1] - i <= 40}
    i, j = (np.pad(side, (0, 64)).astype(np.uint32) for side in (ordered, others))
    count = keep_partnered(i, j, 6000, 18, 40)
    assert partnered | at_edges <= set(zip(i[:count].tolist(), j[:count].tolist(), strict=True))
    assert len(partnered) > 200 and count < len(partnered) + 200 and (np.diff(i[:count].astype(int)) >= 0).all()


def test_band_bounds_are_close_above_the_score(each_isa):
    rng, settings = np.random.default_rng(2), Settings(SearchOptions(), "megablast")
    query = rng.integers(0, 4, 701, np.uint8)
    copies = [np.where(rng.random(701) < share, rng.integers(0, 4, 701), query) for share in np.linspace(0, 0.3, 70)]
    copies = [np.delete(copy, rng.integers(0, 701, 6)).astype(np.uint8) for copy in copies]
    margin = np.full(MARGIN, BOUNDARY, np.uint8)
    subject = np.concatenate([margin, *(part for copy in copies for part in (copy, margin))])
    firsts = np.cumsum([MARGIN] + [len(copy) + MARGIN for copy in copies[:-1]]) - 70
    bounds = np.empty(70, np.int64)
    bound_in_bands(query, subject, firsts, np.full(70, 140), band_rules(settings), bounds)
    aligner = PairwiseAligner(mode="local", match_score=2, mismatch_score=-4, gap_score=-5)
    slack = bounds - [aligner.score(DNA.decode(query), DNA.decode(copy)) for copy in copies]
    assert slack.min() >= 0 and slack.max() <= 25


@pytest.mark.parametrize("spacing", [1, 2, 3, 12])
def test_a_subject_whose_alignment_can_leave_the_band_has_no_bound(each_isa, spacing):
    """With a gap after every second letter or less often, 80 gaps cost less than the X-drop. With more they do not."""
    rng, rules = np.random.default_rng(spacing), band_rules(Settings(SearchOptions(), "megablast"))
    query, gaps = rng.integers(0, 4, 1600, np.uint8), 300 + spacing * np.arange(80)
    longer = np.insert(query, gaps, (query[gaps] + 1) % 4)
    shorter = np.delete(query, gaps + np.arange(80))
    margin = np.full(MARGIN, BOUNDARY, np.uint8)
    for copy in (longer, shorter):
        for seed_diagonal in (0, len(copy) - len(query)):  # before the gaps, and after them
            bounds, firsts = np.empty(1, np.int64), np.array([MARGIN + seed_diagonal - 65])
            bound_in_bands(query, np.concatenate([margin, copy, margin]), firsts, np.array([130]), rules, bounds)
            assert (bounds[0] == SATURATED) == (spacing > 1)
