"""No nucleotide hit is lost without a word: shortcuts against the search without them, and rows that BLAST+ gave."""

import random

import numpy as np
import pytest
from support.sequences import mutate, random_sequence, reverse_complement, write_fasta

from salign.core.alphabet import DNA
from salign.core.errors import DataError
from salign.core.texts import texts_of
from salign.db.database import database_from_records
from salign.db.record import SequenceRecord
from salign.db.sequence_batch import SequenceBatch, batch_of
from salign.engine.options import SearchOptions
from salign.engine.search.nucleotide import block_search, seeding, tandem_cap
from salign.engine.search.search import Search

TASKS = ["megablast", "dc-megablast", "blastn", "blastn-short"]
PLACES = "6 qseqid sseqid qstart qend sstart send score"
PRIMER_806R = "GGACTACNVGGGTWTCTAAT"
SITE_806R = "ATTAGATACCCTGGTAGTCC"


@pytest.fixture
def run(salign, tmp_path):
    """`salign blastn` with -subject, or `salign search`, which finds a built database under the name "db"."""

    def run(command, queries, subjects, *options, outfmt=PLACES):
        query = write_fasta(tmp_path / "q.fa", {f"q{number}": text for number, text in enumerate(queries)})
        source = write_fasta(tmp_path / "s.fa", {f"s{number}": text for number, text in enumerate(subjects)})
        if command == "blastn":
            return salign("blastn", "-query", query, "-subject", source, "-outfmt", outfmt, *options)
        if command == "indexed":
            assert salign("makedb", source, "--type", "dna", "-o", tmp_path / "db").status == 0
            source = tmp_path / "db"
        return salign("search", "-q", query, "-d", source, "--program", "blastn", "--outfmt", outfmt, *options)

    return run


def degenerate(rng, text, share):
    codes = {"A": "RWMDHVN", "C": "YSMBHVN", "G": "RSKBDVN", "T": "YWKBDHN"}
    return "".join(rng.choice(codes[base]) if rng.random() < share else base for base in text)


@pytest.mark.parametrize("command", ["scanned", "indexed"])
def test_a_degenerate_primer_finds_every_site(run, command):
    rng = random.Random(1)
    genome = "".join(random_sequence(rng, 300 + copy) + SITE_806R for copy in range(7))
    options = ["--task", "blastn-short", "--database-size", 450_000, "--evalue", 1]
    rows = run(command, [PRIMER_806R], [genome, reverse_complement(genome)], *options, outfmt="6 length score bitscore")
    assert rows.rows.count(["20", "12", "26.1"]) == 14  # the row is BLAST+'s


@pytest.mark.parametrize(
    ("tail", "options", "bits", "karlin"),
    [
        ("RRRRRR", ["-task", "blastn-short"], "47.2", "1.62 0.748 1.51"),
        ("VVVVVV", ["-task", "blastn-short"], "47.6", "1.64 0.775 1.57"),
        ("NNNNNN", ["-task", "blastn-short"], "40.1", "1.37 0.711 1.31"),
    ],
)
def test_ambiguity_codes_change_the_statistics_as_in_blast(run, tail, options, bits, karlin):
    report = run("blastn", [SITE_806R + tail], [SITE_806R], *options, outfmt="0").stdout
    assert f"Score = {bits} bits (20)" in report
    assert " ".join(report.split()).count(f"Lambda K H {karlin}") == 2


def test_tabulated_statistics_do_not_follow_the_composition(run):
    report = run("blastn", [PRIMER_806R], [SITE_806R], "-task", "blastn", "-word_size", 7, outfmt="0").stdout
    assert "Score = 28.3 bits (30)" in report
    assert "Lambda K H 0.682 0.419 0.983 Gapped Lambda K H 0.625 0.410 0.780" in " ".join(report.split())


@pytest.mark.parametrize("command", ["scanned", "indexed"])
@pytest.mark.parametrize(
    "options", [*(["--task", task] for task in TASKS[1:]), ["--word-size", 9], ["--word-size", 10]], ids=str
)
def test_the_ungapped_prefilter_loses_nothing(run, monkeypatch, command, options):
    rng = random.Random(2)
    plain = [random_sequence(rng, length) for length in range(20, 80, 3)]
    queries = [degenerate(rng, text, share) for text in plain for share in (0.03, 0.15)]
    subjects = [degenerate(rng, mutate(rng, "".join(plain), 0.06, 0.005), 0.01) for _ in range(15)]
    options = [*options, "--database-size", 10**6]
    rows = run(command, queries, subjects, *options).rows
    flank_scores = seeding.flank_scores
    monkeypatch.setattr(seeding, "flank_scores", lambda *given: flank_scores(*given)._replace(trigger=-128))
    assert rows == run(command, queries, subjects, *options).rows
    assert len(rows) > 5


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("command", ["scanned", "indexed"])
def test_every_copy_of_a_repeat_is_found(run, command, task):
    rng = random.Random(3)
    repeat = random_sequence(rng, 45)
    array = "".join(repeat + random_sequence(rng, 32) for _ in range(tandem_cap.TANDEM_COPIES + 50))
    outcome = run(command, [array], [repeat], "--task", task, "--evalue", 1e-10, "--mask", "none")
    assert len(outcome.rows) == tandem_cap.TANDEM_COPIES + 50
    assert "copies" not in outcome.stderr


def test_copies_that_do_not_seed_are_announced(run):
    rng = random.Random(4)
    repeat = random_sequence(rng, 30)
    arrays = ["".join(repeat + random_sequence(rng, 32) for _ in range(copies)) for copies in (1000, 1100)]
    outcome = run("blastn", arrays, [repeat, random_sequence(rng, 100_000)], "-evalue", 1e-5)
    assert sum(row[0] == "q0" for row in outcome.rows) == 1000
    assert "q1 has over 1,024 copies" in outcome.stderr
    assert "q0" not in outcome.stderr


@pytest.mark.parametrize(("task", "word"), [("megablast", 28), ("blastn", 11)])
def test_lower_case_in_a_subject_bars_seeds_as_in_blast(run, task, word):
    """BLAST+ lets a word begin on the last masked letter, and aligns through the mask."""
    query = random_sequence(random.Random(1), 200)
    spans = [(0, word - 1), (0, word), (50, 48 + word), (50, 49 + word)]
    subjects = [query[:start].lower() + query[start:end] + query[end:].lower() for start, end in spans]
    options = ["-task", task, "-evalue", 1e-9]
    rows = run("blastn", [query], subjects, *options, "-lcase_masking").rows
    assert sorted(row[1:4] for row in rows) == [["s1", "1", "200"], ["s3", "1", "200"]]
    assert len(run("blastn", [query], subjects, *options).rows) == 4


@pytest.mark.parametrize("task", TASKS)
def test_a_subject_in_lower_case_has_no_seeds(run, task):
    query = random_sequence(random.Random(5), 200)
    rows = run("blastn", [query], [query.lower(), query], "-task", task, "-lcase_masking").rows
    assert {row[1] for row in rows} == {"s1"}


@pytest.mark.parametrize("side", ["after", "before"])
@pytest.mark.parametrize("gap", ["inserted", "deleted"])
def test_the_limit_keeps_a_subject_that_drifts_from_its_seed(run, monkeypatch, side, gap):
    rng = random.Random(6)
    query = random_sequence(rng, 1500)
    pieces = [query[at : at + 10] for at in range(40, 1500, 10)]
    best = query[:40] + "".join(piece + "A" if gap == "inserted" else piece[1:] for piece in pieces)
    subjects = [best, *(query[at : at + 700] for at in range(300))]
    if side == "before":
        query, subjects = query[::-1], [text[::-1] for text in subjects]
    rows = run("scanned", [query], subjects, "--max-targets", 5).rows
    monkeypatch.setattr(block_search, "may_prune", lambda _: False)
    assert rows == run("scanned", [query], subjects, "--max-targets", 5).rows
    assert rows[0][1] == "s0"


@pytest.mark.parametrize(
    "options", [*(["--task", task] for task in TASKS), ["--task", "blastn", "--ungapped"]], ids=str
)
def test_a_stricter_evalue_only_cuts(run, options):
    rng = random.Random(7)
    queries = [random_sequence(rng, length) for length in (40, 80, 150, 300)]
    subjects = [mutate(rng, query, rng.random() / 4, rng.random() / 12) for query in queries for _ in range(40)]
    options = [*options, "--database-size", 2000]
    loose = run("scanned", queries, subjects, *options, "--evalue", 1e-3, outfmt=f"{PLACES} evalue").rows
    for limit in (1.234e-5, 1.234e-12, 1.234e-40):
        rows = run("scanned", queries, subjects, *options, "--evalue", limit, outfmt=f"{PLACES} evalue").rows
        assert rows == [row for row in loose if float(row[-1]) <= limit]
        assert rows


def test_blastn_does_a_sequence_no_favour_with_itself(run):
    rng = random.Random(8)
    scaffold = random_sequence(rng, 500) + "N" * 100 + random_sequence(rng, 500)
    texts = [scaffold, random_sequence(rng, 20), "CAG" * 40]
    rows = run("blastn", texts, texts).rows
    assert [row[:4] for row in rows] == [["q0", "s0", "1", "500"], ["q0", "s0", "601", "1100"]]


@pytest.mark.parametrize("command", ["blastn", "scanned"])
def test_a_query_that_is_masked_throughout_gets_a_reason(run, command):
    rng = random.Random(9)
    queries = ["CA" * 30, random_sequence(rng, 60), "N" * 60]
    outcome = run(command, queries, ["GG" + "CA" * 20 + "GG"])
    assert not outcome.rows
    assert "q0 is masked throughout, so it has no seeds" in outcome.stderr
    assert outcome.stderr.count("masked throughout") == 1


def test_a_query_too_long_for_its_positions_is_refused():
    letters = DNA.encode("GATTACAGGCTTAACG")
    queries = [SequenceRecord("q", letters, DNA)]
    huge = SequenceBatch(texts_of(["huge"]), np.broadcast_to(letters[0], 2**31 - 1), np.array([0, 2**31 - 1]), DNA)
    counts = []
    with (
        Search(database_from_records(queries), DNA, SearchOptions(evalue=1e-3)) as search,
        pytest.raises(DataError, match="huge has 2,147,483,647 letters"),
    ):
        counts.extend(search.run([batch_of(queries), huge], lambda results: len(results.rows)))
    assert counts == [1]


def test_beside_a_tandem_repeat_the_rows_are_those_of_blast(run):
    """Extended to the end at once, the best ungapped HSP would give 154 and hide the best alignment."""
    query = (
        "AGCGTACACTTCGCCTTCGCCGCCAAGTGTTTCCTATAAAATCGACTAGCCTCATATAGCGTTCACGAGTCTCATAAGATTTCGACACGGCGGTCACCAA"
        "CTGAAGTGACGTCTCATAAGAGCACCTGTTCGACACGTCGCTCACCAACTGAAGTGACGTCTCATAAGACCACCTTTTCGACACGGCGTTCACCAACTGA"
        "AGTGACGTGTCGTAAGACCACCTTTTCGACACGGCGGTCACCAACTGAAGTCACGCCTCATAAGACCACCTTTTCGACACTGTGGTCGCCAACTGAAGTG"
        "ACGTCTCATAAGAACACCTTTTCGACACGGCGGCCAACAACTGAAGTTCGATGACTCTAACCCGTACATGTAAGTCACGTGCTTTCG"
    )
    subject = (
        "AGCATGCACATCGCCTACGCCGCCAAGTGTTTCCTATACAATCGACGAGACTCACATAGCGTTCACGAGGTAAACGTCTCATAAGACCACCTTTTCGACA"
        "CGGCGGTCACCAACTGAAGTGACGTCTCATAAGACCACCTTTTCGACACCGCTG"
    )
    rows = run("blastn", [query], [subject], "-task", "blastn", "-evalue", 1e-5, outfmt="6 qstart qend score").rows
    assert [" ".join(row) for row in rows] == ["1 136 186", "157 235 138", "205 280 132", "253 331 128", "301 347 79"]
