"""Simulated genes, and the best spliced alignment by a plain recurrence."""

from itertools import pairwise

from Bio.Seq import translate

from .sequences import random_sequence

SHORTEST_INTRON = 20


def with_introns(rng, coding, cuts, lengths):
    """A gene with consensus introns of these lengths after so many bases; and the introns' slices of it."""
    gene, introns = coding[: cuts[0]], []
    for (start, end), length in zip(pairwise([*cuts, len(coding)]), lengths, strict=True):
        introns.append((len(gene), len(gene) + length))
        gene += "GTAAGT" + random_sequence(rng, length - 12) + "TTTCAG" + coding[start:end]
    return gene, introns


def site_costs(dna, table, lead, no_site):
    """Of each junction. `table` has the costs of A, C, G and T at each position of the site."""

    def cost(position, row):
        return row["ACGT".index(dna[position])] if 0 <= position < len(dna) and dna[position] in "ACGT" else max(row)

    return [min(sum(cost(x - lead + k, row) for k, row in enumerate(table)), no_site) for x in range(len(dna) + 1)]


def best_spliced_score(query, dna, pair_score, costs, donors, acceptors, code=None):
    """Every gap and intron is tried by itself. `costs` has gap_open, gap_extend, frameshift, splice and no_site."""
    step = 3 if code else 1
    best = [[0] * (len(dna) + 1) for _ in range(len(query) + 1)]
    sites = [x for x, cost in enumerate(donors) if cost < costs.no_site]

    def score(letter, bases):
        return pair_score(letter, translate(bases, code) if code else bases)

    for j, letter in enumerate(query, 1):
        row, above = best[j], best[j - 1]
        for x in range(step, len(dna) + 1):
            moves = [0, above[x - step] + score(letter, dna[x - step : x])]
            moves += [best[j - k][x] - costs.gap_open - k * costs.gap_extend for k in range(1, j)]
            moves += [row[x - step * k] - costs.gap_open - k * costs.gap_extend for k in range(1, x // step + 1)]
            moves += [row[d] - costs.splice - donors[d] - acceptors[x] for d in range(x - SHORTEST_INTRON + 1)]
            if code:
                moves += [above[x - size] - costs.frameshift for size in (2, 4) if size <= x]
            for phase in (1, 2) if code else ():
                end = x - (3 - phase)
                for start in sites if acceptors[end] < costs.no_site else ():
                    codon = dna[start - phase : start] + dna[end:x]
                    if phase <= start <= end - SHORTEST_INTRON and codon[0 if phase == 1 else 2] in "ACGT":
                        intron = costs.splice + donors[start] + acceptors[end]
                        moves.append(above[start - phase] + score(letter, codon) - intron)
            row[x] = max(moves)
    return max(map(max, best))
