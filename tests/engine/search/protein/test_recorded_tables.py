"""Protein and translated searches of the sample data against BLAST+'s real output."""

import numpy as np
import pytest
from support.protein import (
    RECORDED,
    coordinates,
    recorded,
)
from support.sequences import (
    read_fasta,
)
from support.tuning import tuned


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("blastp", ""),
        ("blastp", "--algorithm blast"),
        ("blastp-plain", "--algorithm blast --composition none"),
        ("blastp-rescaled", "--algorithm blast --composition rescale"),
        ("blastp-pam70", "--algorithm blast --matrix PAM70 --mask hard"),
        ("blastp-ungapped", "--ungapped"),
        ("blastp-culled", "--composition none --culling-limit 1 --evalue 1e-5"),
        (
            "blastx-code4",
            "--algorithm blast --mask hard --query-code 4 --strand plus --evalue 1e-3 --no-sum-statistics",
        ),
        ("tblastn", "--algorithm blast --mask hard"),
    ],
)
def test_gives_blasts_very_table(search, name, flags):
    assert search(name.split("-")[0], *flags.split()) == recorded(name)


def test_peptides_are_searched_as_blastp_short_does(search):
    assert search("blastp", query=RECORDED / "peptides.fa") == recorded("blastp-short")


@pytest.mark.parametrize(
    ("program", "flags"), [("blastx", "--algorithm blast"), ("tblastx", "--evalue 1e-3")], ids=["blastx", "tblastx"]
)
def test_linked_sets_have_blasts_evalues(search, program, flags):
    ours = {(*row[:10], *row[11:]): float(row[10]) for row in search(program, "--mask", "hard", *flags.split())}
    theirs = recorded(program)
    close = [ours.get((*row[:10], *row[11:])) == pytest.approx(float(row[10]), rel=0.2, abs=0) for row in theirs]
    assert np.mean(close) > 0.95 and len(ours) < 1.02 * len(theirs)


@pytest.mark.parametrize("program", ["blastp", "blastx", "tblastn"])
def test_prefilters_lose_none_of_blasts_strong_rows(search, each_prefilter, program):
    flags = () if program == "blastp" else ("--mask", "hard")
    assert coordinates(recorded(program), 1e-6) <= coordinates(search(program, *flags))


def test_fast_finds_the_close_hits(search):
    close = [row for row in recorded("blastp") if float(row[2]) > 50 and float(row[10]) < 1e-20]
    assert len(close) > 50 and coordinates(close) <= coordinates(search("blastp", "--sensitivity", "fast"))


@pytest.mark.parametrize("flags", ["--seed 110101", "--word-size 4", "--threshold 15 --window 30", "--mask soft"])
def test_other_seeds_find_the_strong_hits(search, flags):
    assert coordinates(recorded("blastp"), 1e-30) <= coordinates(search("blastp", *flags.split()))


def test_exact_with_adjustment_has_blasts_strong_rows(search):
    rows = search("blastp", "--sensitivity", "exact", "--composition", "adjust")
    assert coordinates(recorded("blastp"), 1e-6) <= coordinates(rows)


def test_the_index_gives_the_strong_rows_at_every_vector_width(search, each_width):
    strong = [row for row in recorded("blastp") if float(row[10]) <= 1e-10]
    with tuned("index"):
        assert search("blastp", "--evalue", 1e-10) == strong


def test_coverage_filters(search, sample_data):
    lengths = {name: len(letters) for name, letters in read_fasta(sample_data / "proteins.fa").items()}
    rows = recorded("blastp")
    for flag, name, start in (("--min-query-cover", 0, 6), ("--min-subject-cover", 1, 8)):
        covering = [row for row in rows if int(row[start + 1]) - int(row[start]) + 1 >= 0.8 * lengths[row[name]]]
        assert search("blastp", flag, 80) == covering != rows
