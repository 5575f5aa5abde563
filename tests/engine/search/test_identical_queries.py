"""Copies of a query get what each would get alone."""

import pytest
from support.protein import FILES
from support.sequences import read_fasta, write_fasta


@pytest.mark.parametrize(
    ("files", "flags"),
    [
        (FILES["blastp"], "--sensitivity fast"),
        (FILES["tblastx"], "--program blastn"),
    ],
)
def test_copies_have_the_rows_of_their_original(salign, sample_data, tmp_path, files, flags):
    sequences = list(read_fasta(sample_data / files[0]).values())
    queries = {f"q{number}": sequences[k] for number, k in enumerate([0, 1, 0, 2, 1, 0])}

    def rows(queries):
        path = write_fasta(tmp_path / "queries.fa", queries)
        outcome = salign("search", "-q", path, "-d", sample_data / files[1], *flags.split())
        return [row for row in outcome.rows if row[0] in queries]

    together = rows(queries)
    assert {row[0] for row in together} == set(queries)
    assert together == [row for name, letters in queries.items() for row in rows({name: letters})]


def test_a_warning_names_each_copy(salign, tmp_path):
    queries = write_fasta(tmp_path / "queries.fa", {"first": "Q" * 50, "other": "MKVLWHCYDEFGRT" * 3, "copy": "Q" * 50})
    stderr = salign("search", "-q", queries, "-d", queries, "--mask", "hard", "--sensitivity", "fast").stderr
    assert "first is masked" in stderr and "copy is masked" in stderr and "other" not in stderr


def test_a_warning_names_twenty_queries_and_counts_the_rest(salign, tmp_path):
    queries = write_fasta(tmp_path / "queries.fa", {f"q{number}": "Q" * (30 + number) for number in range(45)})
    outcome = salign("search", "-q", queries, "-d", "seq:MKVLWHCYDEFGRT", "--mask", "hard", "--sensitivity", "fast")
    *named, last = outcome.stderr.splitlines()
    assert len(named) == 20
    assert "each of 25 more queries is masked throughout" in last


def test_copies_that_differ_in_case_are_masked_each_by_its_own(salign, tmp_path):
    protein = "MKVLWHCYDEFGRTPSANQIWCHMDYRKEFGV" * 2
    queries = write_fasta(tmp_path / "queries.fa", {"lower": protein.lower(), "upper": protein})
    flags = "--mask", "hard", "--mask-lower-case", "--sensitivity", "fast"
    rows = salign("search", "-q", queries, "-d", f"seq:{protein}", *flags).rows
    assert {row[0] for row in rows} == {"upper"}
