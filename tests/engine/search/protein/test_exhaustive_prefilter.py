"""The prefilters that score every subject, and the exact search that rests on them."""

import numpy as np
import pytest
from support.protein import (
    BLOSUM62,
    broken_family,
    random_protein,
    smith_waterman,
)
from support.sequences import (
    read_fasta,
)

from salign.engine.search.protein import prefilters
from salign.engine.seed.candidates import CANDIDATE


def everything(chunks, intervals):
    """Each chunk with each subject, as candidates."""
    return np.array([(*chunk, *interval) for chunk in chunks.tolist() for interval in intervals.tolist()], CANDIDATE)


@pytest.mark.parametrize("program", ["blastp", "blastx", "tblastn"])
@pytest.mark.parametrize("flags", ["", "--algorithm blast"])
def test_the_prefilters_lose_no_row(salign, tmp_path, monkeypatch, program, flags):
    def gapless(self, chunks, subjects):
        return everything(chunks, subjects.contexts)

    def exhaustive(self, chunks, subjects):
        return everything(chunks, subjects.chunks), prefilters.NO_CANDIDATES

    query, subjects = broken_family(tmp_path, program)
    command = ("search", "-q", query, "-d", subjects, "--evalue", 1e-3, "--mask", "hard", *flags.split())
    monkeypatch.setattr(prefilters, "ALIGNED_EVALUE", -1)  # no Smith-Waterman seeds, which add rows
    expected = salign(*command).rows
    monkeypatch.setattr(prefilters.Prefilters, "gapless", gapless)
    monkeypatch.setattr(prefilters.Prefilters, "exhaustive", exhaustive)
    assert salign(*command).rows == expected != []


def test_exact_gives_the_rows_of_aligning_every_subject(salign, tmp_path, monkeypatch):
    def exhaustive(self, chunks, subjects):
        return everything(chunks, subjects.chunks), everything(chunks, subjects.chunks)

    query, subjects = broken_family(tmp_path, "blastp")
    command = ("search", "-q", query, "-d", subjects, "--evalue", 1e-3, "--mask", "hard", "--sensitivity", "exact")
    expected = salign(*command).rows
    monkeypatch.setattr(prefilters.Prefilters, "exhaustive", exhaustive)
    assert salign(*command).rows == expected != []


def test_exact_finds_every_significant_smith_waterman_score(search, sample_data):
    name, query = list(read_fasta(sample_data / "protein_queries.fa").items())[2]
    rows = search("blastp", "--sensitivity", "exact", "--evalue", "1500", query=f"seq:{query}")
    ours = {row[1]: int(row[12]) for row in reversed(rows)}
    subjects = read_fasta(sample_data / "proteins.fa")
    optimal = {name: smith_waterman(query, letters) for name, letters in subjects.items() if "X" not in letters}
    assert len(ours) > 100 and ours[name] == optimal[name]
    assert all(ours[name] == score for name, score in optimal.items() if name in ours or score >= 45)


def test_exact_crosses_a_gap_too_long_for_an_xdrop(search):
    left, insert, right = (random_protein(seed, 150) for seed in (11, 12, 13))
    score = sum(BLOSUM62[letter, letter] for letter in left + right) - 11 - 150
    rows = search("blastp", "--sensitivity", "exact", query=f"seq:{left}{right}", db=f"seq:{left}{insert}{right}")
    assert (rows[0][3], int(rows[0][12])) == ("450", score)
