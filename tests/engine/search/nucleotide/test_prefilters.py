"""The prefilters of nucleotide search against plain recurrences, with each instruction set."""

import numpy as np

from salign.db.volume import pack_bases
from salign.engine.options import SearchOptions
from salign.engine.search.nucleotide.posting_lists import WordHits
from salign.engine.search.nucleotide.settings import NucleotideSettings
from salign.engine.search.nucleotide.two_hit import keep_partnered
from salign.engine.search.nucleotide.ungapped_prefilter import PackedSides, flank_scores, keep_promising


def ungapped_gain(same, drop):
    best = total = 0
    for identity in same:
        total += 2 if identity else -3
        best = max(best, total)
        if best - total > drop:
            break
    return best


def test_ungapped_prefilter_keeps_what_would_succeed_and_little_else(each_isa):
    rng, settings = np.random.default_rng(1), NucleotideSettings(SearchOptions(), "blastn")
    ours, theirs = rng.integers(0, 4, (2, 100_000), np.uint8)
    i, j = np.arange(200, 99_000, 101, np.uint32), np.arange(200, 99_000, 101, np.uint32) + 3
    wanted = set()
    for a, b in zip(i.tolist(), j.tolist(), strict=True):
        theirs[b : b + 11] = ours[a : a + 11]
    for a, b in zip(i.tolist(), j.tolist(), strict=True):
        same = ours[a - 100 : a + 111] == theirs[b - 100 : b + 111]
        if 22 + sum(ungapped_gain(side, settings.ungapped_drop) for side in (same[99::-1], same[111:])) >= 28:
            wanted.add(a)
    packed = PackedSides(pack_bases(ours), pack_bases(theirs), np.empty(0, np.uint8), True)
    count = keep_promising(WordHits(i, j), len(i) - 40, packed, 11, 11, flank_scores(settings, 28))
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
    count = keep_partnered(WordHits(i, j), 6000, 18, 40)
    assert partnered | at_edges <= set(zip(i[:count].tolist(), j[:count].tolist(), strict=True))
    assert len(partnered) > 200 and count < len(partnered) + 200 and (np.diff(i[:count].astype(int)) >= 0).all()
