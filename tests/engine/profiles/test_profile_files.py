"""Alignments and PSSMs in, and PSSMs and alignments out."""

import os
from pathlib import Path

import numpy as np
import pytest
from Bio import AlignIO
from Bio.Align import MultipleSeqAlignment
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from support.families import SMALL_ALIGNMENT, SMALL_SUBJECT, two_families_among_strangers
from support.sequences import fasta_text, write_fasta

from salign.engine import Profiles, search_database

QUERIES, SUBJECTS = two_families_among_strangers()
RECORDS = MultipleSeqAlignment([SeqRecord(Seq(row), name, name, name) for name, row in SMALL_ALIGNMENT.items()])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_fasta(Path("small.fa"), SMALL_ALIGNMENT)
    write_fasta(Path("subject.fa"), {"s": SMALL_SUBJECT})
    write_fasta(Path("queries.fa"), QUERIES)
    write_fasta(Path("subjects.fa"), SUBJECTS)


@pytest.fixture
def search_with(salign):
    def run(text):
        return salign("search", "--profile", "-", "-d", "subject.fa", stdin=text)

    return run


def test_psiblasts_matrix_and_scores_for_a_small_alignment(salign):
    words = ["psiblast", "-in_msa", "small.fa", "-subject", "subject.fa", "-outfmt", "6 score evalue"]
    assert salign(*words, "-out_ascii_pssm", "out").rows == [["81", "1.54e-11"]]
    assert salign(*words, "-comp_based_stats", "0").rows == [["93", "2.16e-13"]]
    lines = Path("out").read_text().splitlines()
    assert np.array([line.split()[2:22] for line in lines[3:23]], int).sum() == -440
    assert lines[14] == (
        "   12 E    -1   0   0   3  -3   1   4  -1   0  -2  -2   0  -2  -2  -1   0  -1  -2  -2  -2"
        "    2   1   1  26   1   1  50   2   1   1   2   2   1   1   1   2   2   0   1   2  0.41 0.00"
    )
    assert lines[-2:] == ["PSI Ungapped         0.1418     0.3150", "PSI Gapped           0.0434     0.2670"]


def test_every_format_of_an_alignment_gives_the_same_row(search_with):
    expected = search_with(fasta_text(SMALL_ALIGNMENT)).rows
    assert expected != search_with(f">a\n{SMALL_ALIGNMENT['a']}\n").rows
    with_insertions = {name: row[:5] + "gp" * (name == "b") + row[5:] for name, row in SMALL_ALIGNMENT.items()}
    gap_in_query = {name: row[:5] + ("." if name == "a" else "G") + row[5:] for name, row in SMALL_ALIGNMENT.items()}
    texts = [
        format(RECORDS, "clustal"),
        format(RECORDS, "stockholm"),
        *map(fasta_text, [with_insertions, gap_in_query]),
    ]
    assert [search_with(text).rows for text in texts] == [expected] * 4
    assert search_with(2 * format(RECORDS, "stockholm")).rows == 2 * expected


def test_saved_profiles_repeat_the_last_round(salign):
    search = ["search", "-d", "subjects.fa", "--evalue", "0.01"]
    rows = salign(*search, "-q", "queries.fa", "--iterations", 3, "--save-profiles", "saved").rows
    assert sorted(os.listdir("saved")) == [f"{name}.{ending}" for name in QUERIES for ending in ("a3m", "asn", "pssm")]
    both = Path("saved/far0.0.asn").read_text() + Path("saved/near0.0.asn").read_text()
    assert salign(*search, "--profile", "-", stdin=both).rows == rows[:-1]

    # A table holds only whole scores, and they come back.
    assert salign(*search, "--profile", "saved/far0.0.pssm", "--save-profiles", "again").rows
    first, second = (Path(name, "far0.0.pssm").read_text().splitlines()[3:-6] for name in ("saved", "again"))
    assert [line.split()[:42] for line in first] == [line.split()[:42] for line in second]
    assert [len(line.split()) for line in first] == [44] * len(QUERIES["far0.0"])


def test_a_checkpoint_without_frequencies_is_read_by_its_scores(salign):
    search = ["-subject", "subject.fa", "-comp_based_stats", "0", "-outfmt", "6"]
    rows = salign("psiblast", "-in_msa", "small.fa", "-out_pssm", "whole", *search).rows
    text = Path("whole").read_text()
    Path("scores").write_text(text[: text.index("intermediateData")] + text[text.index("finalData") :])
    assert salign("psiblast", "-in_pssm", "scores", *search).rows == rows != []


def test_hits_as_alignments(salign):
    search = ["search", "-q", "queries.fa", "-d", "subjects.fa", "--evalue", "1e-3", "--outfmt"]
    hits = [row[1:] for row in salign(*search, "6 qseqid sseqid sstart send").rows if row[0] == "far0.0"]
    for name in ("a3m", "afa"):
        parts = salign(*search, name).stdout.split("//\n")
        assert [part.split()[:2] for part in parts] == [[f">{title}", letters] for title, letters in QUERIES.items()]
        Path(name).write_text(parts[0])
    names, rows = (Path("a3m").read_text().split()[start::2] for start in (2, 3))
    assert names == [">{}/{}-{}".format(*hit) for hit in hits]
    assert [row.upper().replace("-", "") for row in rows] == [SUBJECTS[id][int(a) - 1 : int(b)] for id, a, b in hits]
    without_insertions = ["".join(letter for letter in row if not letter.islower()) for row in rows]
    assert [str(record.seq) for record in AlignIO.read("afa", "fasta")[1:]] == without_insertions != rows


def test_python_takes_profiles(salign):
    [result] = search_database(Profiles("small.fa"), "subject.fa", save_profiles=Path("saved"))
    [[score]] = salign("search", "--profile", "saved/a.asn", "-d", "subject.fa", "--outfmt", "6 score").rows
    assert [hit.score for hit in result.alignments] == [float(score)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n", "is empty"),
        ("MKVL\n", "is not an alignment"),
        (">a\nMKVL\n>b\nMKV\n", "a has 4 columns, but b 3"),
        (">a\nMKVL\n>b\nMK1L\n", "b has '1'"),
        (">a\n----\n>b\nMKVL\n", "has no letters"),
        ("PssmWithParameters ::= { pssm { numRows 28 } }", "does not hold its query"),
        ('PssmWithParameters ::= { seq-data iupacaa "MK", scores { 1, 2 } }', "28 numbers for each of 2 positions"),
        ('PssmWithParameters ::= { seq-data iupacaa "MK", scores { 1, 2', "cut short"),
        ("Last position-specific scoring matrix computed\n    1 M  -1 -2\n K Lambda\n", "position 1"),
    ],
)
def test_a_bad_profile_is_explained(search_with, text, message):
    status, _, error = search_with(text)
    assert status == 1
    assert message in error


def test_no_file_of_a_profile_is_lost(salign):
    search = ["search", "-d", "subject.fa", "--save-profiles", "saved"]
    assert salign(*search, "-q", "-", stdin=f">../a/b\n{SMALL_SUBJECT}\n").status == 0
    assert "..%2Fa%2Fb.asn" in os.listdir("saved")
    assert "might replace" in salign(*search, "--profile", "saved/..%2Fa%2Fb.asn").stderr
    assert "two queries have the id a" in salign(*search, "--profile", "small.fa", "--profile", "small.fa").stderr
