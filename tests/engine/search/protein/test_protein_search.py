"""Protein and translated searches against BLAST+'s real output, and the promises that results keep."""

import gzip
import re

import numpy as np
import pytest
from Bio import SeqIO
from Bio.Align import PairwiseAligner, substitution_matrices
from Bio.Seq import Seq
from support.paths import DATA

from salign.engine.search.protein import indexed as index_filter
from salign.engine.search.protein import job, pipeline, relatives, streamed
from salign.engine.seed import pairs

RECORDED = DATA / "protein"
COLUMNS = ("--outfmt", "6 std score qframe sframe")
BLOSUM62 = substitution_matrices.load("BLOSUM62")
FILES = {
    "blastp": ("protein_queries.fa", "proteins.fa"),
    "blastx": ("dna_queries.fa", "proteins.fa"),
    "tblastn": ("protein_queries.fa", "genome.fa"),
    "tblastx": ("dna_queries.fa", "genome.fa"),
}


def recorded(name):
    return [
        line.split("\t") for line in gzip.decompress((RECORDED / f"{name}.tsv.gz").read_bytes()).decode().splitlines()
    ]


def places(rows, evalue=np.inf):
    return {(*row[:2], *row[6:10]) for row in rows if float(row[10]) <= evalue}


def sequences(path):
    return {record.id: str(record.seq) for record in SeqIO.parse(path, "fasta")}


def write(path, records):
    path.write_text("".join(f">{name}\n{letters}\n" for name, letters in records.items()))
    return path


def random_protein(seed, length):
    return "".join(np.random.default_rng(seed).choice(list("ARNDCQEGHILKMFPSTWYV"), length))


@pytest.fixture
def search(salign, sample_data):
    def run(program, *flags, query=None, db=None):
        queries, subjects = (sample_data / name for name in FILES[program])
        return salign(
            "search", "-q", query or queries, "-d", db or subjects, "--program", program, *COLUMNS, *flags
        ).rows

    return run


@pytest.fixture
def indexed(monkeypatch):
    """The sample is searched as a large database would be."""
    monkeypatch.setattr(job, "SMALL_DATABASE", 0)


@pytest.fixture(params=["exhaustive", "index"])
def each_filter(request):
    if request.param == "index":
        request.getfixturevalue("indexed")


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
def test_filters_lose_none_of_blasts_strong_rows(search, each_filter, program):
    flags = () if program == "blastp" else ("--mask", "hard")
    assert places(recorded(program), 1e-6) <= places(search(program, *flags))


def test_a_faint_family_is_found_whole_through_the_members_that_the_index_finds(search, salign, tmp_path, monkeypatch):
    random, founder = np.random.default_rng(3), np.array(list(random_protein(20, 240)))

    def mutant(seed, share):
        return "".join(np.where(random.random(240) < share, list(random_protein(seed, 240)), founder))

    family = write(tmp_path / "family.fa", {f"m{seed}": mutant(seed, 0.2) for seed in range(100, 300)})
    assert salign("makedb", family, "-o", tmp_path / "db", "--volume-size", "20K").status == 0
    files = {"query": f"seq:{mutant(21, 0.72)}", "db": tmp_path / "db"}
    expected = places(search("blastp", "--algorithm", "blast", **files), 1e-6)
    rows = search("blastp", "--threshold", 20, **files)
    assert len(expected) > 100 and places(rows, 1e-6) == expected

    monkeypatch.setattr(pipeline, "WORTH_STREAMING", 0)
    assert search("blastp", "--threshold", 20, query=files["query"], db=family) == rows
    monkeypatch.setattr(relatives, "MOST_SAMPLES", 0)
    assert len(places(search("blastp", "--threshold", 20, **files), 1e-6)) < 0.9 * len(expected)


def test_fast_finds_the_close_hits(search):
    close = [row for row in recorded("blastp") if float(row[2]) > 50 and float(row[10]) < 1e-20]
    assert len(close) > 50 and places(close) <= places(search("blastp", "--sensitivity", "fast"))


@pytest.mark.parametrize("flags", ["--seed 110101", "--word-size 4", "--threshold 15 --window 30", "--mask soft"])
def test_other_seeds_find_the_strong_hits(search, flags):
    assert places(recorded("blastp"), 1e-30) <= places(search("blastp", *flags.split()))


def test_exact_finds_every_significant_smith_waterman_score(search, sample_data):
    name, query = list(sequences(sample_data / "protein_queries.fa").items())[2]
    rows = search("blastp", "--sensitivity", "exact", "--evalue", "200", query=f"seq:{query}")
    ours = {row[1]: int(row[12]) for row in reversed(rows)}
    aligner = PairwiseAligner(mode="local", substitution_matrix=BLOSUM62, gap_score=-1, open_gap_score=-12)
    subjects = {name: letters for name, letters in sequences(sample_data / "proteins.fa").items() if "X" not in letters}
    optimal = {name: aligner.score(query, letters) for name, letters in subjects.items()}
    assert len(ours) > 100 and ours[name] == optimal[name]
    assert all(ours[name] == score for name, score in optimal.items() if name in ours or score >= 45)


def test_exact_crosses_a_gap_too_long_for_an_xdrop(search):
    left, insert, right = (random_protein(seed, 150) for seed in (11, 12, 13))
    score = sum(BLOSUM62[letter, letter] for letter in left + right) - 11 - 150
    rows = search("blastp", "--sensitivity", "exact", query=f"seq:{left}{right}", db=f"seq:{left}{insert}{right}")
    assert (rows[0][3], int(rows[0][12])) == ("450", score)


def test_exact_with_adjustment_has_blasts_strong_rows(search):
    rows = search("blastp", "--sensitivity", "exact", "--composition", "adjust")
    assert places(recorded("blastp"), 1e-6) <= places(rows)


@pytest.mark.parametrize("program", FILES)
def test_output_ignores_threads_volumes_memory_and_other_queries(
    search, salign, sample_data, tmp_path, each_filter, monkeypatch, program
):
    queries, subjects = (sample_data / name for name in FILES[program])
    expected = search(program, "--threads", 1)
    assert salign("makedb", subjects, "-o", tmp_path / "db", "--volume-size", "70K").status == 0
    monkeypatch.setattr(pipeline, "BATCH_LETTERS", 5000)
    assert search(program, "--threads", 5, db=tmp_path / "db") == expected
    name, letters = list(sequences(queries).items())[1]
    monkeypatch.setattr(pairs, "MOST_MARKS", 64)
    monkeypatch.setattr(pipeline, "WORTH_STREAMING", 0)
    alone = search(program, "--threads", 3, "--memory", "1M", query=write(tmp_path / "one.fa", {name: letters}))
    assert alone == [row for row in expected if row[0] == name] != []


@pytest.mark.parametrize(
    ("program", "flags"),
    [
        ("blastp", ""),
        ("blastp", "--sensitivity fast --max-targets 5"),
        ("blastp", "--seed 11" + "0" * 50 + "11"),
        ("blastx", ""),
        ("tblastn", ""),
    ],
)
def test_streamed_subjects_leave_the_marks_that_an_index_does(search, indexed, monkeypatch, program, flags):
    def marks_and_rows():
        seen, marked = set(), index_filter.marked

        def noting(job, first, end, subjects, finish):
            def note(marks):
                seen.update((job.record.id, first, square) for square in (marks >> pairs.SCORE_BITS).tolist())
                return finish(marks)

            return marked(job, first, end, subjects, note)

        with monkeypatch.context() as patch:
            patch.setattr(index_filter, "marked", noting)
            return seen, search(program, *flags.split())

    monkeypatch.setattr(index_filter, "LONGEST_PIECE", 150)
    expected = marks_and_rows()
    monkeypatch.setattr(pipeline, "WORTH_STREAMING", 0)
    monkeypatch.setattr(pairs, "MOST_MARKS", 64)
    monkeypatch.setattr(streamed, "SPAN", 20_000)
    monkeypatch.setattr(streamed, "SHEET_PLACES", 2500)
    monkeypatch.setattr(index_filter, "mark_squares", None)
    assert marks_and_rows() == expected and expected[1]


def test_output_is_the_same_with_every_instruction_set(search, indexed, each_isa):
    strong = [row for row in recorded("blastp") if float(row[10]) <= 1e-10]
    assert search("blastp", "--evalue", 1e-10) == strong


def test_the_limit_only_cuts_the_table(search):
    rows, expected = search("blastp", "--min-identity", 40), []
    assert min(float(row[2]) for row in rows) >= 40
    for query in dict.fromkeys(row[0] for row in rows):
        firsts = {row[1]: row for row in reversed(rows) if row[0] == query}
        expected += sorted(firsts.values(), key=rows.index)[:3]
    assert search("blastp", "--min-identity", 40, "--max-targets", 3, "--max-hsps", 1) == expected


def test_coverage_filters(search, sample_data):
    lengths = {name: len(letters) for name, letters in sequences(sample_data / "proteins.fa").items()}
    rows = recorded("blastp")
    for flag, name, start in (("--min-query-cover", 0, 6), ("--min-subject-cover", 1, 8)):
        covering = [row for row in rows if int(row[start + 1]) - int(row[start]) + 1 >= 0.8 * lengths[row[name]]]
        assert search("blastp", flag, 80) == covering != rows


@pytest.mark.parametrize("program", FILES)
def test_aligned_letters_are_the_sequences_and_rescore_to_the_score(search, sample_data, program):
    columns = "6 qseqid sseqid qstart qend sstart send qseq sseq score"
    sides = [sequences(sample_data / name) for name in FILES[program]]
    rows = search(program, "--composition", "none", "--mask", "soft", "--evalue", 1e-3, "--outfmt", columns)
    assert len(rows) > 10
    for row in (row for row in rows if not set(row[6] + row[7]) & set("BZ")):  # Biopython has older scores for these
        for side, translated in enumerate([program.endswith("x"), program.startswith("t")]):
            start, end = map(int, row[2 + 2 * side : 4 + 2 * side])
            piece = Seq(sides[side][row[side]][min(start, end) - 1 : max(start, end)])
            piece = piece.reverse_complement() if start > end else piece
            assert (piece.translate() if translated else piece) == row[6 + side].replace("-", "")
        pairs = [-1 if "X" in pair else BLOSUM62[pair] for pair in zip(*row[6:8], strict=True) if "-" not in pair]
        assert sum(pairs) - sum(11 + len(gap) for gap in re.findall("-+", " ".join(row[6:8]))) == int(row[8])


@pytest.mark.parametrize("program", ["blastx", "tblastx"])
def test_a_reversed_query_gives_the_mirrored_hits(search, sample_data, tmp_path, program):
    genes = sequences(sample_data / "dna_queries.fa")
    mirrored = write(tmp_path / "minus.fa", {name: Seq(bases).reverse_complement() for name, bases in genes.items()})
    expected = [
        [
            *row[:6],
            *(str(len(genes[row[0]]) + 1 - int(place)) for place in row[6:8]),
            *row[8:13],
            str(-int(row[13])),
            row[14],
        ]
        for row in search(program, "--evalue", 1e-3)
    ]
    assert sorted(search(program, "--evalue", 1e-3, query=mirrored)) == sorted(expected) != []


ODD_PROTEINS = {
    "octapeptide": "AASALSAV",
    "glutamines": "Q" * 120,
    "collagen": "GPP" * 40,
    "unknown_ends": "XXX" + random_protein(1, 80) + "XX",
    "broken": "X".join(random_protein(seed, 4) for seed in range(12)),
    "tail": random_protein(2, 60) + "S" * 90,
    "rare_letters": "MUOBZJ" + random_protein(3, 40),
    "long": random_protein(4, 9000),
}


@pytest.mark.parametrize("flags", ["", "--sensitivity fast", "--sensitivity exact", "--mask soft"])
def test_a_sequence_finds_itself_whole(search, sample_data, tmp_path, each_filter, flags):
    odd = write(tmp_path / "odd.fa", ODD_PROTEINS)
    rows = search("blastp", "-d", odd, *flags.split(), query=odd)
    for name, letters in ODD_PROTEINS.items():
        size = str(len(letters))
        assert [name, name, "100.000", size, "0", "0", "1", size, "1", size] in [row[:10] for row in rows]


@pytest.mark.parametrize("program", ["blastx", "tblastn"])
def test_a_gene_and_its_protein_align_whole_through_low_complexity(search, tmp_path, each_filter, program):
    gene = "".join(np.random.default_rng(1).choice([a + b + c for a in "ACG" for b in "ACGT" for c in "CT"], 90))
    gene = "CAG" * 30 + gene + "TCT" * 80
    files = write(tmp_path / "gene.fa", {"g": gene}), write(tmp_path / "protein.fa", {"p": Seq(gene).translate()})
    query, db = files if program == "blastx" else files[::-1]
    assert search(program, query=query, db=db)[0][2:4] == ["100.000", "200"]


def test_tblastx_aligns_a_gene_to_itself_through_low_complexity(search):
    gene = "".join(np.random.default_rng(1).choice([a + b + c for a in "ACG" for b in "ACGT" for c in "CT"], 90))
    gene = f"seq:{gene[:120]}{'CAG' * 40}{gene[120:]}"
    assert ["100.000", "130", "0", "0", "1", "390", "1", "390"] in [
        row[2:10] for row in search("tblastx", query=gene, db=gene)
    ]
    assert max(int(row[3]) for row in search("tblastx", "--mask", "hard", query=gene, db=gene)) < 100


def test_a_run_of_one_residue_is_reported_all_along_its_subject_but_not_on_every_diagonal(search):
    rows = search("tblastn", query="seq:" + "K" * 40, db="seq:" + "A" * 15_000)
    starts = sorted(int(row[8]) for row in rows if row[2:4] == ["100.000", "40"])
    assert len(rows) < 500 and starts[0] == 1 and np.diff([*starts, 15_000 - 120]).max() <= 3 * 64


def test_a_peptides_exact_match_is_reported_whatever_its_evalue_unless_one_is_given(search, sample_data):
    name, protein = next(iter(sequences(sample_data / "proteins.fa").items()))
    flags = ("--database-size", 10**15)
    rows = search("blastp", *flags, query=f"seq:{protein[30:38]}")
    assert [name, "100.000", "8", "31", "38"] in [[*row[1:4], *row[8:10]] for row in rows]
    assert min(float(row[10]) for row in rows) > 10
    assert search("blastp", *flags, "--evalue", 10, query=f"seq:{protein[30:38]}") == []


def test_best_per_region_keeps_each_genes_hits(search, sample_data):
    genes = sequences(sample_data / "dna_queries.fa")
    best = {row[1] for row in search("blastx", "--evalue", 1e-10, "--max-targets", 1)}
    rows = search("blastx", "--evalue", 1e-10, "--best-per-region", 1, query="seq:" + "".join(genes.values()))
    assert len(rows) == len(best) == 8 and len(best & {row[1] for row in rows}) >= 7


def test_lower_case_bars_seeds_only_when_asked(search, tmp_path):
    protein, other = random_protein(7, 100), random_protein(8, 60)
    query, db = write(tmp_path / "q.fa", {"q": protein.lower() + other}), write(tmp_path / "s.fa", {"s": protein})
    assert search("blastp", "--evalue", 1e-5, query=query, db=db)[0][3] == "100"
    assert search("blastp", "--evalue", 1e-5, "--mask-lower-case", query=query, db=db) == []


@pytest.mark.parametrize(
    ("program", "letters"), [("blastp", "M"), ("blastp", "X" * 50), ("blastx", "AC"), ("tblastx", "N" * 90)]
)
def test_a_query_with_nothing_to_align_has_no_hits(search, each_filter, program, letters):
    assert search(program, "--evalue", 1e-3, query=f"seq:{letters}") == []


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


def test_verbose_counts_each_stage(salign, sample_data):
    outcome = salign("search", "-q", sample_data / "protein_queries.fa", "-d", sample_data / "proteins.fa", "--verbose")
    assert f"9 queries, {len(outcome.rows)} rows" in outcome.stderr and "9,000 subjects" in outcome.stderr
