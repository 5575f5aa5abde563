"""Minimizers and spaced seeds against their definitions."""

import numpy as np
import pytest
from Bio import SeqIO

from salign.core.alphabet import BOUNDARY, DNA
from salign.core.threads import Workers
from salign.db.reading.sequences import read_batches
from salign.db.sequence_set import MARGIN
from salign.engine.common.whole_input import WholeInput
from salign.engine.genome import lookup, seeds


def test_minimizers_are_the_lowest_words_of_their_windows(sample_data, each_width):
    ecoli = SeqIO.to_dict(SeqIO.parse(sample_data / "genome.fa", "fasta"))["ecoli_thr"].seq
    letters = WholeInput(read_batches([f"seq:{ecoli[:500]}NN{ecoli[500:900]}"]), DNA).residues[MARGIN - 18 :]
    codes, positions, hashes, lows = np.zeros((4, 1000), np.uint32)
    seeds._hash_kmers(letters, 930 + 2 * (seeds.WINDOW - 1), 15, hashes)
    count = seeds._choose_minimizers(hashes, 930, lows, codes, positions)
    words = [letters[at : at + 15] for at in range(930 + 2 * (seeds.WINDOW - 1))]
    assert [value != seeds.NO_KMER for value in hashes[: len(words)]] == [word.max() < 4 for word in words]
    lowest = {at + int(hashes[at : at + seeds.WINDOW].argmin()) for at in range(len(words) - seeds.WINDOW + 1)}
    expected = sorted(at - seeds.WINDOW + 1 for at in lowest if hashes[at] != seeds.NO_KMER)
    assert positions[:count].tolist() == expected
    assert count / 870 == pytest.approx(2 / (seeds.WINDOW + 1), rel=0.15)


@pytest.mark.parametrize("pattern", [*seeds.SPACED_SEEDS.values()][:3])
def test_spaced_seeds_find_each_word_and_its_transitions_once(monkeypatch, pattern):
    monkeypatch.setattr(seeds, "SPACED_SEEDS", {1 << 32: pattern})
    rng = np.random.default_rng(5)
    unit, margin = rng.integers(0, 4, 60), np.full(MARGIN, BOUNDARY)
    copies = [unit ^ rng.choice([0, 2, 1], 60, p=[0.93, 0.06, 0.01]) for _ in range(120)]
    reference = np.concatenate([margin, *copies, margin]).astype(np.uint8)
    spaced = seeds.SpacedSeeds(len(reference))
    with Workers(2) as workers:
        index, common = spaced.index(reference, workers)
    codes, positions = spaced.kmers(reference, 0, len(reference) - MARGIN)
    distinct, which, counts = np.unique(codes, return_inverse=True, return_counts=True)
    assert sorted(common.codes) == distinct[counts > 50].tolist()
    rare, flips = counts[which] <= 50, [0, *(2 << 2 * letter for letter in range(pattern.count("1")))]
    expected = [
        (int(positions[word]), position)
        for word in range(lookup.GROUP)
        for position in positions[rare & np.isin(codes ^ codes[word], flips)].tolist()
    ]
    hits = np.empty((2, lookup.GROUP * index.max_hits), np.uint32)
    count = lookup.look_up(index, (codes, positions), 0, lookup.SeedHits(*hits))
    assert sorted(map(tuple, hits.T[:count].tolist())) == expected and len(expected) > 2000 and not rare.all()
