"""salign dotplot: the three kinds of output, and refusals."""

from xml.etree import ElementTree

import numpy as np
import pytest

from salign.core.alphabet import DNA, reverse_complement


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

    a = np.random.default_rng(8).choice(4, 100).astype(np.uint8)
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
