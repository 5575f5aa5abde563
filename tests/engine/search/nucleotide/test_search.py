"""Nucleotide search: against BLAST+'s recorded rows and plain recurrences, and the promises about results."""

import random

import numpy as np
import pytest
from Bio.Align import PairwiseAligner
from support.paths import DATA
from support.sequences import mutate, random_sequence, reverse_complement, write_fasta

from salign.core.alphabet import DNA
from salign.core.errors import DataError
from salign.db.database import database_from_records
from salign.db.record import SequenceRecord
from salign.db.sequence_batch import batch_of
from salign.engine.options import SearchOptions
from salign.engine.search.nucleotide import block_search, program, top_k, word_lookup
from salign.engine.search.search import Search

RECORDED = DATA / "nucleotide"
SCORES = {
    "megablast": (1, -2, 0, 2.5),
    "dc-megablast": (2, -3, 5, 2),
    "blastn": (2, -3, 5, 2),
    "blastn-short": (1, -3, 5, 2),
}
PLACES = "6 qseqid sseqid qstart qend sstart send score"


def mutated(rng, text, changes, gaps=0.0):
    return mutate(rng, text, changes, gaps, longest_indel=2)


def fasta(path, texts):
    return write_fasta(path, {f"{path.stem}{number}": text for number, text in enumerate(texts)})


def record(text):
    return SequenceRecord("", DNA.encode(text), DNA)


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
    queries = [random_sequence(rng, length) for length in (22, 45, 60, 150, 400, 900)]
    queries.append(queries[4][:200] + "CA" * 20 + "NNRY" + queries[5][500:700])
    subjects = []
    for _ in range(40):
        parts = []
        for query in rng.sample(queries, 3):
            copy = mutated(rng, query, rng.choice([0, 0.02, 0.1, 0.25]), rng.choice([0, 0.01, 0.03]))
            copy = copy[rng.choice([0, len(copy) // 3]) :]
            parts += [
                rng.choice([copy, reverse_complement(copy)]),
                rng.choice(["", "N" * 30, random_sequence(rng, 300)]),
            ]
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
    queries = [random_sequence(rng, 500) for _ in range(20)]
    subjects = [
        random_sequence(rng, 50)
        + mutated(rng, query[20:200], 0.1, 0.02)
        + query[200:240]
        + mutated(rng, query[240:], 0.08, 0.02)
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
    rng, bounded, rank = random.Random(5), [], top_k.TopK.rank
    monkeypatch.setattr(top_k.TopK, "rank", lambda top: bounded.append(len(top.bands)) or rank(top))
    query = random_sequence(rng, 600)
    subjects = [
        mutated(rng, query[:300], rng.random() / 6, 0.02)
        + query[300:330]
        + mutated(rng, query[330:], rng.random() / 6, 0.02)
        for _ in range(400)
    ]
    subjects += [
        reverse_complement(subjects[0]) + random_sequence(rng, 700) + query[:40],
        query[:300] + random_sequence(rng, 600) + query[300:],
    ]
    everything = search([query], subjects)
    assert not bounded
    for limit in (1, 30, 140):
        wanted = list(dict.fromkeys(row[1] for row in everything))[:limit]
        assert search([query], subjects, "--max-targets", limit) == [row for row in everything if row[1] in wanted]
    assert len(bounded) == 3 and min(bounded) >= 400


@pytest.mark.parametrize(
    "options", [[], ["--task", "megablast"], ["--task", "dc-megablast"], ["--task", "blastn"]], ids=str
)
def test_a_sequence_finds_itself(salign, search, tmp_path, options):
    rng = random.Random(7)
    texts = [
        random_sequence(rng, 16),
        random_sequence(rng, 30),
        "A" * 20,
        "T" * 500,
        "CAG" * 40,
        "GA" * 30 + random_sequence(rng, 70) + "C" * 90,
    ]
    texts.append(random_sequence(rng, 10) + "N" + random_sequence(rng, 10) + "R" + random_sequence(rng, 5))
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
    first, second, third = (random_sequence(rng, 500) for _ in range(3))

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
    genome = random_sequence(rng, 3000) + "AC" * 12 + "GG" + random_sequence(rng, 100)
    primers = [genome[100:120], reverse_complement(genome[500:515]), "AC" * 12]
    expected = [["q0", "101", "120"], ["q1", "515", "501"], ["q2", "3001", "3024"]]
    assert [row[:1] + row[4:6] for row in search(primers, [genome], "--database-size", 10**15)] == expected
    assert not search(primers, [genome], "--database-size", 10**15, "--evalue", 10)
    assert not search(primers, [genome], "--task", "megablast")


@pytest.mark.parametrize(
    "options", [[], ["--evalue", 1000], ["--match", 2], ["--ungapped"], ["--xdrop-ungapped", 4]], ids=str
)
def test_a_longer_word_loses_nothing(search, monkeypatch, options):
    rng, chosen, affords = random.Random(21), set(), program.affords_longer_word
    primers = [random_sequence(rng, length) for length in range(6, 28) for _ in range(3)]
    primers += [
        random_sequence(rng, 8) + "R" + random_sequence(rng, 9),
        random_sequence(rng, 7) + random_sequence(rng, 11).lower(),
        "A" * 11 + "CGTCAGC",
    ]
    copies = [mutated(rng, primer.upper(), 0.1, 0.02) for primer in primers for _ in range(12)]
    copies += [primer[:7] + "N" + primer[8:14] + "Y" + primer[15:] for primer in primers]
    subjects = [random_sequence(rng, 5).join(copies).upper()]
    options = ["--task", "blastn-short", "--mask-lower-case", "--database-size", 10**8, *options]

    def noted(*given):
        chosen.update(found := affords(*given))
        return found

    monkeypatch.setattr(program, "affords_longer_word", noted)
    rows = search(primers, subjects, *options)
    monkeypatch.setattr(program, "affords_longer_word", lambda *given: affords(*given) & False)
    assert rows == search(primers, subjects, *options) and len(rows) > 200 and chosen == {0, 1}


@pytest.mark.parametrize("options", [METHODS[1], METHODS[5], ["--task", "blastn"]], ids=str)
def test_copied_posting_lists_give_the_same_rows(search, family, monkeypatch, options):
    queries, subjects = family
    queries = queries + queries[4:5] * 12  # where these match, the copy does not fit
    expected = search(queries, subjects, *options, "--algorithm", "blast")
    monkeypatch.setattr(word_lookup, "CACHED_WORDS", 0)
    monkeypatch.setattr(word_lookup, "COPIED_WORDS", 600)
    assert search(queries, subjects, *options, "--algorithm", "blast") == expected


def test_words_and_seeds(search):
    rng = random.Random(11)
    query = random_sequence(rng, 240)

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
    left, right, repeat = random_sequence(rng, 60), random_sequence(rng, 60), "CA" * 20
    query, subjects = left + repeat + right.lower(), [left + repeat + right, "GG" + repeat + "GG", right]

    def scores(*options):
        return {row[1]: int(row[6]) for row in reversed(search([query], subjects, "--evalue", 1e-3, *options))}

    assert scores() == {"s0": 160, "s2": 60}
    assert scores("--mask", "none").keys() == {"s0", "s1", "s2"}
    assert scores("--mask-lower-case") == {"s0": 160}
    assert scores("--mask", "hard") == {"s0": 60, "s2": 60}


def test_common_words_seed_nothing_in_a_capped_index(salign, search, tmp_path):
    rng = random.Random(15)
    common, rare = random_sequence(rng, 60), random_sequence(rng, 60)
    source = fasta(tmp_path / "s.fa", [common] * 9 + [common + rare])
    assert salign("makedb", source, "-o", tmp_path / "db", "--word-size", 10, "--max-occurrences", 5).status == 0
    assert search([common, common + rare], tmp_path / "db") == [["q1", "s9", "1", "120", "1", "120", "120"]]


@pytest.mark.parametrize(("task", "length"), [("megablast", 1_000_000), ("blastn", 200_000)])
def test_a_long_alignment_comes_out_unbroken(search, task, length):
    rng = random.Random(17)
    ends, middle = random_sequence(rng, 100), random_sequence(rng, length)
    copy = mutated(rng, middle, 0.07, 0.005)
    rows = search([ends + middle + ends[::-1]], [ends + copy + ends[::-1]], "--task", task, "--evalue", 1e-8)
    assert [row[2:6] for row in rows] == [["1", str(length + 200), "1", str(len(copy) + 200)]]


def test_repeats_stay_bounded(salign, search, tmp_path):
    assert search(["A" * 10**6], ["A" * 10**6]) == [["q0", "s0", "1", "1000000", "1", "1000000", "1000000"]]
    satellite = fasta(tmp_path / "sat.fa", [random_sequence(random.Random(19), 171) * 2000])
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
        yield from (batch_of([record(text)]) for text in ("", "N" * 80, "A", "GATTACAGGCTTAACG"))
        raise DataError("unreadable")

    database, counts = database_from_records([SequenceRecord("s", DNA.encode("GATTACAGGCTTAACG"), DNA)]), []
    with Search(database, DNA, SearchOptions(evalue=1e-3)) as search, pytest.raises(DataError):
        for own in search.run(queries(), lambda results: np.diff(results.row_starts).tolist()):
            counts += own
    assert counts == [0, 0, 0, 1]


def rows_of(database, queries, **options):
    with Search(database, DNA, SearchOptions(**options)) as search:
        parts = list(search.run([batch_of([*map(record, queries)])], lambda results: results))
    fields = ["query_start", "query_end", "subject_start", "subject_end", "subject_frame", "score", "evalue", "gaps"]
    return [
        (int(part.queries.numbers[row["query"]]), int(row["subject"]), *row[fields].item())
        for part in parts
        for row in part.rows
    ]


@pytest.mark.parametrize("task", [None, "dc-megablast", "blastn"])
def test_a_restricted_database_gives_the_rows_of_a_smaller_one(family, task):
    queries, subjects = family
    queries, subjects = [*queries, "CA" * 40], [*subjects, *["CA" * 40] * 3]  # these have only exact matches
    allowed = np.arange(len(subjects)) % 3 != 1
    numbers = np.flatnonzero(allowed)
    smaller = database_from_records(record(subjects[number]) for number in numbers)
    expected = [(query, numbers[subject], *rest) for query, subject, *rest in rows_of(smaller, queries, task=task)]
    whole = database_from_records(map(record, subjects), volume_letters=5000)
    assert rows_of(whole.restricted(allowed), queries, task=task) == expected
    assert len(whole.volumes) > 2 and len(expected) > 20 and expected[-1][0] == len(queries) - 1


def test_pruning_serves_each_query_of_a_block_and_each_volume(monkeypatch):
    rng = random.Random(23)
    queries = [random_sequence(rng, length) for length in (200, 100, 150)]
    copies = [query[:40] + mutated(rng, query[40:], rng.random() / 6, 0.02) for query in queries[::2] * 700]
    subjects = [rng.choice([copy, reverse_complement(copy)]) for copy in [*copies, queries[1]]]
    database = database_from_records(map(record, subjects), volume_letters=125_000)
    ranked, rank = [], top_k.TopK.rank
    monkeypatch.setattr(top_k.TopK, "rank", lambda top: ranked.append(set(top.bands["query_context"])) or rank(top))
    rows = rows_of(database, queries, max_targets=20, threads=3)
    assert ranked == [{0, 1, 4, 5}] * 2
    monkeypatch.setattr(block_search, "may_prune", lambda _: False)
    assert rows == rows_of(database, queries, max_targets=20) and len(rows) >= 41


def test_a_block_with_too_many_seeds_is_halved(family, monkeypatch):
    queries, subjects = family
    database = database_from_records(map(record, subjects))
    expected = rows_of(database, queries, task="blastn")
    sizes, prepare = [], program.NucleotideProgram.prepare

    def with_few_seeds(self, batch, kind):
        sizes.append(len(batch))
        search = prepare(self, batch, kind)
        search.task.most_seeds = 0
        return search

    monkeypatch.setattr(program.NucleotideProgram, "prepare", with_few_seeds)
    monkeypatch.setattr(block_search, "TASK_HITS", 2000)
    assert rows_of(database, queries, task="blastn", threads=1) == expected
    assert sizes[0] == len(queries) and sizes.count(1) == len(queries)


def test_seeding_goes_on_where_a_full_buffer_stopped_it(monkeypatch):
    rng = random.Random(8)
    gene = random_sequence(rng, 3000)
    database = database_from_records(record(mutate(rng, gene, 0.05)) for _ in range(30))
    queries = [mutate(rng, gene, 0.05) for _ in range(3)]
    expected = rows_of(database, queries, task="blastn")
    intervals, find_seeds = [], block_search.find_seeds

    def noted(lookup, interval, *rest):
        intervals.append(interval)
        return find_seeds(lookup, interval, *rest)

    monkeypatch.setattr(block_search, "find_seeds", noted)
    monkeypatch.setattr("salign.engine.search.nucleotide.seeding.SEEDS_AT_ONCE", 1)
    assert rows_of(database, queries, task="blastn", threads=1) == expected
    assert len(intervals) > len({end for _, end in intervals})
