"""Every column comes from a real alignment, and a report names the scoring that really ran."""

import re

import pytest

from .rescoring import SHIFTS, comes_from, has_plain_letters, rescore, scoring_in_report
from .searches import Data, Method, as_query, as_subject, each_method, random_gene, seeded


def assert_scores_follow_from_the_report(data, method):
    flags = "--mask none" if method.program == "blastn" else "--mask none --composition none"
    scoring = scoring_in_report(data.run(method, f"{flags} --outfmt pairwise", queries=last_query(data)).stdout)
    rows = [row for row in data.rows(method, flags) if has_plain_letters(row, method.program)]
    frameshift = 15 if method.name == "frameshift" else 0
    assert [row.score for row in rows] == [rescore(row, scoring, frameshift) for row in rows] != []


def last_query(data):
    return dict([*data.queries.items()][-1:])


@each_method()
def test_letters_are_those_at_the_reported_positions(method, data, usual_rows):
    for row in usual_rows:
        assert comes_from(row.qseq, data.queries[row.qseqid], row.qstart, row.qend, method.program.endswith("x")), row
        assert comes_from(row.sseq, data.subjects[row.sseqid], row.sstart, row.send, method.program[0] == "t"), row


@each_method()
def test_counts_are_those_of_the_letters(method, usual_rows):
    for row in usual_rows:
        columns = list(zip(row.qseq, row.sseq, strict=True))
        identities = sum(a == b for a, b in columns)
        gaps = (row.qseq + row.sseq).count("-")
        assert (row.length, row.nident, row.gaps) == (len(columns), identities, gaps)
        assert row.mismatch == row.length - identities - gaps
        assert float(row.pident) == pytest.approx(100 * identities / row.length, abs=0.001)
        assert row.gapopen == len(re.findall("-+", f"{row.qseq} {row.sseq}"))
        assert not {columns[0][0], columns[0][1], columns[-1][0], columns[-1][1]} & {"-", *SHIFTS}, row


@each_method()
def test_scores_follow_from_the_letters_and_the_named_scoring(method, data, tmp_path):
    # Short queries have a scoring of their own.
    queries = {name: query for name, query in data.queries.items() if len(query) >= 50}
    assert_scores_follow_from_the_report(Data(tmp_path, method.program, queries, data.subjects), method)


@pytest.mark.parametrize(("program", "codons"), [("blastp", 20), ("blastn", 10), ("blastx", 15), ("tblastn", 20)])
def test_a_short_query_is_reported_with_its_own_scoring(program, codons, tmp_path):
    rng = seeded(program, "short")
    gene = random_gene(rng, program, 100)
    query = gene[30:][: len(gene) * codons // 100]
    data = Data(tmp_path, program, {"q": as_query(rng, program, query)}, {"s": as_subject(rng, program, gene)})
    assert_scores_follow_from_the_report(data, Method(program, "default"))
