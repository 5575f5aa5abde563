"""A QueryBlock against Biopython's translations and the masks of single sequences."""

import random
from itertools import pairwise

import numpy as np
import pytest
from Bio.Seq import Seq

from salign.core.alphabet import BOUNDARY, DNA, PROTEIN
from salign.core.threads import Workers
from salign.db.record import SequenceRecord
from salign.db.sequence_batch import batch_of
from salign.db.sequence_set import SPACER
from salign.engine.common.masking import LOW_COMPLEXITY, LOWER_CASE, Masking
from salign.engine.common.query_block import Reading, build_query_block
from salign.stats.masking.dust import dust_ranges
from salign.stats.masking.seg import seg_ranges


def block_of(texts, alphabet, reading, masking):
    records = []
    for text in texts:
        lower = np.flatnonzero(np.diff([letter.islower() for letter in text], prepend=False, append=False))
        records.append(SequenceRecord("q", alphabet.encode(text), alphabet, lower.reshape(-1, 2)))
    return build_query_block(batch_of(records), reading, masking, np.zeros(1, np.int32), Workers(1))


def contexts(block, letters, alphabet):
    starts = block.sequences.starts.tolist()
    assert all((letters[start - SPACER : start] == BOUNDARY).all() for start in starts)
    return [alphabet.decode(letters[start : end - SPACER]) for start, end in pairwise(starts)]


def masked(text, ranges, mark):
    return "".join(mark if any(low <= at < high for low, high in ranges) else text[at] for at in range(len(text)))


def genes(seed):
    chance = random.Random(seed)
    texts = []
    for length in (1, 2, 3, 4, 50, 151, 302):
        text = "".join(chance.choices("ACGT", k=length))
        cut = chance.randrange(length)
        texts.append(text[:cut] + chance.choice(["", "CAG" * 20, "A" * 31]) + text[cut:].lower()[:7] + text[cut + 7 :])
    return texts


@pytest.mark.parametrize("seed", range(3))
def test_frames_and_their_masks(seed):
    texts = genes(seed)
    block = block_of(texts, DNA, Reading(genetic_code=4), Masking(True, lower_case=True, hard=LOWER_CASE))
    plain, seedable, scored = [], [], []
    for text in texts:
        for strand in (text, str(Seq(text).reverse_complement())):
            for shift in range(3):
                codons = [strand[at : at + 3] for at in range(shift, len(strand) - 2, 3)]
                frame = str(Seq("".join(codons)).translate(4))
                lower = [(k, k + 1) for k, codon in enumerate(codons) if not codon.isupper()]
                plain.append(frame)
                seedable.append(masked(frame, [*lower, *seg_ranges(PROTEIN.encode(frame))], "?"))
                scored.append(masked(frame, lower, "X"))
    assert contexts(block, block.sequences.residues, PROTEIN) == plain
    assert contexts(block, block.seedable, PROTEIN) == seedable
    assert contexts(block, block.score_rows, PROTEIN) == scored
    assert block.queries["length"].tolist() == [len(text) // 3 for text in texts]


@pytest.mark.parametrize("seed", range(3))
def test_strands_mirror_their_masks_and_an_unwanted_one_has_no_seeds(seed):
    texts = [text.upper() for text in genes(seed)]
    block = block_of(texts, DNA, Reading(strand="minus"), Masking(True, hard=LOW_COMPLEXITY))
    minus = [str(Seq(masked(text, dust_ranges(DNA.encode(text)), "N")).reverse_complement()) for text in texts]
    assert contexts(block, block.score_rows, DNA)[1::2] == minus
    assert contexts(block, block.seedable, DNA)[1::2] == [text.replace("N", "?") for text in minus]
    assert contexts(block, block.seedable, DNA)[::2] == ["?" * len(text) for text in texts]


def test_a_query_masked_throughout_is_flagged_or_else_spared():
    texts = ["Q" * 30, "MKTAYIAKQRQISFVKSHFSRLEERLGLIEVQ", "W"]
    flagged = block_of(texts, PROTEIN, Reading(), Masking(True, word_size=3))
    assert flagged.queries["masked_throughout"].tolist() == [1, 0, 0]
    spared = block_of(texts, PROTEIN, Reading(), Masking(True, word_size=3, shortest_unmasked=16))
    assert contexts(spared, spared.seedable, PROTEIN) == texts
    assert not spared.queries["masked_throughout"].any()
