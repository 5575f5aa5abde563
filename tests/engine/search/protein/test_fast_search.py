"""--sensitivity fast, against the default search and a plain scan for exact matches."""

import random
import re

import pytest
from support.sequences import RESIDUES, back_translate, mutate, random_sequence, read_fasta, write_fasta

FAST = "--sensitivity", "fast"


def test_every_exact_match_of_a_tryptic_peptide_is_found(search, sample_data, tmp_path):
    proteins = read_fasta(sample_data / "proteins.fa")
    digest = [peptide for letters in proteins.values() for peptide in re.findall(".*?[KR](?!P)", letters)]
    peptides = random.Random(1).sample([peptide for peptide in digest if 8 <= len(peptide) <= 45], 150)
    query = write_fasta(tmp_path / "peptides.fa", {peptide: peptide for peptide in peptides})
    found = {
        (row[0], row[1]) for row in search("blastp", *FAST, query=query) if row[2:4] == ["100.000", str(len(row[0]))]
    }
    assert found == {(peptide, name) for peptide in peptides for name in proteins if peptide in proteins[name]}


@pytest.mark.parametrize("bases", [48, 87, 90, 150])
@pytest.mark.parametrize("flags", [FAST, ()], ids=["fast", "default"])
def test_a_read_of_any_length_finds_its_protein(search, sample_data, tmp_path, each_prefilter, bases, flags):
    rng = random.Random(bases)
    proteins = [each for each in read_fasta(sample_data / "proteins.fa").items() if set(each[1]) <= set(RESIDUES)]
    reads = {name: back_translate(rng, letters[20:])[1 : 1 + bases] for name, letters in proteins[:20]}
    rows = search("blastx", *flags, "--mask", "none", query=write_fasta(tmp_path / "reads.fa", reads))
    assert {row[0] for row in rows if row[0] == row[1]} == set(reads)


def test_the_best_subjects_have_the_rows_of_the_default_search(search, tmp_path):
    rng = random.Random(3)
    founder = random_sequence(rng, 250, RESIDUES)
    members = {f"s{number}": mutate(rng, founder, 0.004 * number, 0.004, RESIDUES) for number in range(100)}
    files = {"query": f"seq:{founder}", "db": write_fasta(tmp_path / "family.fa", members)}
    flags = "--max-targets", 10, "--evalue", 1e-5
    rows = search("blastp", *FAST, *flags, **files)
    assert len(rows) == 10
    assert rows == search("blastp", *flags, **files)


def test_a_large_family_does_not_crowd_out_the_next_gene(search, tmp_path):
    rng = random.Random(4)
    common, rare = random_sequence(rng, 400, RESIDUES), random_sequence(rng, 90, RESIDUES)
    subjects = {f"common{number}": mutate(rng, common, 0.1, 0, RESIDUES) for number in range(60)}
    subjects["rare"] = mutate(rng, rare, 0.2, 0, RESIDUES)
    contig = "seq:" + back_translate(rng, common) + "TAAG" + back_translate(rng, rare)
    rows = search("blastx", *FAST, "--best-per-region", 1, query=contig, db=write_fasta(tmp_path / "s.fa", subjects))
    assert [row[1].rstrip("0123456789") for row in rows] == ["common", "rare"]


@pytest.mark.parametrize("flags", [FAST, ()], ids=["fast", "default"])
def test_a_read_that_overlaps_the_end_of_a_gene_aligns_through_low_complexity(search, flags):
    rng = random.Random(5)
    tail = "MWCHYF" + "AEAAEAAAEAAKAAAEAAAE" + "WHCY"
    read = "seq:" + back_translate(rng, tail) + "TAA" + random_sequence(rng, 57)
    files = {"query": read, "db": "seq:" + random_sequence(rng, 200, RESIDUES) + tail}
    best = search("blastx", *flags, **files)[0]
    assert best[2:4] == ["100.000", "30"]
    assert int(best[12]) > 1.5 * int(search("blastx", "--mask", "hard", **files)[0][12])
