"""Nucleotide search: against BLAST+'s recorded rows and plain recurrences, and the promises about results."""

import random
from pathlib import Path

import pytest
from Bio.Align import PairwiseAligner
from Bio.Seq import reverse_complement

from salign.core.alphabet import DNA
from salign.core.errors import DataError
from salign.db.database import database_from_records
from salign.db.record import SequenceRecord
from salign.engine.options import SearchOptions
from salign.engine.search.nucleotide import pipeline, seeding, shortlist
from salign.engine.search.search import Search

RECORDED = Path(__file__).parent / "data" / "nucleotide"
SCORES = {
    "megablast": (1, -2, 0, 2.5),
    "dc-megablast": (2, -3, 5, 2),
    "blastn": (2, -3, 5, 2),
    "blastn-short": (1, -3, 5, 2),
}
PLACES = "6 qseqid sseqid qstart qend sstart send score"


def bases(rng, length):
    return "".join(rng.choices("ACGT", k=length))


def mutated(rng, text, changes, gaps=0.0):
    def one(letter):
        draw = rng.random()
        if draw < gaps:
            return rng.choice(["", letter + bases(rng, rng.randint(1, 3))])
        return rng.choice("ACGT".replace(letter, "")) if draw < gaps + changes else letter

    return "".join(map(one, text))


def fasta(path, texts):
    path.write_text("".join(f">{path.stem}{number}\n{text}\n" for number, text in enumerate(texts)))
    return path


@pytest.fixture
def search(salign, tmp_path):
    def run(queries, subjects, *options, outfmt=PLACES):
        queries = fasta(tmp_path / "q.fa", queries)
        database = fasta(tmp_path / "s.fa", subjects) if isinstance(subjects, list) else subjects
        return salign("search", "-q", queries, "-d", database, "--program", "blastn", "--outfmt", outfmt, *options).rows

    return run


@pytest.fixture(scope="module")
def family():
    """Queries of many sizes, and subjects with copies of them at all distances, on both strands and at their ends."""
    rng = random.Random(3)
    queries = [bases(rng, length) for length in (22, 45, 60, 150, 400, 900)]
    queries.append(queries[4][:200] + "CA" * 20 + "NNRY" + queries[5][500:700])
    subjects = []
    for _ in range(40):
        parts = []
        for query in rng.sample(queries, 3):
            copy = mutated(rng, query, rng.choice([0, 0.02, 0.1, 0.25]), rng.choice([0, 0.01, 0.03]))
            copy = copy[rng.choice([0, len(copy) // 3]) :]
            parts += [rng.choice([copy, reverse_complement(copy)]), rng.choice(["", "N" * 30, bases(rng, 300)])]
        subjects.append("".join(parts))
    return queries, subjects


@pytest.mark.parametrize("task", ["megablast", "dc-megablast", "blastn"])
def test_rows_are_those_of_blast(salign, sample_data, task):
    files = ["-q", sample_data / "dna_queries.fa", "-d", sample_data / "genome.fa"]
    ours = salign("search", *files, "--task", task, "--evalue", 1e-5).rows
    theirs = [line.split("\t") for line in (RECORDED / f"{task}.tsv").read_text().splitlines()]
    assert [row[:2] + row[6:] for row in ours] == [row[:2] + row[6:] for row in theirs]
    assert sum(a == b for a, b in zip(ours, theirs, strict=True)) >= 0.7 * len(theirs)  # gaps may lie elsewhere


@pytest.mark.parametrize("task", SCORES)
def test_best_score_is_optimal(search, task):
    rng, (match, mismatch, gap_open, gap_extend) = random.Random(task), SCORES[task]
    aligner = PairwiseAligner(mode="local", match_score=match, mismatch_score=mismatch)
    aligner.open_gap_score, aligner.extend_gap_score = -gap_open - gap_extend, -gap_extend
    queries = [bases(rng, 500) for _ in range(20)]
    subjects = [
        bases(rng, 50) + mutated(rng, query[20:200], 0.1, 0.02) + query[200:240] + mutated(rng, query[240:], 0.08, 0.02)
        for query in queries
    ]
    rows = search(queries, subjects, "--task", task, "--max-targets", 1, "--max-hsps", 1)
    assert [int(row[6]) for row in rows] == [int(aligner.score(*pair)) for pair in zip(queries, subjects, strict=True)]


@pytest.mark.parametrize("options", [[task] for task in SCORES] + [["blastn", "--ungapped"]], ids=" ".join)
def test_rows_spell_their_scores(search, family, options):
    (queries, subjects), (match, mismatch, gap_open, gap_extend) = family, SCORES[options[0]]
    rows = search(queries[:-1], subjects, "--task", *options, outfmt=f"{PLACES} qseq sseq gapopen gaps nident")
    assert len(rows) > 30
    for query, subject, *numbers, top, bottom, opens, gaps, same in rows:
        q_start, q_end, s_start, s_end, score = map(int, numbers)
        letters = subjects[int(subject[1:])][min(s_start, s_end) - 1 : max(s_start, s_end)]
        assert top.replace("-", "") == queries[int(query[1:])][q_start - 1 : q_end]
        assert bottom.replace("-", "") == (letters if s_start < s_end else reverse_complement(letters))
        assert int(same) == sum(a == b for a, b in zip(top, bottom, strict=True))
        if not set(bottom) - set("ACGT-"):
            pairs = match * int(same) + mismatch * (len(top) - int(gaps) - int(same))
            assert score == int(pairs - gap_open * int(opens) - gap_extend * int(gaps))


METHODS = [
    [],
    ["--task", "dc-megablast"],
    ["--task", "blastn"],
    ["--task", "blastn-short", "--evalue", 100],
    ["--task", "blastn", "--word-size", 9, "--window", 50],
    ["--task", "blastn", "--seed", "1110100110010101111", "--transition"],
]


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_same_rows_however_the_work_is_cut(salign, search, family, tmp_path, options):
    queries, subjects = family
    expected = search(queries, subjects, *options, "--threads", 1, outfmt="6 std qseq sseq")
    assert len(expected) > 30
    builds = [
        [],
        ["--volume-size", "3K", "--word-size", 9, "--seed", "101101100101101101"],
        ["--word-size", 8, "--stride", 4],
    ]
    for build in builds:
        assert salign("makedb", tmp_path / "s.fa", "--type", "dna", "-o", tmp_path / "db", *build).status == 0
        for budget in (["--threads", 3], ["--memory", "40K"]):
            assert search(queries, tmp_path / "db", *options, *budget, outfmt="6 std qseq sseq") == expected
    assert search(queries, tmp_path / "db", *options, "--algorithm", "blast", outfmt="6 std qseq sseq") == expected
    alone = [row[1:] for query in queries for row in search([query], subjects, *options, outfmt="6 std qseq sseq")]
    assert alone == [row[1:] for row in expected]


@pytest.mark.parametrize("options", METHODS[:4], ids=str)
def test_strands_mirror_each_other(search, family, options):
    queries, subjects = family
    rows = search(queries, subjects, *options)
    mirrored = []
    for query, subject, q_start, q_end, s_start, s_end, score in search(
        [*map(reverse_complement, queries)], subjects, *options
    ):
        size = len(queries[int(query[1:])]) + 1
        mirrored.append([query, subject, str(size - int(q_end)), str(size - int(q_start)), s_end, s_start, score])
    assert sorted(mirrored) == sorted(rows)
    for strand, forwards in (("plus", True), ("minus", False)):
        expected = [row for row in rows if (int(row[4]) < int(row[5])) == forwards]
        assert sorted(search(queries, subjects, *options, "--strand", strand)) == sorted(expected)


def test_limit_gives_the_first_targets(search, monkeypatch):
    rng, bounded, bound_subjects = random.Random(5), [], shortlist._bound_pairs
    monkeypatch.setattr(shortlist, "_bound_pairs", lambda *given: bounded.append(1) or bound_subjects(*given))
    query = bases(rng, 600)
    subjects = [
        mutated(rng, query[:300], rng.random() / 6, 0.02)
        + query[300:330]
        + mutated(rng, query[330:], rng.random() / 6, 0.02)
        for _ in range(400)
    ]
    subjects += [
        reverse_complement(subjects[0]) + bases(rng, 700) + query[:40],
        query[:300] + bases(rng, 600) + query[300:],
    ]
    everything = search([query], subjects)
    assert not bounded
    for limit in (1, 30, 140):
        wanted = list(dict.fromkeys(row[1] for row in everything))[:limit]
        assert search([query], subjects, "--max-targets", limit) == [row for row in everything if row[1] in wanted]
    assert len(bounded) == 3


@pytest.mark.parametrize(
    "options", [[], ["--task", "megablast"], ["--task", "dc-megablast"], ["--task", "blastn"]], ids=str
)
def test_a_sequence_finds_itself(salign, search, tmp_path, options):
    rng = random.Random(7)
    texts = [bases(rng, 16), bases(rng, 30), "A" * 20, "T" * 500, "CAG" * 40, "GA" * 30 + bases(rng, 70) + "C" * 90]
    texts.append(bases(rng, 10) + "N" + bases(rng, 10) + "R" + bases(rng, 5))
    assert salign("makedb", fasta(tmp_path / "s.fa", texts), "--type", "dna", "-o", tmp_path / "db").status == 0
    rows = search(texts, texts, *options)
    assert search(texts, tmp_path / "db", *options) == rows
    for number, text in enumerate(texts):
        assert [f"q{number}", f"s{number}", *["1", str(len(text))] * 2] in [row[:6] for row in rows]


@pytest.mark.parametrize(
    ("options", "reward", "for_n"), [([], 1, -1), (["--task", "blastn"], 2, -2), (["--ungapped"], 1, -1)]
)
def test_a_scaffold_finds_itself_whole_unless_a_part_scores_more(search, options, reward, for_n):
    rng = random.Random(8)
    first, second, third = (bases(rng, 500) for _ in range(3))

    def places(query, subject):
        rows = search([query], [subject], "--evalue", 1e-10, *options)
        return sorted([*map(int, row[2:])] for row in rows)

    scaffold, score = ("N" * 100).join([first, second, third]), 1500 * reward + 200 * for_n
    assert places(scaffold, scaffold) == [[1, 1700, 1, 1700, score]]
    assert places(scaffold, reverse_complement(scaffold)) == [[1, 1700, 1700, 1, score]]
    assert [row[:2] for row in places(scaffold, scaffold + "A")] == [[1, 500], [601, 1100], [1201, 1700]]  # as BLAST+
    apart = first + "N" * 600 + second + "N" * 5
    assert places(apart, apart) == [[1, 500, 1, 500, 500 * reward], [1101, 1600, 1101, 1600, 500 * reward]]


def test_primers(search):
    rng = random.Random(9)
    genome = bases(rng, 3000) + "AC" * 12 + "GG" + bases(rng, 100)
    primers = [genome[100:120], reverse_complement(genome[500:515]), "AC" * 12]
    expected = [["q0", "101", "120"], ["q1", "515", "501"], ["q2", "3001", "3024"]]
    assert [row[:1] + row[4:6] for row in search(primers, [genome], "--database-size", 10**15)] == expected
    assert not search(primers, [genome], "--database-size", 10**15, "--evalue", 10)
    assert not search(primers, [genome], "--task", "megablast")


@pytest.mark.parametrize(
    "options", [[], ["--evalue", 1000], ["--match", 2], ["--ungapped"], ["--xdrop-ungapped", 4]], ids=str
)
def test_a_longer_word_loses_nothing(search, monkeypatch, options):
    rng, chosen, affords = random.Random(21), set(), pipeline.affords_longer_word
    primers = [bases(rng, length) for length in range(6, 28) for _ in range(3)]
    primers += [bases(rng, 8) + "R" + bases(rng, 9), bases(rng, 7) + bases(rng, 11).lower(), "A" * 11 + "CGTCAGC"]
    copies = [mutated(rng, primer.upper(), 0.1, 0.02) for primer in primers for _ in range(12)]
    copies += [primer[:7] + "N" + primer[8:14] + "Y" + primer[15:] for primer in primers]
    subjects = [bases(rng, 5).join(copies).upper()]
    options = ["--task", "blastn-short", "--mask-lower-case", "--database-size", 10**8, *options]

    def noted(*given):
        chosen.update(found := affords(*given))
        return found

    monkeypatch.setattr(pipeline, "affords_longer_word", noted)
    rows = search(primers, subjects, *options)
    monkeypatch.setattr(pipeline, "affords_longer_word", lambda *given: 0 * affords(*given))
    assert rows == search(primers, subjects, *options) and len(rows) > 200 and chosen == {0, 1}


@pytest.mark.parametrize("options", [METHODS[1], METHODS[5], ["--task", "blastn"]], ids=str)
def test_copied_chains_give_the_same_rows(search, family, monkeypatch, options):
    queries, subjects = family
    queries = queries + queries[4:5] * 12  # where these match, the copy runs out of room
    expected = search(queries, subjects, *options, "--algorithm", "blast")
    monkeypatch.setattr(seeding, "CACHED_WORDS", 0)
    monkeypatch.setattr(seeding, "COPIED_WORDS", 600)
    assert search(queries, subjects, *options, "--algorithm", "blast") == expected


def test_words_and_seeds(search):
    rng = random.Random(11)
    query = bases(rng, 240)

    def changed(period, new):
        return ["".join(new[letter] if k % period == period - 1 else letter for k, letter in enumerate(query))]

    transversions, transitions = dict(zip("ACGT", "CATG", strict=True)), dict(zip("ACGT", "GTAC", strict=True))

    def finds(subjects, *options):
        return bool(search([query], subjects, "--evalue", 1e-10, *options))

    assert finds(changed(29, transversions)) and not finds(changed(28, transversions))
    assert finds(changed(80, transversions), "--word-size", 79) and not finds(
        changed(80, transversions), "--word-size", 80
    )
    assert finds(changed(6, transversions), "--task", "dc-megablast") and not finds(
        changed(6, transversions), "--task", "blastn"
    )
    assert finds(changed(6, transitions), "--word-size", 11, "--transition")
    assert not finds(changed(6, transitions), "--word-size", 12, "--transition")
    assert not finds(changed(6, transversions), "--word-size", 11, "--transition")
    two_words = [query[:29] + changed(6, transversions)[0][29:102] + query[102:130]]
    assert finds(two_words, "--window", 101) and not finds(two_words, "--window", 100)


def test_masks(search):
    rng = random.Random(13)
    left, right, repeat = bases(rng, 60), bases(rng, 60), "CA" * 20
    query, subjects = left + repeat + right.lower(), [left + repeat + right, "GG" + repeat + "GG", right]

    def scores(*options):
        return {row[1]: int(row[6]) for row in reversed(search([query], subjects, "--evalue", 1e-3, *options))}

    assert scores() == {"s0": 160, "s2": 60}
    assert scores("--mask", "none").keys() == {"s0", "s1", "s2"}
    assert scores("--mask-lower-case") == {"s0": 160}
    assert scores("--mask", "hard") == {"s0": 60, "s2": 60}


def test_common_words_seed_nothing_in_a_capped_index(salign, search, tmp_path):
    rng = random.Random(15)
    common, rare = bases(rng, 60), bases(rng, 60)
    source = fasta(tmp_path / "s.fa", [common] * 9 + [common + rare])
    assert salign("makedb", source, "-o", tmp_path / "db", "--word-size", 10, "--max-occurrences", 5).status == 0
    assert search([common, common + rare], tmp_path / "db") == [["q1", "s9", "1", "120", "1", "120", "120"]]


@pytest.mark.parametrize(("task", "length"), [("megablast", 1_000_000), ("blastn", 200_000)])
def test_a_long_alignment_comes_out_unbroken(search, task, length):
    rng = random.Random(17)
    ends, middle = bases(rng, 100), bases(rng, length)
    copy = mutated(rng, middle, 0.07, 0.005)
    rows = search([ends + middle + ends[::-1]], [ends + copy + ends[::-1]], "--task", task, "--evalue", 1e-8)
    assert [row[2:6] for row in rows] == [["1", str(length + 200), "1", str(len(copy) + 200)]]


def test_repeats_stay_bounded(salign, search, tmp_path):
    assert search(["A" * 10**6], ["A" * 10**6]) == [["q0", "s0", "1", "1000000", "1", "1000000", "1000000"]]
    satellite = fasta(tmp_path / "sat.fa", [bases(random.Random(19), 171) * 2000])
    outcome = salign("search", "-q", satellite, "-d", satellite, "--outfmt", PLACES)
    assert outcome.rows[0][2:] == ["1", "342000", "1", "342000", "342000"] and len(outcome.rows) < 100
    assert "sat0 is so repetitive" in outcome.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--matrix", "BLOSUM62"], "--matrix does not apply"),
        (["--sensitivity", "fast"], "--sensitivity does not apply"),
        (["--match", 0], "--match must be above 0"),
        (["--match", 5, "--mismatch", -1], "no local alignment statistics"),
        (["--gap-open", 3, "--gap-extend", 0], "whole gap costs"),
        (["--word-size", 3], "from 4"),
        (["--task", "dc-megablast", "--word-size", 13], "11 or 12"),
        (["--seed", "110"], "begin and end with 1"),
        (["--window", 5], "the window must be"),
        (["--ungapped", "--gap-open", 1], "does not apply"),
    ],
)
def test_impossible_options(salign, sample_data, options, message):
    outcome = salign("search", "-q", "seq:" + "ACGTTGCA" * 10, "-d", sample_data / "genome.fa", *options)
    assert outcome.status == 2 and message in outcome.stderr


def test_queries_before_a_bad_one_get_their_rows():
    def queries():
        yield from (SequenceRecord("q", DNA.encode(text), DNA) for text in ("", "N" * 80, "A", "GATTACAGGCTTAACG"))
        raise DataError("unreadable")

    database, counts = database_from_records([SequenceRecord("s", DNA.encode("GATTACAGGCTTAACG"), DNA)]), []
    with Search(database, DNA, SearchOptions(evalue=1e-3)) as search, pytest.raises(DataError):
        counts.extend(len(hits.alignments) for hits in search.run_each(queries()))
    assert counts == [0, 0, 0, 1]
