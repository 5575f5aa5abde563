"""Low complexity and lower case in protein and translated searches. Fixed values are BLAST+ 2.12's."""

import random

import numpy as np
import pytest
from Bio.Seq import Seq
from support.protein import (
    random_protein,
)
from support.sequences import (
    RESIDUES,
    back_translate,
    random_sequence,
    write_fasta,
)

ODD_PROTEINS = {
    "octapeptide": "AASALSAV",
    "glutamines": "Q" * 120,
    "collagen": "GPP" * 40,
    "unknown_ends": "XXX" + random_protein(1, 80) + "XX",
    "broken": "X".join(random_protein(seed, 4) for seed in range(12)),
    "tail": random_protein(2, 60) + "S" * 90,
    "rare_letters": "MUOBZJ" + random_protein(3, 40),
    "long": random_protein(4, 9000),
}


@pytest.mark.parametrize("flags", ["", "--sensitivity fast", "--sensitivity exact", "--mask soft"])
def test_a_sequence_finds_itself_whole(search, tmp_path, each_prefilter, flags):
    odd = write_fasta(tmp_path / "odd.fa", ODD_PROTEINS)
    rows = search("blastp", "-d", odd, *flags.split(), query=odd)
    for name, letters in ODD_PROTEINS.items():
        size = str(len(letters))
        assert [name, name, "100.000", size, "0", "0", "1", size, "1", size] in [row[:10] for row in rows]


@pytest.mark.parametrize("program", ["blastx", "tblastn"])
def test_a_gene_and_its_protein_align_whole_through_low_complexity(search, tmp_path, each_prefilter, program):
    gene = "".join(np.random.default_rng(1).choice([a + b + c for a in "ACG" for b in "ACGT" for c in "CT"], 90))
    gene = "CAG" * 30 + gene + "TCT" * 80
    files = (
        write_fasta(tmp_path / "gene.fa", {"g": gene}),
        write_fasta(tmp_path / "protein.fa", {"p": Seq(gene).translate()}),
    )
    query, db = files if program == "blastx" else files[::-1]
    assert search(program, query=query, db=db)[0][2:4] == ["100.000", "200"]


def test_tblastx_aligns_a_gene_to_itself_through_low_complexity(search):
    gene = "".join(np.random.default_rng(1).choice([a + b + c for a in "ACG" for b in "ACGT" for c in "CT"], 90))
    gene = f"seq:{gene[:120]}{'CAG' * 40}{gene[120:]}"
    assert ["100.000", "130", "0", "0", "1", "390", "1", "390"] in [
        row[2:10] for row in search("tblastx", query=gene, db=gene)
    ]
    assert max(int(row[3]) for row in search("tblastx", "--mask", "hard", query=gene, db=gene)) < 100


def test_a_run_of_one_residue_is_reported_all_along_its_subject_but_not_on_every_diagonal(search):
    rows = search("tblastn", query="seq:" + "K" * 40, db="seq:" + "A" * 15_000)
    starts = sorted(int(row[8]) for row in rows if row[2:4] == ["100.000", "40"])
    assert len(rows) < 500 and starts[0] == 1 and np.diff([*starts, 15_000 - 120]).max() <= 3 * 64


def test_lower_case_bars_seeds_only_when_asked(search, tmp_path):
    protein, other = random_protein(7, 100), random_protein(8, 60)
    query, db = (
        write_fasta(tmp_path / "q.fa", {"q": protein.lower() + other}),
        write_fasta(tmp_path / "s.fa", {"s": protein}),
    )
    assert search("blastp", "--evalue", 1e-5, query=query, db=db)[0][3] == "100"
    assert search("blastp", "--evalue", 1e-5, "--mask-lower-case", query=query, db=db) == []


def test_lower_case_is_a_hard_mask_in_the_query_and_a_soft_one_in_the_subject(blast):
    files, flags = ("lower_query.fa", "lower_subject.fa"), ("-lcase_masking", "-evalue", 1e-3)
    assert blast("blastp", *files, "qseqid evalue bitscore", *flags) == ["part 2.42e-72 200"]
    assert blast("blastp", *files, "qseqid evalue bitscore", *flags, "-soft_masking", "true") == ["part 1.33e-110 296"]
    assert blast("blastp", *files[::-1], "sseqid evalue bitscore", *flags) == ["part 2.66e-110 296"]


def test_lower_case_bars_seeds_in_a_translated_subject(blast):
    rng = random.Random(1)
    protein = random_sequence(rng, 60, RESIDUES)
    gene, flags = back_translate(rng, protein), ("-lcase_masking", "-evalue", 1e-5)
    assert blast("tblastn", protein, gene[:60] + gene[60:].lower(), "length", *flags) == ["60"]
    assert blast("tblastn", protein, gene.lower(), "length", *flags) == []


@pytest.mark.parametrize(
    ("program", "letters"), [("blastp", "M"), ("blastp", "X" * 50), ("blastx", "AC"), ("tblastx", "N" * 90)]
)
def test_a_query_with_nothing_to_align_has_no_hits(search, each_prefilter, program, letters):
    assert search(program, "--evalue", 1e-3, query=f"seq:{letters}") == []
