"""Copies of a subject get the rows that each would get alone."""

import random

import pytest
from support.sequences import RESIDUES, back_translate, mutate, random_sequence, write_fasta


@pytest.mark.parametrize("program", ["blastp", "blastx"])
@pytest.mark.parametrize("flags", ["", "--sensitivity fast", "--ungapped"])
def test_copies_have_the_rows_of_their_original(search, tmp_path, program, flags):
    rng = random.Random(1)
    unit = random_sequence(rng, 70, RESIDUES)
    kinds = [mutate(rng, unit + random_sequence(rng, 50, RESIDUES) + unit, 0.15, 0.01, RESIDUES) for _ in range(3)]
    kinds.append(kinds[0] + "W" * 30)  # the same seeds, but another composition and length
    subjects = {f"s{number}": kinds[kind] for number, kind in enumerate([0, 1, 0, 3, 2, 1, 0, 3])}
    proteins = [mutate(rng, unit, 0.05, 0, RESIDUES) for _ in range(3)]
    queries = {f"q{k}": back_translate(rng, each) if program == "blastx" else each for k, each in enumerate(proteins)}
    query = write_fasta(tmp_path / "queries.fa", queries)

    def rows(subjects):
        found = search(
            program, *flags.split(), "--evalue", 1e-5, query=query, db=write_fasta(tmp_path / "s.fa", subjects)
        )
        return sorted([*row[:10], *row[11:]] for row in found)  # the E-value follows the database's size

    together = rows(subjects)
    assert len(together) >= 2 * len(queries) * len(subjects)
    assert together == sorted(row for name, letters in subjects.items() for row in rows({name: letters}))
