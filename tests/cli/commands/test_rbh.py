"""Reciprocal best hits, and the list of queries with no hit."""

import pytest


def best_pairs(rows):
    best = {}
    for query, _, score in rows:
        best[query] = max(best.get(query, 0), int(score))
    return [(query, subject) for query, subject, score in rows if int(score) == best[query]]


@pytest.fixture
def halves(sample_data, tmp_path):
    records = [">" + text for text in ("\n" + (sample_data / "proteins.fa").read_text()).split("\n>")[1:]]
    for name, some in (("a", records[:120:2]), ("b", records[1:120:2])):
        (tmp_path / name).write_text("\n".join(some))
    return tmp_path / "a", tmp_path / "b"


@pytest.mark.parametrize("cover", [0, 95])
def test_pairs_are_those_of_two_searches(salign, halves, cover):
    a, b = halves
    flags = ("--evalue", "1e-5", "--max-hsps", 1, "--outfmt", "6 qseqid sseqid score")
    flags += ("--min-query-cover", cover, "--min-subject-cover", cover)
    forward, back = (best_pairs(salign("search", "-q", x, "-d", y, *flags).rows) for x, y in ((a, b), (b, a)))
    expected = [pair for pair in forward if pair[::-1] in back]
    assert 0 < len(expected) < len(forward)
    assert [tuple(row[:2]) for row in salign("rbh", a, b, "--min-cover", cover).rows] == expected
    assert {(row[1], row[0]) for row in salign("rbh", b, a, "--min-cover", cover).rows} == set(expected)


def test_ties_all_count(salign):
    letters = "MKVLAAGIVGLLLAQPAMAEEWRYCDHNFTSGKPQRW"
    rows = salign("rbh", f"seq:>a\n{letters}\n>worse\n{letters[:-6]}", f"seq:>b1\n{letters}\n>b2\n{letters}").rows
    assert sorted(row[:2] for row in rows) == [["a", "b1"], ["a", "b2"]]


def test_a_one_way_task_is_refused(salign, halves):
    assert salign("rbh", *halves, "--task", "blastx").status == 2


@pytest.mark.parametrize("to_file", [False, True])
def test_queries_with_no_hit_are_listed_in_order(salign, halves, tmp_path, to_file):
    a, b = halves
    search = ("search", "-q", a, "-d", b, "--min-identity", 70, "--evalue", "1e-5")
    found = {row[0] for row in salign(*search).rows}
    ids = [line[1:].split()[0] for line in a.read_text().splitlines() if line.startswith(">")]
    assert salign(*search, "--no-hits", tmp_path / "none", *["-o", tmp_path / "hits"] * to_file).status == 0
    assert 0 < len(found) < len(ids)
    assert (tmp_path / "none").read_text().split() == [name for name in ids if name not in found]


def test_the_list_overwrites_neither_an_input_nor_the_report(salign, halves, tmp_path):
    a, b = halves
    for flags in (["--no-hits", a], ["--no-hits", "-"], ["--no-hits", tmp_path / "x", "-o", tmp_path / "x"]):
        assert salign("search", "-q", a, "-d", b, *flags).status == 2
    assert sorted(tmp_path.iterdir()) == [a, b]
