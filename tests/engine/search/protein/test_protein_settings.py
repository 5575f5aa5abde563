"""An option of the protein search has its effect or is refused, and a loss is announced."""

import random

import pytest
from support.protein import (
    CASES,
)
from support.sequences import (
    RESIDUES,
    random_sequence,
)
from support.tuning import tuned


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--strand minus", "--strand does not apply to blastp"),
        ("--frameshift 15", "--frameshift does not apply"),
        ("--ungapped --gap-open 3", "--gap-open does not apply"),
        ("--algorithm blast --sensitivity fast", "--sensitivity does not apply"),
        ("--sensitivity exact --word-size 4", "--word-size does not apply"),
        ("--gap-extend 0.5", "whole gap costs"),
        ("--matrix HOXD70", "is a dna matrix"),
        ("--seed 0110", "begin and end with 1"),
        ("--task nonsense", "no task 'nonsense'"),
        ("--evalue 0", "above 0"),
    ],
)
def test_an_option_without_effect_is_refused(salign, sample_data, flags, message):
    outcome = salign("search", "-q", "seq:MKVLHEWQ", "-d", sample_data / "proteins.fa", *flags.split())
    assert (outcome.status, outcome.stdout) == (2, "") and message in outcome.stderr


def test_a_window_that_the_index_lacks_has_its_effect_or_is_refused(salign):
    rng = random.Random(2)
    query, subject = (random_sequence(rng, 30, "AGST") + "WCWC" + random_sequence(rng, 30, own) for own in ("IV", "DE"))
    command = ("search", "-q", f"seq:{query}", "-d", f"seq:{subject[30:]}", "--evalue", 1e-2, "--composition", "none")
    with tuned("index"):
        assert salign(*command).rows == []
        assert [row[3] for row in salign(*command, "--window", 0).rows] == ["4"]
    for window in (0, 65):
        outcome = salign(*command, "--window", window, "--sensitivity", "fast")
        assert outcome.status == 2 and "--window" in outcome.stderr


def test_blasts_threshold_stays_with_other_word_sizes(salign, blast):
    report = salign("blastp", "-query", CASES / "reca.fa", "-subject", CASES / "reca.fa", "-word_size", 4).stdout
    assert "Neighboring words threshold: 11" in report
    protein = random_sequence(random.Random(3), 150, RESIDUES)
    every_fourth_changed = "".join("A" if k % 4 == 0 else letter for k, letter in enumerate(protein.replace("A", "S")))
    pair = protein.replace("A", "S"), every_fourth_changed
    assert blast("blastp", *pair, "length", "-word_size", 5, "-threshold", 20) != []
    assert blast("blastp", *pair, "length", "-word_size", 5, "-threshold", 60) == []


@pytest.mark.parametrize(
    ("query", "subject", "flags", "message"),
    [
        ("Q" * 30, "Q" * 30, "--mask hard", "is masked throughout, so it has no seeds"),
        ("CAG" * 30, "Q" * 30, "", "is masked throughout, so it has no seeds"),
        ("K" * 40, "A" * 15_000, "--program tblastn", "only the best is aligned"),
        ("MKTAYIAKQRQISFVKSHFSRQLEERLGLIEV", "MKTAYIAK", "--word-size 5 --threshold 1", "most similar ones"),
    ],
    ids=["masked protein", "masked read", "thinned seeds", "capped neighbours"],
)
def test_a_loss_is_announced(salign, query, subject, flags, message):
    outcome = salign("search", "-q", f"seq:{query}", "-d", f"seq:{subject}", *flags.split())
    assert outcome.status == 0 and message in outcome.stderr
