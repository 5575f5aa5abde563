"""A limit only cuts, and filters apply before it. Only --sensitivity fast may depart from that."""

from itertools import groupby, islice
from operator import attrgetter

from .searches import each_method

all_but_fast = each_method(lambda method: method.name != "fast")


def first_rows(rows, targets, hsps=None):
    kept = []
    for _, of_query in groupby(rows, attrgetter("qseqid")):
        for _, of_subject in islice(groupby(of_query, attrgetter("sseqid")), targets):
            kept += islice(of_subject, hsps)
    return kept


@all_but_fast
def test_target_and_hsp_limits(method, data, usual_rows):
    assert data.rows(method, "--max-targets 1") == first_rows(usual_rows, 1)
    assert data.rows(method, "--max-targets 3 --max-hsps 1") == first_rows(usual_rows, 3, 1)


@all_but_fast
def test_stricter_evalues(method, data):
    loose = data.rows(method, "--evalue 1e-3")
    # The limits lie halfway between two printed values, so rounding cannot put a row on the wrong side.
    for limit in (1.005e-8, 1.005e-20, 1.005e-50):
        assert data.rows(method, f"--evalue {limit}") == [row for row in loose if float(row.evalue) <= limit]


@all_but_fast
def test_filters_apply_before_the_limit(method, data, usual_rows):
    def passes(row):
        query_cover = (abs(row.qend - row.qstart) + 1) / len(data.queries[row.qseqid])
        subject_cover = (abs(row.send - row.sstart) + 1) / len(data.subjects[row.sseqid])
        return row.nident / row.length >= 0.6001 and query_cover >= 0.4001 and subject_cover >= 0.3001

    filters = "--min-identity 60.01 --min-query-cover 40.01 --min-subject-cover 30.01"
    filtered = data.rows(method, filters)
    assert sorted(filtered) == sorted(filter(passes, usual_rows)) != []
    assert data.rows(method, f"{filters} --max-targets 2") == first_rows(filtered, 2)
