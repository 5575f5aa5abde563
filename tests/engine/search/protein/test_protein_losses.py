"""Ways in which a protein search could lose or change a row without a word. Fixed values are BLAST+ 2.12's."""

import random
from itertools import product

import numpy as np
import pytest
from support.paths import DATA
from support.sequences import RESIDUES, back_translate, mutate, random_sequence, write_fasta

from salign.engine.common import translation
from salign.engine.search.protein import exhaustive, job, pipeline

CASES = DATA / "protein" / "cases"
FILTERS = {
    "exhaustive": "",
    "index": "",
    "streamed": "",
    "blast": "--algorithm blast",
    "exact": "--sensitivity exact --composition adjust",
    "fast": "--sensitivity fast",
}


@pytest.fixture(params=FILTERS)
def search(request, salign, monkeypatch):
    """Through each filter in turn."""
    if request.param in ("index", "streamed"):
        monkeypatch.setattr(job, "SMALL_DATABASE", 0)
    if request.param == "streamed":
        monkeypatch.setattr(pipeline, "WORTH_STREAMING", 0)

    def run(query, subjects, columns, *flags):
        flags = (*FILTERS[request.param].split(), *flags)
        outcome = salign("search", "-q", query, "-d", subjects, "--outfmt", f"6 {columns}", *flags)
        assert outcome.status == 0
        return [" ".join(row) for row in outcome.rows]

    return run


@pytest.fixture
def blast(salign, tmp_path):
    """A BLAST+ command on the files of CASES, or on sequences."""

    def run(program, query, subject, columns, *flags):
        query, subject = (
            CASES / given if "." in given else write_fasta(tmp_path / f"{name}.fa", {name: given})
            for name, given in (("q", query), ("s", subject))
        )
        outcome = salign(program, "-query", query, "-subject", subject, "-outfmt", f"6 {columns}", *flags)
        assert outcome.status == 0
        return [" ".join(row) for row in outcome.rows]

    return run


def test_a_linked_set_passes_a_limit_that_none_of_its_members_does(search):
    rows = search(CASES / "one_read.fa", CASES / "reca.fa", "qstart qend evalue", "--evalue", 1e-20, "--mask", "hard")
    assert rows == ["1 93 3.08e-24", "78 149 3.08e-24"]
    files = CASES / "shifted_protein.fa", CASES / "shifted_gene.fa"
    rows = search(*files, "sstart send evalue", "--evalue", 1e-25, "--mask", "hard")
    assert rows == ["61 150 2.37e-39", "134 241 2.37e-39", "243 302 2.37e-39"]


def test_a_set_may_go_on_in_a_lower_frame(blast):
    rows = blast("blastx", "est.fa", "pdi.fa", "qseqid qframe qstart evalue", "-evalue", 1e-3)
    assert rows[:3] == ["shift0 2 164 4.48e-34", "shift0 1 457 4.48e-34", "shift0 2 206 2.00e-15"]
    assert rows[6:] == ["shift2 1 166 4.50e-34", "shift2 3 459 4.50e-34", "shift2 1 208 2.05e-15"]


@pytest.mark.parametrize("search", [name for name in FILTERS if name != "fast"], indirect=True)
@pytest.mark.parametrize(("query", "subject", "limit"), [("thrL.fna", "thrL.faa", 1e-8), ("anp.faa", "anp.fna", 1e-30)])
def test_a_masked_gene_finds_its_protein_at_a_strict_limit(search, query, subject, limit):
    assert "100.000" in search(CASES / query, CASES / subject, "pident", "--evalue", limit)


def test_a_strict_limit_does_not_bring_the_plain_score_of_a_biased_protein(search, blast):
    collagen = "GPP" * 40
    assert blast("blastp", collagen, collagen, "bitscore evalue", "-evalue", 1e-3)[0] == "97.4 1.83e-32"
    assert blast("blastp", collagen, collagen, "bitscore", "-evalue", 1e-35) == []
    assert search(f"seq:{collagen}", f"seq:{collagen}", "bitscore", "--evalue", 1e-35) == []


def broken_family(folder, program):
    """Proteins with repeats and low complexity, and genes for them with frameshifts."""
    rng = random.Random(5)
    unit = random_sequence(rng, 40, RESIDUES)
    founder = random_sequence(rng, 90, RESIDUES) + "Q" * 15 + unit + mutate(rng, unit, 0.2, letters=RESIDUES)
    sides = []
    for name, count, is_dna in (("q", 3, program.endswith("x")), ("s", 30, program.startswith("t"))):
        proteins = [mutate(rng, founder, rng.uniform(0, 0.6), 0.01, RESIDUES) for _ in range(count)]
        letters = [mutate(rng, back_translate(rng, each), 0, 0.008) if is_dna else each for each in proteins]
        sides.append(write_fasta(folder / f"{name}.fa", {f"{name}{k}": each for k, each in enumerate(letters)}))
    return sides


@pytest.mark.parametrize("program", ["blastp", "blastx", "tblastn"])
def test_a_stricter_limit_only_cuts(search, tmp_path, program):
    files, columns = broken_family(tmp_path, program), "evalue qseqid sseqid qstart qend sstart send score"
    loose = search(*files, columns, "--evalue", 1e-3)
    for limit in (1e-12, 1e-35):
        passing = [row for row in loose if float(row.split()[0]) <= limit]
        assert search(*files, columns, "--evalue", limit) == passing != loose


@pytest.mark.parametrize(
    ("program", "flags"),
    [*product(["blastp", "blastx", "tblastn"], ["", "--algorithm blast"]), ("blastp", "--sensitivity exact")],
)
def test_the_lane_filters_lose_no_row(salign, tmp_path, monkeypatch, program, flags):
    query, subjects = broken_family(tmp_path, program)
    command = ("search", "-q", query, "-d", subjects, "--evalue", 1e-3, "--mask", "hard", *flags.split())
    monkeypatch.setattr(exhaustive, "ALIGNED_EVALUE", -1)
    expected = salign(*command).rows
    monkeypatch.setattr(exhaustive, "_bounds", lambda *given: np.full(len(given[3]), exhaustive.SATURATED))
    assert salign(*command).rows == expected != []


def test_lower_case_is_a_hard_mask_in_the_query_and_a_soft_one_in_the_subject(blast):
    files, flags = ("lower_query.fa", "lower_subject.fa"), ("-lcase_masking", "-evalue", 1e-3)
    assert blast("blastp", *files, "qseqid evalue bitscore", *flags) == ["part 2.42e-72 200"]
    assert blast("blastp", *files, "qseqid evalue bitscore", *flags, "-soft_masking", "true") == ["part 1.33e-110 296"]
    assert blast("blastp", *files[::-1], "sseqid evalue bitscore", *flags) == ["part 2.66e-110 296"]


def test_lower_case_bars_seeds_in_a_translated_subject(blast):
    rng = random.Random(1)
    protein = random_sequence(rng, 60, RESIDUES)
    gene, flags = back_translate(rng, protein), ("-lcase_masking", "-evalue", 1e-5)
    assert blast("tblastn", protein, gene[:60] + gene[60:].lower(), "length", *flags) == ["60"]
    assert blast("tblastn", protein, gene.lower(), "length", *flags) == []


def test_codons_for_b_z_and_j_are_shown_so(blast):
    shown = "MKKTIGLILILASFGSHARTBZJTKNFPVSTTISKSFFAPEPQIQPSFGKNVGKEGGLLF"
    assert blast("blastx", "amb.fna", "amb.faa", "qseq positive", "-seg", "no")[0] == f"{shown} 59"
    assert blast("tblastn", "amb.faa", "amb.fna", "sseq", "-seg", "no")[0] == shown


def test_a_gap_that_costs_just_over_the_xdrop_is_not_crossed(blast):
    query = "IHDKSNMGFNQRGYGHSDSQPEPYECEKVTATIMEA*LEIIGQBGGRDAPNLGRKGITALFCWNLIQINAMLFT"
    subject = "LHDKSNMGFDQRGYGNSNSQPEPYECARWIASIVAAAFEIISQSNGKDAGDLGKKSHTALFCYNLMQIEAMLWSRLAYECDKIVTTIMEAALEIYMQTMGRDA"
    rows = blast("blastp", query, subject + "PDGSRQGITAIFCWNLIRGF", "qstart sstart score", "-comp_based_stats", 0)
    assert rows[:2] == ["1 1 253", "24 78 153"]


def test_a_window_that_the_index_lacks_has_its_effect_or_is_refused(salign, monkeypatch):
    monkeypatch.setattr(job, "SMALL_DATABASE", 0)
    rng = random.Random(2)
    query, subject = (random_sequence(rng, 30, "AGST") + "WCWC" + random_sequence(rng, 30, own) for own in ("IV", "DE"))
    command = ("search", "-q", f"seq:{query}", "-d", f"seq:{subject[30:]}", "--evalue", 1e-2, "--composition", "none")
    assert salign(*command).rows == []
    assert [row[3] for row in salign(*command, "--window", 0).rows] == ["4"]
    for window in (0, 65):
        outcome = salign(*command, "--window", window, "--sensitivity", "fast")
        assert outcome.status == 2 and "--window must be from 1 to 64" in outcome.stderr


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


@pytest.mark.parametrize(("query", "subject"), [("anp.fna", "anp.faa"), ("anp.faa", "anp.fna")])
def test_a_record_too_long_to_translate_is_refused(salign, monkeypatch, query, subject):
    assert 2 * translation.LONGEST_TRANSLATED + (1 << 20) < 1 << 32
    monkeypatch.setattr(translation, "LONGEST_TRANSLATED", 200)
    monkeypatch.setattr(pipeline, "LONGEST_TRANSLATED", 200)
    outcome = salign("search", "-q", CASES / query, "-d", CASES / subject)
    assert outcome.status == 1 and "at most 200 can be translated" in outcome.stderr
