"""Inputs for protein and translated searches, and the tables that BLAST+ 2.12 gave for the sample data."""

import gzip
import random

import numpy as np
from Bio.Align import PairwiseAligner, substitution_matrices

from .paths import DATA
from .sequences import RESIDUES, back_translate, mutate, random_sequence, write_fasta

RECORDED = DATA / "protein"
CASES = RECORDED / "cases"
BLOSUM62 = substitution_matrices.load("BLOSUM62")
FILES = {
    "blastp": ("protein_queries.fa", "proteins.fa"),
    "blastx": ("dna_queries.fa", "proteins.fa"),
    "tblastn": ("protein_queries.fa", "genome.fa"),
    "tblastx": ("dna_queries.fa", "genome.fa"),
}
WAYS = {  # to find candidates: the flags, and the tunings
    "exhaustive": ("", ()),
    "index": ("", ("index",)),
    "streamed": ("", ("index", "streamed")),
    "blast": ("--algorithm blast", ()),
    "exact": ("--sensitivity exact --composition adjust", ()),
    "fast": ("--sensitivity fast", ()),
}


def recorded(name):
    return [
        line.split("\t") for line in gzip.decompress((RECORDED / f"{name}.tsv.gz").read_bytes()).decode().splitlines()
    ]


def coordinates(rows, evalue=np.inf):
    """The ids, starts and ends of a table's rows up to this E-value."""
    return {(*row[:2], *row[6:10]) for row in rows if float(row[10]) <= evalue}


def smith_waterman(query, subject, gap_open=11, gap_extend=1):
    """Biopython's score."""
    aligner = PairwiseAligner(mode="local", substitution_matrix=BLOSUM62)
    aligner.gap_score, aligner.open_gap_score = -gap_extend, -gap_open - gap_extend
    return aligner.score(query, subject)


def random_protein(seed, length):
    return "".join(np.random.default_rng(seed).choice(list(RESIDUES), length))


def broken_family(folder, program):
    """Proteins with repeats and low complexity, and genes for them with frameshifts."""
    rng = random.Random(5)
    unit = random_sequence(rng, 40, RESIDUES)
    founder = random_sequence(rng, 90, RESIDUES) + "Q" * 15 + unit + mutate(rng, unit, 0.2, letters=RESIDUES)
    sides = []
    for name, count, is_dna in (("q", 3, program.endswith("x")), ("s", 30, program.startswith("t"))):
        proteins = [mutate(rng, founder, rng.uniform(0, 0.6), 0.01, RESIDUES) for _ in range(count)]
        letters = [mutate(rng, back_translate(rng, each), 0, 0.008) if is_dna else each for each in proteins]
        sides.append(write_fasta(folder / f"{name}.fa", {f"{name}{k}": each for k, each in enumerate(letters)}))
    return sides
