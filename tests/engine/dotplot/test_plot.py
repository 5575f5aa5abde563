"""Dot plots against comparing every pair of windows."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from salign.core.alphabet import DNA, PROTEIN, reverse_complement
from salign.core.errors import SalignWarning
from salign.core.threads import Workers
from salign.engine.dotplot import kmers, windows
from salign.engine.dotplot.options import DotOptions
from salign.engine.dotplot.plot import dot_plot
from salign.stats.matrices.substitution import load_matrix

IDENTITY = np.diag(np.arange(32) < 4).astype(int)


def plot(a, b, alphabet=DNA, cells=10**6, **options):
    with Workers(2) as workers:
        return dot_plot(a, b, alphabet, DotOptions(**options), cells, cells, workers)


def plain(a, b, scores, size, least):
    totals = scores[sliding_window_view(a, size)[None], sliding_window_view(b, size)[:, None]].sum(2)
    counts = np.zeros((len(b), len(a)))
    for along in range(size):
        counts[along : along + totals.shape[0], along : along + totals.shape[1]] += totals >= least
    return counts


def letters(seed, length, codes=(0, 1, 2, 3)):
    return np.random.default_rng(seed).choice(codes, length).astype(np.uint8)


def test_windows_on_both_strands(each_width, monkeypatch):
    monkeypatch.setattr(windows, "CELLS_PER_CALL", 4000)
    a, b = letters(1, 150, [0, 1, 2, 3] * 5 + [14]), letters(2, 97)
    found = plot(a, b, window=15, stringency=8)
    assert found.forward.any() and np.array_equal(found.forward, plain(a, b, IDENTITY, 15, 8))
    assert np.array_equal(found.inverted[::-1], plain(a, reverse_complement(b), IDENTITY, 15, 8))


@pytest.mark.parametrize(("name", "size", "least"), [("BLOSUM62", 7, 6), ("PAM250", 1, 2), ("HOXD70", 400, 33_000)])
def test_windows_scored_by_a_matrix(name, size, least):
    matrix = load_matrix(name)
    a = letters(3, size + 40, range(4 if matrix.alphabet is DNA else 27))
    found = plot(a, a[9:], matrix.alphabet, matrix=name, window=size, min_score=least).forward
    assert found.any() and np.array_equal(found, plain(a, a[9:], matrix.scores, size, least))


@pytest.mark.parametrize("size", [2, 4, 40])
def test_words(monkeypatch, size):
    monkeypatch.setattr(kmers, "CHUNK", 50)
    a = letters(4, 300, [0, 1, 2, 3] * 25 + [14])
    b = np.concatenate([a[100:220], reverse_complement(a[:120])])
    found = plot(a, b, word_size=size)
    assert found.forward.any() and np.array_equal(found.forward, plain(a, b, IDENTITY, size, size))
    assert np.array_equal(found.inverted[::-1], plain(a, reverse_complement(b), IDENTITY, size, size))
    assert not plot(a, b, word_size=size, strand="plus").inverted.any()
    assert not plot(a, b, word_size=size, strand="minus").forward.any()


def test_long_sequences_show_an_inversion_and_a_satellite(monkeypatch):
    monkeypatch.setattr(kmers, "MAX_INDEXED", 30_000)
    a = np.concatenate([letters(5, 80_000), np.resize(DNA.encode("AATGG"), 20_000)])
    b = np.concatenate([a[:20_000], reverse_complement(a[20_000:50_000]), a[50_000:]])
    with pytest.warns(SalignWarning, match="one word in 4 is indexed"):
        found = plot(a, b, cells=10)
    forward, inverted = np.diag([1, 1, 0, 0, 0, 1, 1, 1, 1, 1]), np.zeros((10, 10))
    forward[8:, 8:] = inverted[[2, 3, 4], [4, 3, 2]] = 1
    assert found.method.startswith("words")
    assert np.array_equal(found.forward > 0.9, forward) and np.array_equal(found.inverted > 0.9, inverted)


@pytest.mark.parametrize("length", [5, 100, 3000])
@pytest.mark.parametrize("alphabet", [DNA, PROTEIN])
def test_defaults_show_identity_and_little_noise(alphabet, length):
    a, b = (letters(seed, length, range(alphabet.standard)) for seed in (6, 7))
    assert plot(a, a, alphabet, 100).forward.diagonal().all()
    assert length < 100 or (plot(a, b, alphabet, 100).forward > 0).mean() < 0.02
