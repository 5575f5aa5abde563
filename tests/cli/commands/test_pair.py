"""salign pair as a user runs it: known answers, formats, many records and refusals."""

import io
import json
import random
import shlex

import pytest
from Bio import AlignIO
from support.paths import DATA
from support.sequences import mutate, random_sequence, reverse_complement, write_fasta

SPLICED = DATA / "spliced"
THIS = "seq:THISLINE seq:ISALIGNED --gap-open 0"
HEA = "seq:HEAGAWGHEE seq:PAWHEAE"
HEA_8 = f"{HEA} --matrix BLOSUM50 --gap-open 0 --gap-extend 8"
GAAT = "seq:GAATTCAGTTA seq:GGATCGA --match 5 --mismatch -3 --gap-open 0 --gap-extend 4"
LONG_ENDS = f"seq:{'A' * 16}ILEEEEEEEEEE seq:{'A' * 16}FFCCCCCCCCCC --mode overlap"


@pytest.fixture
def pair(salign):
    return lambda line, **more: salign("pair", *shlex.split(line), **more)


@pytest.mark.parametrize(
    ("line", "columns", "answer"),
    [
        (f"{THIS} --gap-extend 8 --mode global", "score", "-4"),
        (f"{THIS} --gap-extend 8 --mode overlap", "score", "11"),
        (f"{THIS} --gap-extend 8", "score", "12"),
        (f"{THIS} --gap-extend 4 --mode global", "score qseq sseq", "7 THIS-LI-NE- --ISALIGNED"),
        (f"{THIS} --gap-extend 4 --mode overlap", "score", "19"),
        (f"{THIS} --gap-extend 4 --suboptimal 2", "score", "19, 5"),
        (f"{HEA_8} --mode global --count", "score optima", "1 3"),
        (f"{HEA_8} --mode overlap", "score", "25"),
        (f"{HEA_8} --suboptimal 2", "score qseq sseq", "28 AWGHE AW-HE, 21 HEA HEA"),
        (f"{HEA_8} --mode repeat --threshold 20", "score qseq total", "21 HEA 9, 28 AWGHE 9"),
        (f"{HEA} --matrix BLOSUM50 --gap-open 10 --gap-extend 2 --mode global --count", "score optima", "5 2"),
        (f"{HEA} --matrix BLOSUM50 --gap-open 12 --gap-extend 2 --emboss-gaps --mode global", "score", "5"),
        (f"{HEA} --match 4 --mismatch -1 --gap-open 0 --gap-extend 5 --mode overlap", "score", "11"),
        (f"{GAAT} --mode global --count", "score optima", "11 2"),
        (f"{GAAT} --count", "score optima", "14 4"),
        ("seq:GAATTC seq:GATTA --match 2 --mismatch -1 --gap-open 0 --gap-extend 2 --mode global --co-optimal 9",
         "score sseq", "5 G-ATTA, 5 GA-TTA"),
        ("seq:TTCATA seq:TGCTCGTA --match 5 --mismatch -2 --gap-open 0 --gap-extend 6", "score", "18"),
        ("seq:VKAHGKKV seq:FQAHCAGV --gap-open 0 --gap-extend 4", "score", "13"),
        (f"{LONG_ENDS} --gap-open 9.5 --gap-extend 0.5", "score", "49.5"),
        (f"{LONG_ENDS} --emboss-gaps", "score", "49.5"),
        ("seq:ALIGNMENT seq:LIGAMENT --distance edit", "distance", "2"),
        ("seq:ALIGNMENT seq:LIGAMENT --distance edit --four-russians", "distance", "2"),
        ("seq:ALIGNMENT seq:LIGAMENT --distance lcs", "distance nident", "7 7"),
        ("seq:PEAR seq:TEAR --distance hamming", "distance", "1"),
        ("seq:PEAR seq:EARP --distance hamming", "distance sseq", "4 EARP"),
        ("seq:ACGTA seq:GGTCA --match 0 --mismatch 0 --gap-table 0 --mode global --count", "optima", "1683"),
        ("seq:FWLEVEGNSMTAPTG seq:FWLDVQGDSMTAPAG --matrix PAM250", "score", "73"),
        ("seq:GATTACA seq:CCCTGTAATCCC --strand both", "sstart send sseq", "10 4 GATTACA"),
        ("seq:GATTACA seq:CCGATTACACC --free-ends b-start", "sstart qseq", "3 GATTACA--"),
        ("seq:GATTACA seq:WWGATTACAW", "positive frames", "7 1/1"),
    ],
)  # fmt: skip
def test_known_answers(pair, line, columns, answer):
    assert ", ".join(map(" ".join, pair(f"{line} --outfmt '6 {columns}'").rows)) == answer


def test_exons_are_est2genomes(salign):
    lines = [line.split() for line in (SPLICED / "fau.est2genome").read_text().splitlines()]
    exons = [[line[k] for k in (1, 3, 4, 6, 7)] + [lines[-1][1]] for line in lines if line[0] == "Exon"]
    files, columns = (SPLICED / "fau_mrna.fa", SPLICED / "fau_gene.fa"), "6 score sstart send qstart qend total"
    assert len(exons) == 5
    assert salign("pair", *files, "--mode", "spliced", "--outfmt", columns).rows == exons


def test_evalue_and_bits_are_blastps(pair):
    """From blastp 2.12.0 with -subject and -comp_based_stats 0."""
    line = "seq:MKVLAAGIVGLLLAQPAHAWEDRTYHHCFW seq:PPPMKILAGGIVALLLSQPAHAWDDRSFHHPPP --outfmt '6 score bitscore evalue'"
    assert pair(line).rows == [["120", "50.8", "4.58e-17"]]


def test_the_pairwise_view_tells_what_each_method_found(pair):
    view = pair(f"{HEA} --mode global --count --shuffles 50 --pam-posterior").stdout
    for words in ("Identities = ", "Positives = ", "Gaps = ", "Optimal alignments = ", "Z = ", "PAM distance = "):
        assert words in view
    same, noisy = "ACGTTGCAAGCTTAGGCATC", ("GATCGATCGATCGATCGATC", "GTTCCATGGAACGTTCCATG")
    scoring = "--match 2 --mismatch -20 --low-match 1 --low-mismatch -1 --switch-cost 6 --mode global"
    assert "High fidelity in query = 1-21\n" in pair(f"seq:{same}{noisy[0]} seq:{same}{noisy[1]} {scoring}").stdout


def test_aligned_fasta_reads_back(pair):
    alignment = AlignIO.read(io.StringIO(pair(f"{THIS} --gap-extend 4 --mode global --outfmt fasta").stdout), "fasta")
    assert [str(record.seq) for record in alignment] == ["THIS-LI-NE-", "--ISALIGNED"]


def test_the_filled_matrix_is_the_textbooks(pair):
    lines = pair(f"{HEA_8} --mode global --outfmt matrix").stdout.splitlines()
    assert lines[0].split() == list("PAWHEAE")
    assert lines[1].split() == ["*0", "-8", "-16", "-24", "-32", "-40", "-48", "-56"]
    assert lines[-1].split() == ["E", "-80", "-73", "-60", "-37", "-19", "-5", "2", "\\1"]


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml")])
def test_pictures(pair, tmp_path, kind, start):
    assert pair(f"{HEA_8} --mode repeat --outfmt {kind} -o {tmp_path}/m") == (0, "", "")
    assert (tmp_path / "m").read_bytes().startswith(start)
    assert pair(f"{HEA_8} -o {tmp_path}/m.{kind}") == (0, "", "")
    assert (tmp_path / f"m.{kind}").read_bytes().startswith(start)


def test_tables_gain_the_columns_that_options_add(pair):
    row = json.loads(pair(f"{HEA} --mode global --count --shuffles 20 --outfmt jsonl").stdout)
    assert list(row)[12:] == ["optima", "zscore", "pvalue"] and row["evalue"] is None
    assert pair("seq:PEAR seq:TEARS --distance edit --header").rows[0] == ["qseqid", "sseqid", "distance"]


def test_shuffles_follow_the_seed(pair):
    line = f"{HEA} --shuffles 100 --outfmt 6"
    assert pair(line).rows == pair(f"{line} --seed 0").rows != pair(f"{line} --seed 1").rows


def test_many_records(pair, sample_data):
    nine, columns = sample_data / "protein_queries.fa", "--outfmt '6 qseqid sseqid score btop'"
    every = pair(f"{nine} {nine} {columns} --threads 1").rows
    assert len(every) == 81
    assert pair(f"- {nine} {columns} --threads 3", stdin=nine.read_bytes()).rows == every
    assert pair(f"{nine} {nine} --paired {columns}").rows == every[::10]
    assert pair(f"{nine} {columns}").rows == [row for k, row in enumerate(every) if k // 9 < k % 9]


def test_a_query_is_split_among_threads_in_order(pair, sample_data, monkeypatch):
    line = f"seq:MKVLAAGIVGLLLAQPAHAWEDRTYHHCFW {sample_data / 'proteins.fa'} --outfmt '6 std btop'"
    whole = pair(line).rows
    monkeypatch.setattr("salign.engine.pairwise.compare.TASK_CELLS", 100_000)
    assert pair(f"{line} --threads 2").rows == whole and len(whole) == 1000


@pytest.mark.parametrize(
    "options", ["--outfmt 5", "--strand both --shuffles 5 --pam-posterior", "--suboptimal 2", "--distance edit"]
)
def test_blocks_of_queries_change_nothing(pair, tmp_path, monkeypatch, options):
    rng = random.Random(1)
    ancestor = random_sequence(rng, 60)
    records = {f"s{number}": mutate(rng, ancestor, 0.1, 0.05) for number in range(5)}
    path = write_fasta(tmp_path / "a.fa", {**records, "unknown": "NNNN", "last": reverse_complement(ancestor)})
    in_one_block = pair(f"{path} {options}")
    monkeypatch.setattr("salign.engine.pairwise.compare.TASK_CELLS", 1)
    assert pair(f"{path} {options} --threads 2") == in_one_block
    assert in_one_block.status == 0 and "s4" in in_one_block.stdout


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        (f"{HEA} --mode global --suboptimal 2", 2, "--suboptimal has no meaning with --mode global"),
        (f"{HEA} --threshold 0", 2, "--threshold has no meaning with --mode local"),
        (f"{HEA} --gap-table 1,2 --gap-open 0", 2, "--gap-table cannot be used with --gap-open"),
        (f"{HEA} --gap-table 1,x", 2, "'x' is not a number"),
        (f"{HEA} --distance edit --matrix PAM30", 2, "--distance cannot be used with --matrix"),
        (f"{HEA} --distance hamming --four-russians", 2, "--four-russians cannot be used with --distance hamming"),
        (f"{HEA} --distance edit --four-russians --outfmt 0", 2, "distances only"),
        (f"{HEA} --count --outfmt fasta", 2, "--count cannot be shown by --outfmt fasta"),
        (f"{HEA} --seed 0", 2, "--random-seed needs --shuffles"),
        (f"{HEA} --switch-cost 3", 2, "--switch-cost goes with"),
        (f"{HEA} --free-ends left", 2, "no end called 'left'"),
        (f"{HEA} --strand both", 2, "--strand is for DNA"),
        (f"{HEA} --match 3", 2, "--match and --mismatch together"),
        (f"{HEA} --gap-extend 0.00001", 2, "at most three decimals"),
        (f"{HEA} --emboss-gaps --gap-open 1 --gap-extend 2", 2, "must be at least --gap-extend"),
        (f"{HEA} --outfmt '6 optima'", 2, "'optima' is not supported"),
        (f"{HEA} --distance hamming", 1, "has 10 letters and"),
        (f"{HEA} --matrix HOXD70", 1, "holds protein, but the matrix HOXD70 is for DNA"),
        (f"{SPLICED}/fau_gene.fa seq:PAWHEAE", 1, "holds DNA, but the other input holds protein"),
        ("seq:PAWHEAE", 2, "B is needed"),
        ("- -", 2, "only once"),
        ("- seq:PAWHEAE", 1, "no sequence"),
        ("missing.fa seq:PAWHEAE", 1, "missing.fa"),
    ],
)
def test_refusals(pair, line, status, words):
    outcome = pair(line)
    assert (outcome.status, outcome.stdout) == (status, "") and words in outcome.stderr
