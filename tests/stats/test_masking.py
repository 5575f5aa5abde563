"""SEG and DUST against NCBI's maskers and against their plain definitions."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from salign.core.alphabet import DNA, PROTEIN, reverse_complement
from salign.core.errors import UsageError
from salign.stats.masking import seg
from salign.stats.masking.dust import dust_ranges
from salign.stats.masking.seg import mask_low_complexity, seg_ranges


def covered(ranges):
    return {at for start, end in ranges for at in range(start, end)}


def patchy(random, letters, pieces, longest=40):
    """Stretches drawn from few letters or many, some of them periodic."""
    parts = []
    for _ in range(pieces):
        pool = random.choice(letters, random.choice([1, 2, 3, 5, 30, 30]))
        length = random.integers(1, longest)
        parts.append(np.resize(pool, length) if random.random() < 0.3 else random.choice(pool, length))
    return np.concatenate(parts).astype(np.uint8)


def entropy(window):
    counts = Counter(letter for letter in window if letter < 20)
    total = counts.total()
    if total < len(window) - 2:
        return math.inf
    return -sum(count / total * math.log2(count / total) for count in counts.values()) - 1e-9


def log_chance(part):
    counts = [part.count(letter) for letter in range(20)]
    factorials = [20, len(part)], [*counts, *Counter(counts).values()]
    above, below = (sum(round(1e6 * math.lgamma(k + 1)) for k in side) for side in factorials)
    return above - below - len(part) * round(1e6 * math.log(20))


def plain_seg(letters, window, trigger, extension, nested=False):
    entropies = [entropy(letters[at : at + window]) for at in range(len(letters) - window + 1)]
    found, at, resume = [], 0, 0
    while at < len(entropies):
        if entropies[at] > trigger:
            at += 1
            continue
        first = last = at
        while first > resume and entropies[first - 1] <= extension:
            first -= 1
        while last + 1 < len(entropies) and entropies[last + 1] <= extension:
            last += 1
        stop = last + window
        parts = [(a, b) for b in range(stop, first, -1) for a in range(first, b - max(1, stop - first - 50))]
        start, end = min(parts, key=lambda part: (log_chance(letters[slice(*part)]), part[0] - part[1], part[0]))
        if at + window <= start and not nested:
            left = plain_seg(letters[first:start], window, trigger, extension, nested=True)
            found += [(first + a, first + b) for a, b in left[-1:]]
        found.append((start, end))
        at = resume = min(last + 1, end)
    return found


def plain_dust(bases, level, window):
    triplets = [tuple(bases[at : at + 3]) if max(bases[at : at + 3]) < 4 else at for at in range(len(bases) - 2)]
    best, found = {}, []
    for count in range(2, window - 1):
        for first in range(len(triplets) - count + 1):
            pairs = sum(c * (c - 1) // 2 for c in Counter(triplets[first : first + count]).values())
            score = Fraction(pairs, count - 1)
            inside = max(best.get((first, count - 1), 0), best.get((first + 1, count - 1), 0))
            best[first, count] = max(score, inside)
            if 10 * score > level and score >= inside:
                found.append((first, first + count + 2))
    return found


def test_segmaskers_answer():
    letters = PROTEIN.encode("MKTAYIAKQRQISFVKSHFSRQQQQQPQQQQPPQQLEERLGLIEVQAPILSRVGDGTQDNLSGAEK" * 3)
    assert seg_ranges(letters).tolist() == [[21, 35], [87, 101], [153, 167]]


def test_the_prefilter_misses_no_trigger(each_width):
    letters, limits = patchy(np.random.default_rng(0), 23, 30), seg._Thresholds(10, 1.8, 2.1, 10, 3)
    triggers = [at for at in range(len(letters) - 9) if entropy(letters[at : at + 10]) <= 1.8]
    for resume in range(len(letters)):
        assert seg._next_trigger(letters, resume, limits) == next((at for at in triggers if at >= resume), -1)


@pytest.mark.parametrize("settings", [(12, 2.2, 2.5), (10, 1.8, 2.1), (30, 3.0, 3.3), (4, 1.0, 1.0)])
def test_seg_agrees_with_its_definition(settings):
    random = np.random.default_rng(settings[0])
    for pieces in (1, 1, 2, 3, 5, 8, 8, 8):
        letters = patchy(random, 23, pieces)
        expected = covered(plain_seg(letters.tolist(), *settings))
        assert covered(seg_ranges(letters, *settings)) == expected
        masked = np.empty_like(letters)
        assert mask_low_complexity(letters, *settings, masked) == len(expected)
        assert masked.tolist() == [PROTEIN.unknown if at in expected else code for at, code in enumerate(letters)]


def test_long_and_empty_sequences():
    assert seg_ranges(PROTEIN.encode("MKWHY" + "QQQP" * 50_000 + "CDEFG")).tolist() == [[5, 200_005]]
    assert dust_ranges(DNA.encode("GCTG" + "A" * 100_000 + "CGTC")).tolist() == [[4, 100_004]]
    assert seg_ranges(PROTEIN.encode("")).shape == dust_ranges(DNA.encode("")).shape == (0, 2)
    assert not len(seg_ranges(PROTEIN.encode("X" * 99))) and not len(dust_ranges(DNA.encode("N" * 99)))


def test_dustmaskers_answer(each_width):
    bases = DNA.encode("GATTCGCTAGCATGCACACACACACACACACAGGTCTGACCTAGTAAAAAAAGCTTGACGTTTTTTCAG")
    assert dust_ranges(bases).tolist() == [[14, 32], [45, 52]]
    assert dust_ranges(bases, linker=13).tolist() == [[14, 32], [45, 52]]
    assert dust_ranges(bases, linker=14).tolist() == [[14, 52]]


@pytest.mark.parametrize(("level", "window"), [(20, 64), (10, 32), (3, 8), (45, 100)])
def test_dust_agrees_with_its_definition_on_both_strands(level, window):
    random = np.random.default_rng(level)
    for pieces in (1, 3, 12, 12):
        bases = patchy(random, [0, 1, 2, 3] * 8 + [14], pieces)
        ranges = dust_ranges(bases, level, window)
        assert covered(ranges) == covered(plain_dust(bases.tolist(), level, window))
        assert (len(bases) - dust_ranges(reverse_complement(bases), level, window))[
            ::-1, ::-1
        ].tolist() == ranges.tolist()


def test_dust_finds_room_for_many_ranges():
    assert len(dust_ranges(DNA.encode("AAAAAAAANCCCCCCCCN" * 500), window=12)) == 1000


def test_impossible_settings_are_refused():
    letters = np.zeros(30, np.uint8)
    for masker, settings in [(seg_ranges, [1]), (seg_ranges, [12, 3, 2]), (dust_ranges, [0]), (dust_ranges, [20, 999])]:
        with pytest.raises(UsageError):
            masker(letters, *settings)
