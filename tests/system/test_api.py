"""The Python API gives what the commands give, and refuses what they refuse."""

import doctest
import inspect
import pickle
import shutil
import subprocess
import sys
from itertools import count, cycle
from pathlib import Path

import numpy as np
import pytest
from Bio import Align, SeqIO
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from support.paths import ROOT

import salign.db
import salign.engine
from salign.cli.commands import pair, search
from salign.db import build_database, open_database
from salign.engine import DataError, SalignWarning, UsageError, align_pairs, search_database

DOC = ROOT / "docs/python.md"


@pytest.fixture(scope="module")
def records(sample_data):
    with open(sample_data / "protein_queries.fa") as file:
        return list(SeqIO.parse(file, "fasta"))[2:5]


@pytest.fixture(scope="module")
def proteins(sample_data):
    return open_database(sample_data / "proteins.fa")


def test_the_documented_examples_run(sample_data, tmp_path, monkeypatch):
    shutil.copytree(sample_data, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testfile(str(DOC), module_relative=False, encoding="utf-8")
    assert (failed, tried > 10) == (0, True)


@pytest.mark.parametrize("package", [salign, salign.db, salign.engine])
def test_every_public_name_keyword_and_field_is_documented(package):
    text = DOC.read_text()
    for name in package.__all__:
        value = getattr(package, name)
        words = inspect.signature(value).parameters if inspect.isfunction(value) else getattr(value, "__slots__", ())
        assert [word for word in (name, *words) if word not in text] == []
    assert not hasattr(package, "Search")


@pytest.mark.parametrize(("function", "module"), [(search_database, search), (align_pairs, pair)])
def test_each_keyword_is_a_flag(function, module):
    parameters = list(inspect.signature(function).parameters.values())[2:]
    assert {each.kind for each in parameters} == {inspect.Parameter.KEYWORD_ONLY}
    assert {each.name for each in parameters} <= {flag.name for flag in module.command.params}


def test_the_packages_import_nothing_until_a_name_is_used():
    code = "import sys, salign, salign.db, salign.engine; assert not {'numpy', 'salign.engine.api'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("queries", "subjects", "keywords"),
    [
        ("protein_queries.fa", "proteins.fa", {"max_targets": 4, "min_identity": 40, "composition": "none"}),
        ("dna_queries.fa", "genome.fa", {"task": "blastn", "evalue": 1e-3}),
    ],
)
def test_results_are_those_of_the_command(salign, sample_data, queries, subjects, keywords):
    flags = [word for name, value in keywords.items() for word in ("--" + name.replace("_", "-"), value)]
    columns = "6 qseqid sseqid score nident length gaps slen qstart qend sstart send"
    rows = salign("search", "-q", sample_data / queries, "-d", sample_data / subjects, "--outfmt", columns, *flags).rows
    results = list(search_database(sample_data / queries, sample_data / subjects, **keywords))
    hits = [hit for result in results for hit in result.alignments]
    assert pickle.loads(pickle.dumps(results)) == results
    assert hits
    for hit, (query, subject, *numbers) in zip(hits, rows, strict=True):
        *counts, a, b, c, d = map(int, numbers)
        assert (query, subject) == (hit.query_id, hit.subject_id)
        assert counts == [hit.score, hit.identities, hit.length, hit.gaps, hit.subject_length]
        assert (a - 1, b, min(c, d) - 1, max(c, d)) == (
            hit.query_start,
            hit.query_end,
            hit.subject_start,
            hit.subject_end,
        )
        assert (c > d) == (hit.query_frame * hit.subject_frame < 0)
        assert hit.identities == sum(x == y for x, y in zip(hit.query_aligned, hit.subject_aligned, strict=True))


def test_every_way_to_give_sequences_agrees(records, proteins, tmp_path):
    def found(queries):
        return list(search_database(queries, proteins, max_targets=2))

    text = "".join(record.format("fasta") for record in records)
    path = tmp_path / "queries.fa"
    path.write_text(text)
    expected = found(path)
    by_title = {record.description: record for record in records}
    for given in (str(path), [path], text.replace("\n", "\r"), records, iter(records), by_title):
        assert found(given) == expected
    letters = records[0].seq
    for given in (letters, str(letters).lower(), f"seq:{letters}", [str(letters)], SeqRecord(letters)):
        (result,) = found(given)
        assert (result.query_id, result.alignments[0].score) == ("sequence_1", expected[0].alignments[0].score)


def test_results_stream_from_an_endless_input(records, proteins):
    taken = count()
    results = search_database((SeqRecord(each.seq, f"q{next(taken)}") for each in cycle(records)), proteins, threads=1)
    assert [next(results).query_id for _ in range(3)] == ["q0", "q1", "q2"]
    results.close()


def test_a_database_from_records_is_the_one_that_makedb_builds(salign, records, tmp_path):
    SeqIO.write(records, tmp_path / "some.fa", "fasta")
    assert salign("makedb", tmp_path / "some.fa", "-o", tmp_path / "command.db", "--title", "T").status == 0
    build_database(tmp_path / "some.fa", tmp_path / "api.db", title="T")
    assert (tmp_path / "api.db").read_bytes() == (tmp_path / "command.db").read_bytes()
    database = build_database(iter(records), tmp_path / "records.db", title="T")  # it lists no input file
    assert salign("fetch", tmp_path / "records.db", "--all") == salign("fetch", tmp_path / "command.db", "--all")
    assert (database.sequence_count, database.letter_count) == (3, sum(map(len, records)))
    with pytest.raises(DataError, match="not a salign database"):
        build_database(tmp_path / "some.fa", tmp_path / "some.fa")


@pytest.mark.parametrize("mode", ["local", "global"])
def test_pair_scores_are_biopythons(records, mode):
    matrix = Align.substitution_matrices.load("BLOSUM62")
    oracle = Align.PairwiseAligner(mode=mode, substitution_matrix=matrix, open_gap_score=-12, extend_gap_score=-1)
    found = [(hit.query_id, hit.subject_id, hit.score) for hit in align_pairs(records, records[1:], mode=mode)]
    assert found == [(a.id, b.id, oracle.score(a.seq, b.seq)) for a in records for b in records[1:]]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        *(({"evalue": value}, "^evalue must") for value in (0, -1, float("nan"), float("inf"), "1e-5")),
        *(({"max_targets": value}, "^max_targets must") for value in (0, 2.5, True, "5")),
        ({"threads": 0}, "from 1 to 4,096"),
        ({"memory": "2G"}, "memory must be a whole number"),
        ({"sensitivity": "highest"}, "one of 'fast'"),
        ({"matrix": 62}, "a name or a path"),
        ({"matrix": "PAM30", "match": 1}, "either matrix or match and mismatch"),
        ({"strand": "plus"}, "^strand does not apply"),
        ({"program": "blastn"}, "needs dna database"),
    ],
)
def test_bad_arguments_are_refused_at_the_call(proteins, keywords, message):
    with pytest.raises(UsageError, match=message):
        search_database("MKVLEEF", proteins, **keywords)


def test_numpy_numbers_are_numbers(records, proteins):
    (result,) = search_database(records[0], proteins, max_targets=np.int64(2), evalue=np.float32(0.01))
    assert len(result.alignments) == 2


@pytest.mark.parametrize(
    ("queries", "error", "message"),
    [
        (None, UsageError, "not NoneType"),
        ([1, 2], UsageError, "not int"),
        (["MKVLEF", "other.fa"], UsageError, "'other.fa' is taken for a path"),
        ("queries", UsageError, "both letters and a file"),
        (sys.stdin, UsageError, "not the open file"),
        ("missing.fa", DataError, "cannot read missing.fa"),
        ({"a": "MKVL?EF"}, DataError, "'\\?' cannot be part"),
        ({"a": "MKVLEF\n>b\nMKV"}, DataError, "'>' cannot be part"),
        (SeqRecord(Seq(None, 10), "contig"), DataError, "contig.* has no defined letters"),
    ],
)
def test_bad_sequences_are_refused(proteins, queries, error, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("queries").write_text(">a\nMKVLEF\n")
    with pytest.raises(error, match=message):
        list(search_database(queries, proteins))


def test_an_empty_record_is_named_in_a_warning(records, proteins):
    with pytest.warns(SalignWarning, match="hollow has no sequence"):
        results = list(search_database({"hollow": "", "full": records[0]}, proteins))
    assert [result.query_id for result in results] == ["full"]
    assert list(search_database([], proteins)) == []
