"""Iterated search: it reaches further, and keeps the promises about results."""

import random

import pytest
from support.commands import run_salign
from support.families import two_families_among_strangers
from support.sequences import fasta_text, write_fasta

from salign.engine import search_database

QUERIES, SUBJECTS = two_families_among_strangers()
COLUMNS = "6 qseqid sseqid evalue pident qstart qend round btop"


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    subjects = write_fasta(tmp_path_factory.mktemp("rounds") / "subjects.fa", SUBJECTS)

    def run(flags, queries=QUERIES):
        words = ["search", "-q", "-", "-d", subjects, "--outfmt", COLUMNS, *flags.split()]
        return run_salign(*words, stdin=fasta_text(queries))

    return run


def significant(rows, query="far0.0"):
    return {row[1] for row in rows if row[0] == query and float(row[2]) <= 0.005}


def test_each_round_finds_more_of_the_family_and_the_column_says_which(search):
    rounds = [search(f"--iterations {number}").rows for number in (1, 2, 3, 0)]
    first, second, third, last = map(significant, rounds)
    assert first < second < third <= last == {name for name in SUBJECTS if name.startswith("far")}
    found_in = {row[1]: row[6] for row in rounds[2] if row[0] == "far0.0"}
    assert [{found_in[name] for name in new} for new in (first, second - first, third - second)] == [
        {"1"},
        {"2"},
        {"3"},
    ]


def test_a_query_without_relatives_keeps_its_first_round(search):
    lone = {"stranger0": QUERIES["stranger0"]}
    assert search("--iterations 5", lone).rows == search("--iterations 1", lone).rows != []


def test_rows_depend_on_no_other_query_thread_or_budget(search):
    together = search("--iterations 0 --threads 2").rows
    alone = [row for name in QUERIES for row in search("--iterations 0 --threads 1", {name: QUERIES[name]}).rows]
    assert together == alone == search("--iterations 0 --memory 40K").rows
    shuffled = dict(random.Random(0).sample(sorted(QUERIES.items()), len(QUERIES))) | {"copy": QUERIES["far0.0"]}
    assert sorted(row for row in search("--iterations 0", shuffled).rows if row[0] != "copy") == sorted(together)


def test_limits_and_filters_only_cut(search):
    one = {"far0.0": QUERIES["far0.0"]}
    rows = search("--iterations 3 --evalue 1e-3", one).rows
    for flags, expected in {
        "--evalue 1e-3 --max-targets 2": rows[:2],
        "--evalue 1e-45": [row for row in rows if float(row[2]) <= 1e-45],
        "--evalue 1e-3 --min-identity 60": [row for row in rows if float(row[3]) >= 60],
    }.items():
        assert search(f"--iterations 3 {flags}", one).rows == expected
        assert 0 < len(expected) < len(rows)


def test_the_inclusion_limit_decides_what_enters_a_profile(search):
    strict = search("--iterations 3 --inclusion-evalue 1e-40").rows
    assert significant(strict) < significant(search("--iterations 3").rows)


def test_python_iterates_as_the_command_does(search):
    results = search_database(QUERIES, SUBJECTS, iterations=3, inclusion_evalue=1e-5)
    hits = [[hit.query_id, hit.subject_id, str(hit.round)] for result in results for hit in result.alignments]
    assert hits == [[*row[:2], row[6]] for row in search("--iterations 3 --inclusion-evalue 1e-5").rows]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--iterations 2 --algorithm fasta", "does not apply"),
        ("--iterations 2 --ungapped", "--ungapped does not apply to a search with profiles"),
        ("--iterations 2 --match 5 --mismatch -4", "--match does not apply"),
        ("--iterations 2 --matrix BLOSUM30", "profiles need BLOSUM45"),
        ("--iterations 2 --program tblastn", "--iterations does not apply to tblastn"),
        ("--inclusion-evalue 1", "without --iterations"),
        ("--iterations 2 --profile x", "either -q"),
    ],
)
def test_refusals(search, flags, message):
    status, _, error = search(flags)
    assert status == 2
    assert message in error
