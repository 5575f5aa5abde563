"""Six-frame translation against Biopython."""

import random
from itertools import pairwise

import numpy as np
import pytest
from Bio.Data.CodonTable import unambiguous_dna_by_id
from Bio.Seq import Seq
from support.protein import (
    CASES,
)
from support.sequences import (
    random_sequence,
    reverse_complement,
)

from salign.core.alphabet import DNA, PROTEIN
from salign.core.threads import Workers
from salign.db.sequence_set import SPACER
from salign.engine.common import query_block, translation
from salign.engine.common.translation import FRAMES, on_bases, six_frame_set


def frames_of(bases, code):
    frames = six_frame_set(DNA.encode(bases), np.array([0]), np.array([len(bases)]), code, Workers(1))
    return [PROTEIN.decode(frames.residues[start : end - SPACER]) for start, end in pairwise(frames.starts)]


@pytest.mark.filterwarnings("ignore::Bio.BiopythonWarning")
@pytest.mark.parametrize("code", sorted(unambiguous_dna_by_id))
def test_frames_agree_with_biopython(code):
    bases = random_sequence(random.Random(code), 700 + code)
    for frame, protein in zip(FRAMES, frames_of(bases, code), strict=True):
        strand = bases if frame > 0 else reverse_complement(bases)
        assert protein == Seq(strand[abs(frame) - 1 :]).translate(code)
        start, end = map(int, on_bases(np.array(5), np.array(9), frame, len(bases)))
        codons = bases[start:end] if frame > 0 else reverse_complement(bases[start:end])
        assert Seq(codons).translate(code) == protein[5:9]


def test_an_ambiguous_codon_is_x_unless_its_meanings_agree():
    assert frames_of("GCNTARMGRAANYTA", 1)[0] == "A*RXL"


def test_the_longest_records_have_positions_of_32_bits():
    assert 2 * max(translation.LONGEST_TRANSLATED, query_block.LONGEST_DNA_QUERY) + (1 << 20) < 1 << 32


@pytest.mark.parametrize(
    ("query", "subject", "message"),
    [
        ("anp.fna", "anp.faa", "a nucleotide query may have 200"),
        ("anp.faa", "anp.fna", "at most 200 can be translated"),
    ],
)
def test_a_record_too_long_to_translate_is_refused(salign, monkeypatch, query, subject, message):
    monkeypatch.setattr(translation, "LONGEST_TRANSLATED", 200)
    monkeypatch.setattr(query_block, "LONGEST_DNA_QUERY", 200)
    outcome = salign("search", "-q", CASES / query, "-d", CASES / subject)
    assert outcome.status == 1 and message in outcome.stderr
