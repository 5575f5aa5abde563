"""What every command that reads sequences does with an odd file, a bad one, and an output that cannot be written."""

import gzip
import os
import random
from pathlib import Path

import pytest

BASES = "".join(random.Random(0).choices("ACGT", k=300))
CLEAN = f">one|1 café\n{BASES}\n>two\n{BASES[100:250]}\n"
COMMANDS = [
    "search -q {} -d clean -o",
    "search -q clean -d {} -o",
    "rbh {} clean -o",
    "rbh clean {} -o",
    "pair {} clean --outfmt 6 -o",
    "pair clean {} --outfmt 6 -o",
    "genome {} clean --outfmt paf -o",
    "genome clean {} --outfmt paf -o",
    "repeats {} -o",
    "repeats clean {} --kind mem -o",
    "dotplot {} clean -o",
    "dotplot clean {} -o",
    "mask {} -o",
    "fetch {} --all -o",
    "stats -d {} --score 50 --query-length 100 -o",
    "makedb {} --title same -o",
    "blastn -query {} -subject clean -outfmt 6 -out",
    "blastn -query clean -subject {} -outfmt 6 -out",
]
NAME = "mes données"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("clean").write_text(CLEAN)


@pytest.fixture(params=COMMANDS)
def run(request, salign):
    def run(content, output="out"):
        Path(NAME).write_bytes(content)
        return salign(*(word.format(NAME) for word in request.param.split()), output)

    return run


def test_an_odd_file_gives_the_clean_files_result(run):
    assert run(CLEAN.encode(), "expected") == (0, "", "")
    odd = "My genes\r; new\r" + CLEAN.replace(">", "> ").replace("\n", "\r\r").replace("GA", "G -A").rstrip()
    assert run(gzip.compress(odd.encode("utf-16"))) == (0, "", "")
    assert Path("out").read_bytes() == Path("expected").read_bytes() != b""


def test_an_empty_record_is_named_and_costs_no_other(run):
    run(CLEAN.encode(), "expected")
    assert run(b">void\n" + CLEAN.encode()) == (
        0,
        "",
        f"salign: warning: {NAME}: void has no sequence and is skipped\n",
    )
    assert Path("out").read_bytes() == Path("expected").read_bytes()


def test_a_bad_file_is_named_and_leaves_no_output(run):
    status, _, message = run((CLEAN + "AC?T\n").encode())
    assert (status, message) == (1, f"salign: error: {NAME}, line 5, column 3: '?' cannot be part of a sequence\n")
    assert sorted(os.listdir()) == ["clean", NAME]


def test_an_input_is_never_the_output(run):
    os.symlink(NAME, "link")
    status, _, message = run(CLEAN.encode(), "link")
    assert (status, "is also an input" in message, Path(NAME).read_text()) == (2, True, CLEAN)


def test_an_output_that_cannot_be_written_is_named(run):
    status, _, message = run(CLEAN.encode(), "no/out")
    assert (status, message) == (1, "salign: error: cannot write no/out: No such file or directory\n")


@pytest.mark.parametrize("name", ["blast", "blast.nin"])
@pytest.mark.parametrize("line", ["search -q clean -d {}", "search -q {} -d clean", "fetch {} --all", "mask {}"])
def test_no_file_of_a_blast_database_is_the_output(salign, line, name):
    salign("makeblastdb", "-in", "clean", "-dbtype", "nucl", "-out", "blast")
    before = Path("blast.nsq").read_bytes()
    assert "is also an input" in salign(*line.format(name).split(), "-o", "blast.nsq").stderr
    assert Path("blast.nsq").read_bytes() == before
    assert salign(*line.format(name).split(), "-o", "blast").status == 0


def test_a_gap_table_is_not_the_output_and_a_missing_one_is_named(salign):
    Path("costs").write_text("5 6 7")
    assert "is also an input" in salign("pair", "clean", "--gap-table", "costs", "-o", "costs").stderr
    assert "'lost.txt' is neither a file nor" in salign("pair", "clean", "--gap-table", "lost.txt").stderr


@pytest.mark.parametrize("line", ["search -q - -d -", "search -q - -d clean --matrix -", "fetch - --ids -", "rbh - -"])
def test_standard_input_is_not_read_twice(salign, line):
    assert salign(*line.split(), stdin=CLEAN) == (2, "", "salign: error: standard input ('-') can be read only once\n")


@pytest.mark.parametrize("order", [1, -1])
def test_a_dna_file_is_not_taken_for_protein_beside_a_protein_database(salign, order):
    salign("makedb", "seq:MKVLAAGIVGLLLAQPSEFW", "-o", "db")
    first, second = ["db", "clean"][::order]
    search = ["search", "-q", "seq:MKVLAAGIVGLL", "-d", first, "-d", second]
    assert salign(*search) == (1, "", "salign: error: clean holds DNA sequences, but another input holds protein\n")
    assert salign(*search, "--db-type", "protein").rows


def test_a_budget_without_a_unit_is_pointed_out(salign):
    status, _, message = salign("search", "-q", "clean", "-d", "clean", "--memory", "4000")
    assert (status, "4,000 bytes" in message) == (0, True)
