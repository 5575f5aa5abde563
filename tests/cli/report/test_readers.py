"""Other programs read the reports, and find the same values in each format."""

import csv
import io
import json
import shutil
import subprocess

import pytest
from Bio import Blast, SearchIO
from support.reports import PROGRAMS, recorded_search, rendered

BIOPERL = r"""
use Bio::SearchIO;
my $reports = Bio::SearchIO->new(-format => "blast", -fh => \*STDIN);
while (my $result = $reports->next_result) {
    for my $hit ($result->hits) {
        print join(" ", $result->query_name, $hit->name, $_->range("query"), $_->range("hit"), $_->score), "\n"
            for $hit->hsps;
    }
}
"""
COLUMNS = "qseqid sseqid qstart qend sstart send score"


def essentials(results):
    """Query, subject, ascending 1-based ranges, and score."""
    rows = results.rows
    names = results.queries.ids.pick(rows["query"]), results.subjects.ids(rows["subject"]).strings()
    numbers = rows["query_start"] + 1, rows["query_end"], rows["subject_start"] + 1, rows["subject_end"], rows["score"]
    return list(zip(*names, *(column.astype(int).tolist() for column in numbers), strict=True))


def ascending(query, subject, *numbers):
    numbers = list(map(int, numbers))
    return (query, subject, *sorted(numbers[:2]), *sorted(numbers[2:4]), numbers[4])


@pytest.mark.parametrize("program", PROGRAMS)
def test_biopython_and_the_standard_library_read_the_same_values(program):
    run, results = recorded_search(program)
    expected = essentials(results)
    assert len(expected) > 1
    for outfmt, kind, options in (
        ("5", "blast-xml", {}),
        (f"6 {COLUMNS}", "blast-tab", {"fields": COLUMNS}),
        (f"7 {COLUMNS}", "blast-tab", {"comments": True}),
    ):
        parsed = SearchIO.parse(io.StringIO(rendered(outfmt, run, results)), kind, **options)
        assert [
            (
                hsp.query_id,
                hsp.hit_id,
                hsp.query_start + 1,
                hsp.query_end,
                hsp.hit_start + 1,
                hsp.hit_end,
                hsp.bitscore_raw,
            )
            for result in parsed
            for hsp in result.hsps
        ] == expected
    records = Blast.parse(io.BytesIO(rendered("5", run, results).encode()))
    assert [hsp.score for record in records for hit in record for hsp in hit] == [row[-1] for row in expected]
    assert [ascending(*row) for row in csv.reader(rendered(f"10 {COLUMNS}", run, results).splitlines())] == expected
    lines = rendered(f"jsonl {COLUMNS}", run, results).splitlines()
    assert [ascending(*json.loads(line).values()) for line in lines] == expected
    paf = [line.split("\t") for line in rendered("paf", run, results).splitlines()]
    assert [ascending(f[0], f[5], int(f[2]) + 1, f[3], int(f[7]) + 1, f[8], f[13][5:]) for f in paf] == expected


@pytest.mark.parametrize("program", PROGRAMS)
def test_bioperl_reads_the_pairwise_view(program):
    if not shutil.which("perl") or subprocess.run(["perl", "-MBio::SearchIO", "-e1"], capture_output=True).returncode:
        pytest.skip("BioPerl is not installed")
    run, results = recorded_search(program)
    lines = subprocess.check_output(["perl", "-e", BIOPERL], input=rendered("0", run, results), text=True).splitlines()
    assert [ascending(*line.split()) for line in lines] == essentials(results)


@pytest.mark.skipif(not shutil.which("samtools"), reason="samtools is not installed")
@pytest.mark.parametrize("program", PROGRAMS)
def test_samtools_sorts_the_sam(program):
    run, results = recorded_search(program)
    sam = rendered("sam", run._replace(subjects=results.subjects), results)
    done = subprocess.run(["samtools", "sort", "-O", "sam"], input=sam, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    rows = [line.split("\t") for line in done.stdout.splitlines() if line[0] != "@"]
    placed = [(row[0], row[2], int(row[3]), int(row[12][5:])) for row in rows if row[1] != "4"]
    assert sorted(placed) == sorted((row[0], row[1], row[4], row[6]) for row in essentials(results))
