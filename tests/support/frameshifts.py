"""Alignment across frameshifts, the plain way."""

from functools import cache

from Bio.Align import substitution_matrices
from Bio.Data.CodonTable import standard_dna_table
from Bio.Seq import translate

BLOSUM62 = substitution_matrices.load("BLOSUM62")
CODON_OF = {residue: codon for codon, residue in standard_dna_table.forward_table.items()}
NEVER = -(10**9)


@cache
def readings(bases, code=1):
    codons = [bases]
    if len(bases) == 2:
        codons = [bases[:at] + base + bases[at:] for at in range(3) for base in "ACGT"]
    if len(bases) == 4:
        codons = [bases[:at] + bases[at + 1 :] for at in range(4)]
    return {translate(codon, code) for codon in codons}


@cache
def pair_score(residue, bases):
    return int(max(BLOSUM62[residue][each] for each in readings(bases)))


@cache
def plain_extension(protein, dna, backwards, gap_open, gap_extend, cost, drop):
    """The best score from the start of both, or from their ends."""
    step = -1 if backwards else 1
    protein, dna, cells, across, down, best = protein[::step], dna[::step], {}, {}, {}, 0
    for j in range(len(dna) + 1):
        floor = best - drop
        for i in range(len(protein) + 1):
            across[j, i] = max(across.get((j, i - 1), NEVER), cells.get((j, i - 1), NEVER) - gap_open) - gap_extend
            down[j, i] = max(down.get((j - 3, i), NEVER), cells.get((j - 3, i), NEVER) - gap_open) - gap_extend
            score = max(across[j, i], down[j, i], NEVER if i or j else 0)
            for size in (2, 3, 4):
                if (j - size, i - 1) in cells:
                    pair = pair_score(protein[i - 1], dna[j - size : j][::step])
                    score = max(score, cells[j - size, i - 1] + pair - cost * (size != 3))
            if score >= floor:
                cells[j, i], best = score, max(best, score)
    return best


def rescore(translated, residues, bases, gap_open=11, gap_extend=1, cost=15, code=1):
    """The score of two rows, which must use up exactly these bases and translate them."""
    score, at, size, previous = 0, 0, 3, None
    for own, other in zip(translated, residues, strict=True):
        if own in "/\\":
            assert other == "-"
            score, size = score - cost, 2 if own == "/" else 4
            continue
        gap = 1 if own == "-" else 2 if other == "-" else None
        score += -gap_extend - gap_open * (gap != previous) if gap else BLOSUM62[own][other]
        if own != "-":
            assert own in readings(bases[at : at + size], code)
            at += size
        size, previous = 3, gap
    assert at == len(bases)
    return score
