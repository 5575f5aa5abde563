"""What each sensitivity finds of BLAST's hits, where the database counts as large."""

import random

import pytest
from support.sequences import RESIDUES, back_translate, mutate, random_sequence, write_fasta
from support.tuning import tuned


def remote_pairs(folder, program):
    """Each subject is barely like one query, and like no other subject."""
    rng = random.Random(8)
    queries = [random_sequence(rng, 150, RESIDUES) for _ in range(150)]
    subjects = [mutate(rng, query, 0.8, 0.03, RESIDUES) for query in queries]
    files = {}
    for name, proteins, is_dna in (
        ("query", queries, program.endswith("x")),
        ("db", subjects, program.startswith("t")),
    ):
        letters = {f"p{number}": back_translate(rng, each) if is_dna else each for number, each in enumerate(proteins)}
        files[name] = write_fasta(folder / f"{name}.fa", letters)
    return files


def homologues(rows, evalue=1e-3):
    return {row[0] for row in rows if row[0] == row[1] and float(row[10]) <= evalue}


@pytest.mark.parametrize("program", ["blastp", "blastx", "tblastn", "tblastx"])
def test_high_loses_none_of_blasts_hits(search, tmp_path, program):
    files = remote_pairs(tmp_path, program)
    blasts = search(program, "--algorithm", "blast", **files)
    with tuned("strict index"):
        found = search(program, "--sensitivity", "high", **files)
    assert len(homologues(blasts)) > 20
    assert {tuple(row[:2]) for row in blasts} <= {tuple(row[:2]) for row in found}


def test_the_default_searches_harder_when_weak_hits_are_wanted(search, tmp_path):
    files = remote_pairs(tmp_path, "blastp")
    with tuned("strict index"):
        strict, loose = (homologues(search("blastp", "--evalue", limit, **files)) for limit in (1e-3, 10))
    assert strict < loose < homologues(search("blastp", "--sensitivity", "high", **files))
