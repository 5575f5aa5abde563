import random

import numpy as np
from matplotlib.image import imread
from support.sequences import random_sequence, reverse_complement, write_fasta


def test_a_draft_is_laid_out_along_the_reference(salign, tmp_path):
    rng = random.Random(3)
    genome = random_sequence(rng, 30_000)
    contigs = {
        "plasmid": random_sequence(rng, 3_000),
        "third": reverse_complement(genome[18_000:]),
        "first": genome[:8_000],
        "second": reverse_complement(genome[8_000:18_000]),
    }
    inputs = write_fasta(tmp_path / "ref.fa", {"ref": genome}), write_fasta(tmp_path / "draft.fa", contigs)
    for name in ("plot.svg", "plot.png"):
        assert salign("genome", *inputs, "--plot", tmp_path / name).status == 0

    text = (tmp_path / "plot.svg").read_text("utf-8")
    places = [text.index(f">{label}<") for label in ("first", "second (−)", "third (−)", "plasmid")]
    assert places == sorted(places)
    red, _, blue, _ = imread(tmp_path / "plot.png")[:1200].transpose(2, 0, 1)  # without the legend
    assert not (red > blue + 0.3).any()
    assert np.corrcoef(np.nonzero(blue > red + 0.2))[0, 1] > 0.999
