"""The affine kernels against a plain recurrence: every kind of end, bands, declumping, widths and linear space."""

import numpy as np
import pytest
from support.recurrences import mutated, plain_score, random_pair

from salign.engine.align.affine_costs import scale_of
from salign.engine.align.batch import align_windows, best_scores
from salign.engine.align.problem import (
    A_END,
    A_START,
    B_END,
    B_START,
    FIT,
    GLOBAL,
    LOCAL,
    OVERLAP,
    SequencePair,
    shift,
    whole_pairs,
)
from salign.engine.common.cigar import DELETION, INSERTION, KIND_BITS, MATCH
from salign.stats.matrices.substitution import load_matrix, match_mismatch
from salign.stats.scoring import Scheme

BLOSUM62 = Scheme(load_matrix("BLOSUM62"), 11, 1)
BLASTN = Scheme(match_mismatch(2, -3), 5, 2)
SCHEMES = [
    BLOSUM62,
    BLASTN,
    Scheme(BLOSUM62.matrix, 9.5, 0.5),
    Scheme(BLASTN.matrix, 0, 1),
    Scheme(BLASTN.matrix, 4, 0),
    Scheme(load_matrix("HOXD70"), 400, 30),
]
NONE_USED = np.empty(0, np.int32)
ENDLESS = 10**9  # an X-drop that drops nothing, and so forces the route that large pairs take


def checked(a, b, scheme, free, band=None, drop=None, used_pairs=NONE_USED, windows=None):
    """Align, check that the path is permitted and has its score, and return the score and the pairs."""
    windows = whole_pairs(len(a), len(b), free, band) if windows is None else windows
    (path,), cigars = align_windows(SequencePair(a, b, used_pairs), windows, scheme, free, drop)
    lengths, kinds = np.divmod(cigars[path["cigar_start"] : path["cigar_end"]], 1 << KIND_BITS)
    assert lengths.all() and np.diff(kinds).all()
    steps = kinds.repeat(lengths)
    i = path["a_start"] + np.cumsum(np.r_[0, steps != DELETION])
    j = path["b_start"] + np.cumsum(np.r_[0, steps != INSERTION])
    assert (i[-1], j[-1]) == (path["a_end"], path["b_end"])
    if len(steps):
        assert windows["low"][0] <= (j - i).min() and (j - i).max() <= windows["high"][0]
    if free != LOCAL:
        assert not (i[0] and j[0]) and (free & A_START or not i[0]) and (free & B_START or not j[0])
    if free != LOCAL and drop in (None, ENDLESS):
        left_a, left_b = len(a) - i[-1], len(b) - j[-1]
        assert not (left_a and left_b) and (free & A_END or not left_a) and (free & B_END or not left_b)
    i, j = i[:-1][steps == MATCH], j[:-1][steps == MATCH]
    opens = ((steps != MATCH) & (steps != np.r_[MATCH, steps[:-1]])).sum()
    score = scheme.matrix.scores[a[i], b[j]].sum() - opens * scheme.gap_open - (len(steps) - len(i)) * scheme.gap_extend
    assert score == path["score"] / scale_of(scheme.gap_open, scheme.gap_extend)
    return score, set(zip(i.tolist(), j.tolist(), strict=True))


def end_to_end(firsts, seconds, free=LOCAL, band=None):
    """The letters, and a window for each first with its second. A lone first meets all."""
    a_lengths, b_lengths = (np.array([len(each) for each in side]) for side in (firsts, seconds))
    windows = whole_pairs(a_lengths, b_lengths, free, band)
    shift(windows, a_lengths.cumsum() - a_lengths, b_lengths.cumsum() - b_lengths)
    return SequencePair(np.concatenate(firsts), np.concatenate(seconds)), windows


def scores_of(firsts, seconds, scheme, free=LOCAL, band=None):
    return best_scores(*end_to_end(firsts, seconds, free, band), scheme, free)


def compare_with_plain(seed, cases, schemes):
    rng = np.random.default_rng(seed)
    for _ in range(cases):
        scheme = schemes[rng.integers(len(schemes))]
        a, b = random_pair(rng, scheme.matrix.alphabet.standard, rng.choice([4, 40, 110]))
        free = int(rng.choice([LOCAL, GLOBAL, rng.integers(16)]))
        band = [None, 0, 3, 40][rng.integers(4)]
        (window,) = whole_pairs(len(a), len(b), free, band)
        expected = plain_score(a, b, scheme, free, window["low"], window["high"])
        assert checked(a, b, scheme, free, band)[0] == expected
        assert checked(a, b, scheme, free, band, ENDLESS)[0] == expected


def test_every_kind_of_end_and_band():
    compare_with_plain(1, 400, SCHEMES)


def test_each_instruction_set(each_width):
    rng = np.random.default_rng(2)
    pairs = [random_pair(rng, 20, 90) for _ in range(20)]
    for free, band in ((LOCAL, None), (GLOBAL, 5)):
        windows = [whole_pairs(len(a), len(b), free, band)[0] for a, b in pairs]
        expected = [
            plain_score(*pair, BLOSUM62, free, w["low"], w["high"]) for pair, w in zip(pairs, windows, strict=True)
        ]
        assert scores_of(*zip(*pairs, strict=True), BLOSUM62, free, band).tolist() == expected


@pytest.mark.parametrize("scheme", SCHEMES[:2] + SCHEMES[3:5])
def test_a_batch_starts_in_bytes_and_widens_to_the_same_paths(scheme):
    rng = np.random.default_rng(10)
    size = scheme.matrix.alphabet.standard
    a = rng.integers(0, size, 700, np.uint8)
    flanks = [rng.integers(0, size, rng.integers(1200), np.uint8) for _ in range(300)]
    others = [np.r_[flank, mutated(rng, a[: k // 2], size, 0.1, 30), flank[:9]] for k, flank in enumerate(flanks)]
    pair, windows = end_to_end([a], others)
    paths = align_windows(pair, windows, scheme, LOCAL, mostly_unrelated=True)
    table = paths.table
    assert scheme.gap_open * scheme.gap_extend == 0 or table["score"].min() < 100 < 127 < table["score"].max()
    assert (scores_of([a], others, scheme) == table["score"]).all()
    for k, path in enumerate(table):
        (alone,), its_cigar = align_windows(pair, windows[k : k + 1], scheme, LOCAL)
        assert alone.item()[:7] == path.item()[:7]
        assert its_cigar.tolist() == paths.cigar(path).tolist()


def test_a_local_band_may_lie_anywhere():
    rng = np.random.default_rng(3)
    for _ in range(100):
        a, b = random_pair(rng, 4, 70)
        windows = whole_pairs(len(a), len(b), LOCAL)
        low = int(rng.integers(-90, 90))
        windows["low"], windows["high"] = low, low + 16
        assert checked(a, b, BLASTN, LOCAL, windows=windows)[0] == plain_score(a, b, BLASTN, LOCAL, low, low + 16)


@pytest.mark.parametrize("drop", [None, ENDLESS])
def test_used_pairs_are_avoided(drop):
    rng = np.random.default_rng(4)
    for _ in range(30):
        a, b = random_pair(rng, 4, 70)
        band = [None, 9][rng.integers(2)]
        (window,) = whole_pairs(len(a), len(b), LOCAL, band)
        used, used_pairs = set(), np.full((len(a), 4), -1, np.int32)
        for turn in range(4):
            score, pairs = checked(a, b, BLASTN, LOCAL, band, drop, used_pairs)
            assert score == plain_score(a, b, BLASTN, LOCAL, window["low"], window["high"], used)
            assert not pairs & used
            used |= pairs
            for i, j in pairs:
                used_pairs[i, turn] = j


@pytest.mark.parametrize("limit", [127, 255, 32_767, 65_535, 2**31 - 1])
@pytest.mark.parametrize("free", [LOCAL, GLOBAL, OVERLAP])
def test_scores_on_either_side_of_a_limit(limit, free):
    reward = max(1, min(10_000, limit // 300))
    scheme = Scheme(match_mismatch(reward, -reward), reward, reward)
    letters = np.random.default_rng(5).integers(0, 4, limit // reward + 2, np.uint8)
    lengths = (
        range(max(1, len(letters) - 80), len(letters) + 1) if limit < 1 << 20 else [len(letters) - 2, len(letters)]
    )
    for length in lengths:
        assert checked(letters[:length], letters[:length], scheme, free, 8)[0] == length * reward
        if free == GLOBAL:
            assert checked(letters[:length] & 0, letters[:length] | 2, scheme, free, 8)[0] == -length * reward


@pytest.mark.parametrize("free", [GLOBAL, LOCAL, FIT, OVERLAP])
def test_linear_space_finds_the_best_score(free):
    rng = np.random.default_rng(6)
    for scheme in SCHEMES:
        size = scheme.matrix.alphabet.standard
        a = rng.integers(0, size, 7000, np.uint8)
        b = mutated(rng, a, size, 0.3, 20)
        for other in (b, np.r_[b[:2000], b[5000:]], np.r_[b[:900], b[::-1], b[900:]], b[::-1].copy()):
            assert checked(a, other, scheme, free)[0] == scores_of([a], [other], scheme, free)[0]


def test_a_long_sequence_against_a_few_letters():
    rng = np.random.default_rng(7)
    long = rng.integers(0, 4, 600_000, np.uint8)
    for short in (long[:0], long[:1], long[400_000:400_030]):
        for a, b in ((long, short), (short, long)):
            assert checked(a, b, BLASTN, GLOBAL)[0] == scores_of([a], [b], BLASTN, GLOBAL)[0]


def test_x_drop_crosses_only_what_it_can_afford():
    rng = np.random.default_rng(8)
    first, second = rng.integers(2, 4, 100, np.uint8), rng.integers(2, 4, 300, np.uint8)
    a, b = (np.r_[first, np.full(10, letter, np.uint8), second] for letter in (0, 1))
    for free in (LOCAL, GLOBAL):
        assert checked(a, b, BLASTN, free, drop=29)[0] == 200
        assert checked(a, b, BLASTN, free, drop=30)[0] == 200 - 30 + 600


def test_x_drop_never_beats_the_optimum():
    rng = np.random.default_rng(9)
    for _ in range(200):
        a, b = random_pair(rng, 4, 150)
        scheme, drop = SCHEMES[rng.choice([1, 3, 4])], int(rng.integers(40))
        assert checked(a, b, scheme, LOCAL, drop=drop)[0] <= checked(a, b, scheme, LOCAL)[0]
        checked(a, b, scheme, int(rng.integers(16)), drop=drop)
