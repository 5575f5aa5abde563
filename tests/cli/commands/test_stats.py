"""salign stats, with the simulation behind it, and salign mask."""

import json

import pytest
from pytest import approx

from salign.core.errors import UsageError
from salign.engine import calibration, simulation
from salign.stats.evalues import spouge_evalue
from salign.stats.karlin import gapped_parameters, ungapped_parameters
from salign.stats.matrices.substitution import default_gaps, load_matrix, match_mismatch
from salign.stats.scoring import Scheme

PROTEIN = "MKTAYIAKQRQISFVKSHFSRqqqqqpqqqqppqqLEERLGLIEVQAPILSRVGDGTQDNLSGAEK*"
DNA = "GATTCGCTAGCATGcacacacacacacacacaGGTCTGACCTAGTaaaaaaaGCTTGACGTTTTTTCAG"


@pytest.fixture
def stats(salign):
    def run(arguments):
        outcome = salign("stats", "--json", *arguments.split())
        assert outcome.status == 0, outcome.stderr
        return json.loads(outcome.stdout)

    return run


def test_textbook_p_value(stats):
    facts = stats("--score 73 --lambda 0.229 --k 0.09 --query-length 250 --subject-length 250")
    assert facts["pvalue"] == approx(3.1e-4, 0.01)


def test_blasts_values_in_each_direction(stats):
    sizes = "--query-length 381 --subject-length 133 --database-letters 9055569"
    facts = stats(f"--score 60 {sizes}")
    assert (facts["source"], facts["evalue"]) == ("table", 4.81661)
    for given in (f"--bits {facts['bits']}", "--evalue 4.82", f"--pvalue {facts['pvalue'] + 1e-5}"):
        assert stats(f"{given} {sizes}")["score"] == approx(60, 1e-5)
    facts = stats("--type dna --score 31 --query-length 682 --database-letters 4639675")
    assert (facts["evalue"], facts["search_space"]) == (9.00479, 3052890358)
    assert stats(f"--score 60 {sizes} --no-length-correction")["search_space"] == 381 * 9055569
    assert stats("--ungapped")["k"] == 0.133956


def test_sizes_from_a_database(salign, tmp_path):
    (tmp_path / "two.fa").write_text(f">a\n{DNA}\n>b\n{DNA}\n")
    common = ("stats", "--score", 30, "--query-length", 50)
    by_hand = salign(*common, "--type", "dna", "--database-letters", 2 * len(DNA), "--database-sequences", 2)
    assert salign(*common, "-d", tmp_path / "two.fa").rows == by_hand.rows


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--score 3 --bits 4", "cannot be used with"),
        ("--evalue 1", "--evalue needs --query-length"),
        ("--evalue 1 --query-length 9", "needs --subject-length"),
        ("--lambda 0.3", "--lambda needs --k"),
        ("--seed 1", "--random-seed needs --simulate"),
        ("--matrix HOXD70 --type protein", "is a dna matrix"),
        ("--match 3 --mismatch -1", "expected score"),
        ("--gap-open 1 --gap-extend 1", "raise the gap costs"),
        ("--score -1e6 --query-length 9 --subject-length 9", "too low"),
    ],
)
def test_stats_refusals(salign, arguments, cause):
    outcome = salign("stats", *arguments.split())
    assert outcome.status == 2 and cause in outcome.stderr


def test_simulation_finds_the_published_parameters():
    scheme = Scheme(load_matrix("BLOSUM62"), 11, 1)
    simulated = simulation.simulate(scheme)
    assert simulated.lam == approx(0.267, 0.03) and 0.041 / 1.5 < simulated.k < 0.041 * 1.5
    sizes = (80.0, 300, 300, 10**8)
    assert spouge_evalue(*sizes, simulated) == approx(spouge_evalue(*sizes, gapped_parameters(scheme)), 0.35)
    assert simulation.simulate(Scheme(match_mismatch(1, -2), 0, 0), 5000).lam == approx(1.28, 0.04)


def test_rare_gaps_leave_lambda_almost_ungapped():
    matrix = match_mismatch(3, -5)
    assert simulation.simulate(Scheme(matrix, 8, 3), 5000).lam == approx(ungapped_parameters(matrix).lam, 0.04)


@pytest.mark.parametrize("name", ["BLOSUM30", "PET91", "PAM1", "PAM350", "HOXD70"])
def test_default_gaps_keep_chance_alignments_local(name):
    matrix = load_matrix(name)
    share = simulation.simulate(Scheme(matrix, *default_gaps(matrix)), 2000).lam / ungapped_parameters(matrix).lam
    assert 0.7 < share < 1.001


def test_an_estimate_is_seeded_and_stored(monkeypatch):
    stored, simulate = {}, simulation.simulate
    monkeypatch.setattr(calibration, "read_cached", stored.get)
    monkeypatch.setattr(calibration, "write_cached", stored.__setitem__)
    monkeypatch.setattr(simulation, "simulate", lambda scheme: simulate(scheme, 1000))
    scheme, uncached = Scheme(load_matrix("PAM120"), 14, 2), calibration.parameters_for.__wrapped__
    first = uncached(scheme)
    assert first == simulate(scheme, 1000) != simulate(scheme, 1000, seed=1)
    monkeypatch.setattr(simulation, "simulate", None)
    assert uncached(scheme) == first and len(stored) == 1


def test_a_refusal_is_stored_too(monkeypatch):
    scheme = Scheme(load_matrix("BLOSUM62"), 2, 1)
    for _ in range(2):
        with pytest.raises(UsageError, match="raise the gap costs"):
            calibration.parameters_for(scheme)
        monkeypatch.setattr(simulation, "simulate", None)


@pytest.mark.parametrize(
    ("letters", "unknown", "ranges"), [(PROTEIN, "X", [(21, 35)]), (DNA, "N", [(14, 32), (45, 52)])]
)
def test_mask_formats(salign, letters, unknown, ranges):
    def mask(*arguments):
        return salign("mask", "-", "--width", 0, *arguments, stdin=f">one title\n{letters.swapcase()}\n")

    assert mask() == (0, f">one title\n{letters}\n", "")
    assert mask("--outfmt", "hard").stdout.split()[2] == "".join(unknown if x.islower() else x for x in letters)
    assert mask("--outfmt", "bed").rows == [["one", str(start), str(end)] for start, end in ranges]
    assert mask("--outfmt", "bed", "--keep-lower-case").rows == [["one", "0", str(len(letters.rstrip("*")))]]


def test_runs_of_n_are_masked_as_by_dustmasker(salign):
    plain = "GATTCGCTAGCATGGTCTGACC"
    outcome = salign("mask", f"seq:NN{plain}{'N' * 64}{plain}{'N' * 65}{plain}", "--outfmt", "bed", "--type", "dna")
    assert [row[1:] for row in outcome.rows] == [["0", "2"], ["110", "175"]]


def test_mask_options_have_their_effect_or_are_refused(salign):
    assert not salign("mask", f"seq:{PROTEIN}", "--trigger", 0.1, "--outfmt", "bed").rows
    assert len(salign("mask", f"seq:{DNA}", "--level", 30, "--outfmt", "bed").rows) == 1
    outcome = salign("mask", f"seq:{PROTEIN}", "--level", 30)
    assert outcome.status == 2 and "--level does not apply to protein" in outcome.stderr
