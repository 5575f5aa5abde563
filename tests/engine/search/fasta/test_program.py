"""FASTA's algorithm: against fasta36's recorded scores, plain recurrences, and what a search promises."""

import random
import re

import numpy as np
import pytest
from Bio import SeqIO
from Bio.Seq import reverse_complement, translate
from support.recurrences import affine, mutated, rescore
from support.sequences import back_translate, random_sequence

from salign.core.alphabet import DNA, PROTEIN
from salign.core.errors import SalignWarning
from salign.db.database import database_from_records
from salign.db.record import SequenceRecord
from salign.db.sequence_batch import batch_of
from salign.engine.common.columns import aligned_text
from salign.engine.options import SearchOptions
from salign.engine.search.fasta import program as fasta_program
from salign.engine.search.fasta.scan import Scanner
from salign.engine.search.fasta.settings import FastaSettings
from salign.engine.search.search import Search
from salign.stats.masking.seg import seg_ranges

AMINO_ACIDS = PROTEIN.letters[:20]

# init1, initn and opt as fasta36 (36.3.8i) prints them for the sample data.
RECORDED = {
    ("protein_queries.fa", "proteins.fa"): {
        ("sp|Q68XI2|DNAK_RICTY", "sp|Q68XI2|DNAK_RICTY"): (3963, 3963, 3963),
        ("sp|Q68XI2|DNAK_RICTY", "tr|A0A0K6BRQ5|A0A0K6BRQ5_BACFG"): (1683, 1683, 2368),
        ("sp|Q68XI2|DNAK_RICTY", "tr|R8LGB9|R8LGB9_BACCE"): (1613, 1913, 2021),
        ("sp|B1HMZ1|EFG_LYSSC", "sp|O83748|EFG1_TREPA"): (668, 1835, 2000),
        ("sp|B1HMZ1|EFG_LYSSC", "tr|A0A037UQ47|A0A037UQ47_SPIME"): (176, 277, 176),
        ("tr|U3HRH1|U3HRH1_PSEST", "tr|Q2GGW6|Q2GGW6_EHRCR"): (416, 1070, 1061),
        ("tr|U3HRH1|U3HRH1_PSEST", "tr|A8QVT7|A8QVT7_9SPIO"): (139, 364, 331),
    },
    ("dna_queries.fa", "genome.fa"): {
        ("thrA", "ecoli_thr"): (7957, 7957, 7957),
        ("ispH", "ecoli_thr"): (3244, 3244, 3261),
        ("secY", "ecoli_rrnD"): (6091, 6091, 6102),
        ("rrs", "ecoli_rrnD"): (5082, 7097, 7161),
        ("rrs", "hpylori"): (850, 3442, 3106),
    },
}


def records(texts, alphabet):
    return [SequenceRecord(f"s{number}", alphabet.encode(text), alphabet) for number, text in enumerate(texts)]


def search(queries, subjects, volume_letters=1 << 30, allowed=None, **options):
    """Each query's results."""
    database = database_from_records(subjects, volume_letters=volume_letters)
    database = database if allowed is None else database.restricted(allowed)
    with Search(database, queries[0].alphabet, SearchOptions(algorithm="fasta", **options)) as running:
        blocks = list(running.run([batch_of(queries)], lambda results: results))
    return [block.of_queries(number, number + 1) for block in blocks for number in range(len(block.queries))]


def positions(hits):
    fields = ["subject", "query_start", "query_end", "subject_start", "subject_end", "subject_frame"]
    return sorted(hits.rows[fields].tolist())


@pytest.fixture(scope="module")
def fasta(salign, sample_data):
    def run(queries, subjects, *options):
        query = queries if queries.startswith("seq:") else sample_data / queries
        return salign("search", "--algorithm", "fasta", "-q", query, "-d", sample_data / subjects, *options)

    return run


@pytest.mark.parametrize("files", RECORDED)
def test_scores_equal_those_of_fasta36(fasta, files):
    rows = fasta(*files, "--max-hsps", 1, "--outfmt", "6 qseqid sseqid init1 initn opt").rows
    found = {tuple(row[:2]): tuple(map(int, row[2:])) for row in rows}
    assert {pair: found[pair] for pair in RECORDED[files]} == RECORDED[files]


@pytest.mark.parametrize(
    ("program", "queries", "subjects"),
    [
        ("blastp", "protein_queries.fa", "proteins.fa"),
        ("blastn", "dna_queries.fa", "genome.fa"),
        ("blastx", "dna_queries.fa", "proteins.fa"),
        ("tblastn", "protein_queries.fa", "genome.fa"),
        ("tblastx", "dna_queries.fa", "dna_queries.fa"),
    ],
)
def test_rows_are_real_alignments(fasta, sample_data, program, queries, subjects):
    texts = {
        each.id: str(each.seq) for name in (queries, subjects) for each in SeqIO.parse(sample_data / name, "fasta")
    }
    scheme = FastaSettings(SearchOptions(program=program)).scheme
    columns = "6 qseqid qstart qend qseq sseqid sstart send sseq score init1 initn opt"
    rows = fasta(queries, subjects, "--program", program, "--outfmt", columns).rows
    assert len(rows) >= 9
    for row in rows:
        for (name, start, end, shown), translated in ((row[:4], program[-1] == "x"), (row[4:8], program[0] == "t")):
            low, high = sorted([int(start), int(end)])
            part = texts[name][low - 1 : high]
            part = reverse_complement(part) if int(start) > int(end) else part
            assert shown.replace("-", "") == (translate(part) if translated else part)
        score, init1, initn, opt = map(int, row[8:])
        assert score == rescore(row[3], row[7], scheme.matrix, affine(scheme))
        assert init1 <= initn and init1 <= opt <= score


def test_initn_joins_regions_at_a_cost():
    left, right = "MKWVTFISLLFLFSSAYSRGVFRRD", "HKSEVAHRFKDLGEENFKALVLIAF"
    own = [
        int(FastaSettings(SearchOptions()).matrix.scores.diagonal()[PROTEIN.encode(each)].sum())
        for each in (left, right)
    ]
    (hits,) = search(records([left + right], PROTEIN), records([left + "P" * 40 + right], PROTEIN))
    assert [hits.extra[name][0] for name in ("init1", "initn", "opt")] == [max(own), sum(own) - 14, max(own)]
    assert hits.rows["score"][0] == sum(own) - 10 - 2 * 40


@pytest.mark.parametrize(
    ("query_kind", "subject_kind", "count", "length"),
    [(PROTEIN, PROTEIN, 4500, 120), (PROTEIN, PROTEIN, 60, 200), (DNA, DNA, 60, 600), (PROTEIN, DNA, 60, 600)],
)
def test_chance_hits_are_as_many_as_the_evalue_says(query_kind, subject_kind, count, length):
    rng, pools = random.Random(3), {PROTEIN: AMINO_ACIDS, DNA: "ACGT"}
    subjects = [random_sequence(rng, rng.randrange(length // 3, 2 * length), pools[subject_kind]) for _ in range(count)]
    queries = [random_sequence(rng, 150, pools[query_kind]) for _ in range(40)]
    results = search(records(queries, query_kind), records(subjects, subject_kind), evalue=2)
    assert 1 < np.mean([len(hits.rows) for hits in results]) < 3.2


def test_results_do_not_depend_on_volumes_threads_memory_or_the_prefilter(monkeypatch):
    rng = random.Random(4)
    texts = [random_sequence(rng, rng.randrange(20, 200), AMINO_ACIDS) for _ in range(6000)]
    queries = records([texts[5] + texts[4000], texts[77][:25]], PROTEIN)

    def outcome(**options):
        return [
            (hits.rows[["subject", "score", "evalue", "bits"]].tolist(), hits.extra["opt"].tolist(), hits.remarks)
            for hits in search(queries, records(texts, PROTEIN), histogram=True, evalue=100, **options)
        ]

    usual = outcome(threads=1)
    assert {5, 4000} == {row[0] for row in usual[0][0][:2]}
    assert outcome(threads=3, volume_letters=50_000, memory=1 << 24) == usual
    monkeypatch.setattr(Scanner, "_uses_prefilter", lambda _: False)
    assert outcome() == usual


@pytest.mark.parametrize(("molecule", "count"), [(PROTEIN, 9000), (PROTEIN, 200), (DNA, 4000), (DNA, 60)])
def test_a_restricted_database_is_searched_as_one_of_just_those_sequences(molecule, count):
    """The larger ones are sampled and the smaller shuffled. DNA is translated, in parts that fit the memory."""
    rng = random.Random(14)
    proteins = [random_sequence(rng, rng.randrange(20, 90), AMINO_ACIDS) for _ in range(count)]
    allowed = np.array([number in (7, 30) or (number != 8 and rng.random() < 0.6) for number in range(count)])
    numbers = np.flatnonzero(allowed)
    queries = records([proteins[7] + proteins[8], proteins[30][:20]], PROTEIN)
    subjects = records([back_translate(rng, each) for each in proteins] if molecule is DNA else proteins, molecule)
    options = {"evalue": 100, "histogram": True}
    restricted = search(queries, subjects, 100_000, allowed, memory=1 << 20, **options)
    alone = search(queries, [subjects[number] for number in numbers], **options)
    assert [hits.rows["subject"][0] for hits in restricted] == [7, 30]
    assert "".join(hits.remarks for hits in restricted) == "".join(hits.remarks for hits in alone)
    for own, other in zip(restricted, alone, strict=True):
        other.rows["subject"] = numbers[other.rows["subject"]]
        assert table(own) == table(other)


def test_a_query_has_the_same_rows_alone_and_in_a_block(monkeypatch):
    """The queries differ in ktup, in their number of chunks, and in whether they are ambiguous."""
    rng = random.Random(15)
    texts = [random_sequence(rng, rng.randrange(100, 400)) for _ in range(300)]
    queries = [texts[0], texts[1][:12], "N" * 30, texts[2] + random_sequence(rng, 9000), texts[3][:20] + "R", texts[4]]
    queries, subjects = records(queries, DNA), records(texts, DNA)
    monkeypatch.setattr(fasta_program, "SHORT_QUERY_WEIGHT", 1 << 20)  # the least that a block has
    with pytest.warns(SalignWarning, match="s2 can have no hit"):
        together = [table(hits) for hits in search(queries, subjects, threads=3)]
        alone = [table(*search([query], subjects, threads=1)) for query in queries]
    assert together == alone
    assert [bool(rows) for rows in together] == [True, True, False, True, True, True]


def test_every_copy_in_a_long_subject_is_found_once():
    rng = random.Random(5)
    gene, chromosome = random_sequence(rng, 3000), random_sequence(rng, 60_000)
    starts = {0: 1, 6000: 1, 9000: 1, 20_500: -1, 57_000: -1}
    for start, strand in starts.items():
        chromosome = (
            chromosome[:start] + (gene if strand > 0 else reverse_complement(gene)) + chromosome[start + 3000 :]
        )
    wanted = [(0, 0, 3000, start, start + 3000, strand) for start, strand in starts.items()]
    pair = records([gene], DNA), records([chromosome], DNA)
    assert positions(*search(*pair, evalue=1e-6)) == wanted
    assert positions(*search(*pair, evalue=1e-6, strand="minus")) == wanted[3:]


@pytest.mark.parametrize(
    ("text", "alphabet"),
    [
        ("MKWVTFIS", PROTEIN),
        ("XXMKWVTFISLLFLFSSAYSXX", PROTEIN),
        ("A" * 300, PROTEIN),
        ("W", PROTEIN),
        ("ACGTTGCAAGGCTCA", DNA),
        ("AC" * 500, DNA),
        (random_sequence(random.Random(6), 20_000) + "N" * 500 + "GATTACA", DNA),
    ],
    ids=lambda value: str(value)[:12],
)
@pytest.mark.parametrize("mask", ["none", "soft"])
def test_a_sequence_finds_itself_whole(text, alphabet, mask):
    (hits,) = search(records([text], alphabet), records([text], alphabet), mask=mask)
    assert aligned_text(hits).lines(0)[::2] == (text, text)


@pytest.mark.parametrize("text", ["AGNCGNWAAGNAAGA", "TCGWGWAGGCNWRATGYWWA", "GGACTACHVGGGTWTCTAAT"])
def test_a_degenerate_primer_finds_itself_among_others(text):
    rng = random.Random(11)
    subjects = [text, "TTGACA" + text + "CCATG", *(random_sequence(rng, 150) for _ in range(300))]
    (hits,) = search(records([text], DNA), records(subjects, DNA))
    assert {(0, 0, len(text), 0, len(text), 1), (1, 0, len(text), 6, 6 + len(text), 1)} <= set(positions(hits))


def test_a_query_that_is_masked_throughout_says_why_it_has_no_hit():
    repeat = records(["Q" * 40], PROTEIN)
    with pytest.warns(SalignWarning, match="s0 can have no hit: it has no word of 2"):
        assert not len(search(repeat, repeat, mask="hard")[0].rows)


def table(hits):
    fields = ["subject", "query_start", "query_end", "subject_start", "subject_end", "score", "evalue"]
    return hits.rows[fields].tolist()


@pytest.fixture(scope="module")
def remote_family():
    """Each subject has two gapped, remote copies of the query, so init1 often points at the weaker one."""
    rng = np.random.default_rng(12)
    query = rng.integers(0, 20, 200, np.uint8)

    def copy():
        letters = np.where(rng.random(200) < 0.68, rng.integers(0, 20, 200), query)
        return letters[rng.random(200) > 0.04]

    subjects = [np.r_[copy(), rng.integers(0, 20, 60), copy()] for _ in range(300)]
    subjects += [rng.integers(0, 20, 300) for _ in range(2200)]
    texts = [PROTEIN.decode(each.astype(np.uint8)) for each in [query, *subjects]]
    return records(texts[:1], PROTEIN), records(texts[1:], PROTEIN)


def test_limits_only_cut(remote_family):
    loose = table(*search(*remote_family))
    for limit in (1e-3, 1e-6, 1e-10):
        passing = [row for row in loose if row[-1] <= limit]
        assert table(*search(*remote_family, evalue=limit)) == passing != []
    first = list(dict.fromkeys(row[0] for row in loose))[:7]
    assert table(*search(*remote_family, max_targets=7)) == [row for row in loose if row[0] in first]


def test_a_strong_row_behind_a_weak_opt_survives_a_strict_limit():
    """The best ungapped region is a short decoy. Only what the first alignment leaves over shows the second copy."""
    rng = random.Random(13)
    query = random_sequence(rng, 200, AMINO_ACIDS)
    gapped = "".join(letter for at, letter in enumerate(query[:120]) if at % 7)
    subject = query[170:186] + "P" * 30 + gapped + "P" * 30 + gapped[:90]
    pair = records([query], PROTEIN), records([subject], PROTEIN)
    loose = table(*search(*pair))
    strong = [row for row in loose if row[-1] <= 1e-15]
    assert table(*search(*pair, evalue=1e-15)) == strong and 0 < len(strong) < len(loose)


def test_scores_beyond_16_bits_are_exact():
    text = random_sequence(random.Random(7), 8000)
    (hits,) = search(records([text], DNA), records([text], DNA))
    assert [hits.extra[name][0] for name in ("init1", "initn", "opt")] == [40_000] * 3


def test_a_database_of_relatives_is_judged_by_shuffles():
    rng = np.random.default_rng(8)
    query = rng.integers(0, 20, 150, np.uint8)
    relatives = [PROTEIN.decode(np.array(mutated(rng, query, 20), np.uint8)) for _ in range(800)]
    options = {"evalue": 1e-6, "max_targets": 1000, "max_hsps": 1, "histogram": True}
    (hits,) = search(records([PROTEIN.decode(query)], PROTEIN), records(relatives, PROTEIN), **options)
    assert len(hits.rows) > 760 and "shuffles" in hits.remarks


def test_nothing_to_compare_gives_no_hits():
    subjects = records(["", "A", "NNNNNNNNNNNN", "ACGTACGTTTGACA"], DNA)
    for program in ("blastn", "tblastx"):
        with pytest.warns(SalignWarning, match="can have no hit") as caught:
            results = search(records(["", "N", "N" * 100], DNA), subjects, program=program, histogram=True)
        assert len(caught) == 3
        assert [len(hits.rows) for hits in results] == [0, 0, 0]


def test_its_own_columns_may_have_no_rows(fasta):
    assert fasta("seq:MKWVTFI", "proteins.fa", "--evalue", 1e-30, "--outfmt", "6 sseqid init1 zscore").rows == []


def test_the_histogram_goes_to_standard_error_and_adds_up(fasta):
    arguments = "seq:" + random_sequence(random.Random(9), 200, AMINO_ACIDS), "proteins.fa"
    plain, shown = fasta(*arguments), fasta(*arguments, "--histogram")
    assert (plain.stdout, plain.stderr) == (shown.stdout, "")
    observed, expected = np.array(re.findall(r"^ *[<>=]*\d+ +(\d+) +(\d+)", shown.stderr, re.M), int).T
    assert observed.sum() == pytest.approx(expected.sum(), abs=10) and observed.sum() > 500
    assert abs(observed.cumsum() - expected.cumsum()).max() < 0.1 * observed.sum()


@pytest.mark.parametrize("protein_is_query", [True, False])
@pytest.mark.parametrize("turn", [str, reverse_complement])
def test_a_frameshift_joins_two_pieces(sample_data, protein_is_query, turn):
    gene = str(next(SeqIO.parse(sample_data / "dna_queries.fa", "fasta")).seq)[:600]
    pair = records([translate(gene)], PROTEIN), records([turn(gene[:301] + gene[302:])], DNA)
    pair = pair if protein_is_query else pair[::-1]
    (pieces,), (joined,) = search(*pair, evalue=1e-6), search(*pair, evalue=1e-6, frameshift=15)
    assert len(pieces.rows) == 2
    assert positions(joined)[0][1:5] == ((0, 200, 0, 599) if protein_is_query else (0, 599, 0, 200))
    assert len(joined.rows) == 1 and joined.rows["evalue"][0] < pieces.rows["evalue"].min()


def test_options_have_their_effect():
    rng = random.Random(10)
    text = random_sequence(rng, 120, AMINO_ACIDS)
    pair = records([text], PROTEIN), records(["".join("X" if k % 3 == 2 else c for k, c in enumerate(text))], PROTEIN)
    (usual,) = search(*pair, evalue=1e-3)
    assert [len(search(*pair, evalue=1e-3, word_size=ktup)[0].rows) for ktup in (1, 2, 3)] == [1, 1, 0]
    assert search(*pair, matrix="BLOSUM62")[0].rows["score"][0] < usual.rows["score"][0]
    assert search(*pair, database_size=1200)[0].rows["evalue"][0] == pytest.approx(10 * usual.rows["evalue"][0], abs=0)
    lower = [SequenceRecord("q", PROTEIN.encode(text), PROTEIN, np.array([[0, 60]]))]
    other = records([text[:60], text[60:]], PROTEIN)
    assert search(lower, other, evalue=1e-6, mask_lower_case=True)[0].rows["subject"].tolist() == [1]
    repeat = records([text[:60] + "Q" * 30 + text[60:]], PROTEIN)
    (masked,) = search(repeat, repeat, mask="hard")
    top, _, bottom = aligned_text(masked).lines(0)
    scheme = FastaSettings(SearchOptions()).scheme
    ranges = seg_ranges(repeat[0].letters).tolist()
    top = "".join("X" if any(low <= at < high for low, high in ranges) else letter for at, letter in enumerate(top))
    assert "X" * 30 in top
    assert masked.rows["score"][0] == rescore(top, bottom, scheme.matrix, affine(scheme))


@pytest.mark.parametrize(
    "option",
    [
        "--task blastp",
        "--sensitivity exact",
        "--seed 1101",
        "--threshold 11",
        "--window 40",
        "--xdrop-final 30",
        "--ungapped",
        "--composition adjust",
        "--sum-statistics",
        "--strand plus",
        "--query-code 11",
        "--frameshift 15",
        "--mask distant",
        "--word-size 4",
        "--gap-open 0.5",
    ],
)
def test_options_without_effect_are_refused(fasta, option):
    outcome = fasta("protein_queries.fa", "proteins.fa", *option.split())
    assert (outcome.status, outcome.stdout) == (2, "")
    assert re.search("does not apply|from 1 to 3|whole gap costs", outcome.stderr)
