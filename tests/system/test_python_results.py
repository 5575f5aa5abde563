"""`import salign`, results as numbers and as a DataFrame, and a Database that is fetched from or pickled."""

import os
import pickle
import subprocess
import sys
import tomllib
from dataclasses import asdict

import pytest
from Bio import SeqIO
from support.paths import ROOT

import salign as package
from salign import (
    DataError,
    SalignError,
    SalignWarning,
    UsageError,
    align_pairs,
    build_database,
    open_database,
    search_database,
    to_dataframe,
)

PROTEIN = "MKVLAAGIVGHEWPQRSTDNCYFMKHLLGEWRTAPQDIVSNC"


@pytest.fixture(scope="module")
def files(sample_data):
    return sample_data / "dna_queries.fa", sample_data / "genome.fa"


@pytest.fixture
def pandas():
    return pytest.importorskip("pandas")


def test_the_package_has_the_names_of_its_parts_and_a_version():
    from salign import db, engine

    parts = {name: getattr(part, name) for part in (db, engine) for name in part.__all__}
    assert {name: getattr(package, name) for name in package.__all__} == parts
    assert package.__version__ == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]


def test_importing_the_package_loads_nothing_else():
    code = "import sys; before = set(sys.modules); import salign; assert set(sys.modules) - before == {'salign'}"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        (
            "--task blastn --ungapped --database-size 99999",
            {"task": "blastn", "ungapped": True, "database_size": 99999},
        ),
        ("--mask-parameters 9 32 1 --culling-limit 1", {"mask_parameters": (9, 32, 1), "culling_limit": 1}),
    ],
)
def test_identity_cover_and_cigar_are_the_commands(salign, files, flags, keywords):
    columns = "6 cigar pident qcovhsp scovhsp qlen"
    rows = salign("search", "-q", files[0], "-d", files[1], "-f", columns, *flags.split()).rows
    hits = [hit for result in search_database(*files, **keywords) for hit in result.alignments]
    assert rows
    for hit, (cigar, identity, query_cover, subject_cover, length) in zip(hits, rows, strict=True):
        assert (hit.cigar, hit.query_length) == (cigar, int(length))
        assert hit.percent_identity == pytest.approx(float(identity), abs=1e-3)
        assert (hit.query_cover, hit.subject_cover) == pytest.approx((int(query_cover), int(subject_cover)), abs=1)


@pytest.mark.parametrize("keywords", [{"ungapped": 1}, {"mask_parameters": (1, 2)}, {"db_type": "rna"}, {"seed": 11}])
def test_a_keyword_of_the_wrong_kind_is_refused(keywords):
    with pytest.raises(UsageError, match=f"^{next(iter(keywords))} must be"):
        search_database(PROTEIN, [PROTEIN], **keywords)


def test_a_bad_record_can_be_skipped():
    with pytest.warns(SalignWarning, match="bad is skipped"):
        results = list(search_database({"bad": "MKV?LA", "good": PROTEIN}, [PROTEIN], skip_bad_records=True))
    assert [result.query_id for result in results] == ["good"]


def test_a_dataframe_has_the_fields_of_the_alignments(pandas, files, monkeypatch):
    results = list(search_database(*files))
    wanted = [asdict(hit) for result in results for hit in result.alignments]
    assert to_dataframe(results).to_dict("records") == wanted
    begun = search_database(*files)
    assert to_dataframe(next(begun)).to_dict("records") + to_dataframe(begun).to_dict("records") == wanted
    monkeypatch.setattr(package.Alignment, "__init__", None)  # none is made on the way
    frame = to_dataframe(search_database(*files))
    assert frame.to_dict("records") == wanted
    assert to_dataframe([]).dtypes.to_dict() == frame.dtypes.to_dict()
    assert to_dataframe(align_pairs("GATTACA", "GATTACA")).cigar.tolist() == ["7M"]


def test_without_pandas_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(SalignError, match=r"salign\[pandas\]"):
        to_dataframe([])


def test_a_dataframe_of_queries_is_read_or_refused(pandas):
    def found(frame):
        return [(result.query_id, result.query_length) for result in search_database(frame, [PROTEIN])]

    letters = [PROTEIN, PROTEIN[:35]]
    assert found(pandas.DataFrame({"Name": ["a", "b"], "Sequence": letters})) == [("a", 42), ("b", 35)]
    assert found(pandas.DataFrame({"seq": letters}, index=["c", "d"])) == [("c", 42), ("d", 35)]
    with pytest.warns(SalignWarning, match="gap"):
        assert found(pandas.DataFrame({"id": ["gap", "e"], "seq": [None, PROTEIN]})) == [("e", 42)]
    with pytest.raises(UsageError, match="needs a column called 'sequence'"):
        found(pandas.DataFrame({"gene": ["a", "b"], "protein": letters}))


def test_a_subject_is_fetched_whole_or_by_a_slice(files):
    with open(files[1]) as file:
        record = next(SeqIO.parse(file, "fasta"))
    database = open_database(files[1])
    letters = str(record.seq).upper()
    assert database.fetch(record.id) == letters
    assert (database.fetch(record.id, 5, 70), database.fetch(record.id, -9)) == (letters[5:70], letters[-9:])
    with pytest.raises(DataError, match="no sequence called nothing"):
        database.fetch("nothing")
    with pytest.warns(SalignWarning), pytest.raises(DataError, match="2 sequences called a"):
        open_database(f">a\n{PROTEIN}\n>a\n{PROTEIN}").fetch("a")


@pytest.mark.parametrize("source", ["built", "file", "memory"])
def test_a_pickled_database_gives_the_same_results_in_another_folder(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = f">a first\n{PROTEIN}\n>b\n{PROTEIN[5:].lower()}**\n"
    (tmp_path / "in.fa").write_text(text)
    database = (
        build_database(text, "in.db") if source == "built" else open_database("in.fa" if source == "file" else text)
    )
    os.chdir(tmp_path.parent)
    pickled = pickle.dumps(database)
    assert (b"a first" in pickled) == (source == "memory")
    again = pickle.loads(pickle.dumps(pickle.loads(pickled)))
    (result,) = search_database(PROTEIN, again)
    assert len(result.alignments) == 2
    assert [result] == list(search_database(PROTEIN, database))


def test_a_database_that_changed_is_not_unpickled(tmp_path):
    pickled = pickle.dumps(build_database([PROTEIN], tmp_path / "in.db"))
    build_database([PROTEIN[1:]], tmp_path / "in.db")
    with pytest.raises(DataError, match="has changed"):
        pickle.loads(pickled)
