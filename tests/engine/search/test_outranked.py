"""Rows that cannot be among a query's first targets are dropped between volumes, which changes no output."""

import random
from unittest import mock

import pytest
from support.sequences import BASES, RESIDUES, mutate, random_sequence, write_fasta
from support.tuning import tuned

from salign.engine.search import program


@pytest.mark.parametrize("letters", [RESIDUES, BASES], ids=["protein", "dna"])
@pytest.mark.parametrize(
    "flags", ["search -k 5", "search -k 5 --min-identity 85 --max-hsps 1", "blast -max_target_seqs 5 -max_hsps 1"]
)
def test_memory_holds_few_rows_and_the_output_is_the_same(salign, tmp_path, letters, flags):
    rng = random.Random(4)
    founder = random_sequence(rng, 200, letters)
    family = {f"s{k}": mutate(rng, founder, rng.uniform(0.02, 0.2), 0.005, letters) + founder[:60] for k in range(150)}
    query = write_fasta(tmp_path / "q.fa", {"q": founder, "half": founder[100:]})
    database = tmp_path / "db"
    assert salign("makedb", write_fasta(tmp_path / "s.fa", family), "-o", database, "--volume-size", "4K").status == 0
    command, *words = flags.split()
    if command == "blast":
        words = ["blastn" if letters == BASES else "blastp", "-query", query, "-db", database, *words, "-outfmt"]
    else:
        words = ["search", "-q", query, "-d", database, *words, "--outfmt"]

    with tuned("index"):
        expected = salign(*words, "6 std btop").rows
        with (
            mock.patch.object(program, "FEW_ROWS", 0),
            mock.patch.object(program, "without_outranked", wraps=program.without_outranked) as dropping,
        ):
            assert salign(*words, "6 std btop").rows == expected != []
    assert 0 < max(len(call.args[0].rows) for call in dropping.call_args_list) < len(family)
