"""The spliced recurrence against a plain one, and its CIGARs against its scores."""

import random
from functools import cache

import numpy as np
import pytest
from Bio.Seq import translate
from support.genes import best_spliced_score, site_costs, with_introns
from support.sequences import BASES, RESIDUES, back_translate, mutate, random_sequence, reverse_complement

from salign.core.alphabet import CODES, DNA, PROTEIN
from salign.core.jit.buffers import Buffer
from salign.engine.align.splice_model import ACCEPTOR_LEAD, DONOR_LEAD, splice_model
from salign.engine.align.spliced import Band
from salign.engine.align.spliced_traceback import SLAB_CELLS, SplicedTask, align_spliced
from salign.engine.common.cigar import DELETION, INSERTION, INTRON, KIND_BITS, LONG_CODON, MATCH, SHORT_CODON
from salign.stats.matrices.substitution import load_matrix, match_mismatch
from salign.stats.scoring import Scheme

CASES = 24


class Case:
    """A damaged gene. Low costs make every kind of move common."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.code = (0, 1, 1, 2)[seed % 4]
        self.alphabet, letters = (PROTEIN, RESIDUES) if self.code else (DNA, BASES)
        scheme = Scheme(load_matrix("BLOSUM62"), 6, 1) if self.code else Scheme(match_mismatch(2, -3), 2, 2)
        self.model = splice_model(scheme, self.code, 9, rng.choice([0, 4]), rng.choice([20, 60]))
        ancestor = random_sequence(rng, 36, letters)
        coding = back_translate(rng, ancestor) if self.code else ancestor
        gene, _ = with_introns(rng, coding, sorted(rng.sample(range(9, len(coding) - 9), 2)), [20, rng.randint(19, 30)])
        self.dna = mutate(rng, "TT" + gene + "AC", 0.02, 0.015, BASES + "N", longest_indel=2)
        self.query = mutate(rng, ancestor, 0.1, 0.06, letters, longest_indel=3)
        self.donors, self.acceptors = (
            site_costs(self.dna, table.reshape(-1, CODES)[:, :4].tolist(), lead, self.model.no_site)
            for table, lead in ((self.model.donor_costs, DONOR_LEAD), (self.model.acceptor_costs, ACCEPTOR_LEAD))
        )
        self.best = best_spliced_score(
            self.query, self.dna, self.pair_score, self.model, self.donors, self.acceptors, self.code
        )

    def pair_score(self, a, b):
        b = "X" if self.code and b in "BZJ" else b
        return int(self.model.scores[self.alphabet.letters.index(a) * CODES + self.alphabet.letters.index(b)])

    def align(self, slab_cells=SLAB_CELLS, on_minus_strand=False):
        dna = DNA.encode(reverse_complement(self.dna) if on_minus_strand else self.dna)
        zeros = np.zeros(len(dna) + 1, np.int32)
        band = Band(zeros, zeros + np.int32(-(-len(self.query) // 16) * 16), zeros)
        task = SplicedTask(self.alphabet.encode(self.query), dna, -len(dna) * on_minus_strand, band, 0, slab_cells)
        cigar = Buffer(np.int64)
        path = align_spliced(task, self.model, cigar)
        return path, [divmod(operation, 1 << KIND_BITS) for operation in cigar.take().tolist()]

    def rescore(self, path, cigar):
        """The score, and where the alignment ends."""
        model, dna = self.model, self.dna
        score, j, x, before_intron = 0, path.query_start, path.start, ""
        for length, kind in cigar:
            if kind >= INTRON:
                before_intron = dna[x : x + kind - INTRON]
                x += len(before_intron) + length
                score -= model.splice + self.donors[x - length] + self.acceptors[x]
            elif kind in (SHORT_CODON, LONG_CODON):
                score, j, x = score - model.frameshift, j + 1, x + (2 if kind == SHORT_CODON else 4)
            elif kind != MATCH:
                score -= model.gap_open + length * model.gap_extend
                j, x = (j + length, x) if kind == INSERTION else (j, x + model.step * length)
            for _ in range(length * (kind == MATCH)):
                end = x + model.step - len(before_intron)
                bases = before_intron + dna[x:end]
                score += self.pair_score(self.query[j], translate(bases, self.code) if self.code else bases)
                j, x, before_intron = j + 1, end, ""
        return score, j, x


case = cache(Case)


def test_the_score_is_optimal_and_the_cigar_has_it(each_width):
    kinds = set()
    for seed in range(CASES):
        path, cigar = case(seed).align()
        assert path.score == case(seed).best
        assert case(seed).rescore(path, cigar) == (path.score, path.query_end, path.end)
        kinds |= {kind for _, kind in cigar}
    assert kinds == {MATCH, INSERTION, DELETION, SHORT_CODON, LONG_CODON, INTRON, INTRON + 1, INTRON + 2}


@pytest.mark.parametrize("seed", range(8))
def test_checkpoints_and_the_strand_change_nothing(seed):
    path, cigar = case(seed).align()
    assert case(seed).align(slab_cells=1) == (path, cigar)
    size = len(case(seed).dna)
    assert case(seed).align(on_minus_strand=True) == (
        path._replace(start=path.start - size, end=path.end - size),
        cigar,
    )
