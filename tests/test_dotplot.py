"""Dot plots against comparing every pair of windows, and the three kinds of output."""

from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from salign.core.alphabet import DNA, PROTEIN, reverse_complement
from salign.core.errors import SalignWarning
from salign.core.threads import Workers
from salign.engine.dotplot import kmers, windows
from salign.engine.dotplot.options import DotOptions
from salign.engine.dotplot.plot import dot_plot
from salign.stats.matrices import load_matrix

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


def test_windows_on_both_strands(each_isa, monkeypatch):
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


def test_text(salign):
    assert salign("dotplot", "seq:AACCGATC", "seq:AACCGATC", "--word-size", 4).stdout.splitlines()[2:] == [
        "Dots:   words of 4",
        "           8",
        "       ┌───┴┐",
        "       │⠑⢄  │",
        "     8 ┤  ⡱⢎│",  # GATC is its own reverse complement
        "       └────┘",
    ]


def test_pictures(salign, tmp_path):
    from matplotlib.image import imread

    a = letters(8, 100)
    (tmp_path / "a.fa").write_text(f">gene$_$\n{DNA.decode(a)}\n")
    (tmp_path / "b.fa").write_text(f">left\n{DNA.decode(a)}\n>right\n{DNA.decode(reverse_complement(a))}\n")
    for name in ("plot.png", "plot.svg", "again.svg"):
        assert salign("dotplot", tmp_path / "a.fa", tmp_path / "b.fa", "-o", tmp_path / name) == (0, "", "")
    red, _, blue, _ = imread(tmp_path / "plot.png").transpose(2, 0, 1)
    assert np.median(np.nonzero(blue > red + 0.3)[0]) < len(red) / 2 < np.median(np.nonzero(red > blue + 0.3)[0])
    texts = {node.text for node in ElementTree.parse(tmp_path / "plot.svg").iter()}
    assert texts >= {"gene$_$ (bp)", "b.fa, 2 records (bp)", "left", "right", "inverted", "100"}
    assert (tmp_path / "plot.svg").read_bytes() == (tmp_path / "again.svg").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("seq:ACGTACGT --window 9", 2, "longer than a sequence"),
        ("seq:ACGTACGT --window 3 --stringency 4", 2, "at least the stringency"),
        ("seq:ACGTACGT --window 3 --word-size 4", 2, "--word-size cannot be used with --window"),
        ("seq:ACGTACGT --matrix PAM30", 2, "is a protein matrix"),
        ("seq:ACGTACGT -o plot.jpg", 2, "--outfmt is needed"),
        ("seq:MEEPQSLLF --strand minus", 2, "does not apply to proteins"),
        ("seq:MEEPQSLLF seq:ACGTACGT", 1, "protein and dna"),
    ],
)
def test_refusals(salign, arguments, status, cause):
    outcome = salign("dotplot", *arguments.split())
    assert outcome.status == status and cause in outcome.stderr
