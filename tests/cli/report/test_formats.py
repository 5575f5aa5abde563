"""The writers against BLAST+'s own reports, printf, and values worked out by hand."""

import csv
import io
import json
import math
import random
import re
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from support.reports import ALL_COLUMNS, PROGRAMS, make_results, recorded, recorded_search, rendered

from salign.cli.report.base import Run
from salign.cli.report.formats import FORMATS, parse_outfmt
from salign.core.alphabet import DNA
from salign.core.errors import SalignWarning, UsageError
from salign.db.database import database_from_records
from salign.db.record import SequenceRecord
from salign.stats.matrices.substitution import match_mismatch
from salign.stats.scoring import Scheme

RUN = Run("blastn", Scheme(match_mismatch(2, -3), 5, 2), "db", 1, 20)
GAPPED = {
    "lines": ("ACG--TTA", "| |  | |", "ATGCCT-A"),
    "query_start": 1,
    "query_end": 7,
    "query_frame": 1,
    "subject_start": 10,
    "subject_end": 17,
    "subject_frame": 1,
    "score": 12,
    "bits": 20.5,
    "evalue": 0.5,
}


def dna(title, letters):
    return SequenceRecord(title, DNA.encode(letters), DNA)


def example(*changes, query="q", subject="s"):
    """Subject 1 has the aligned part of subject 0 on its minus strand."""
    subjects = [dna(subject, f"{'C' * 10}{part}CCC") for part in ("ATGCCTA", "TAGGCAT")]
    return make_results([dna(query, "GACGTTACC")], subjects, [GAPPED | change for change in changes], RUN.scoring)


@pytest.mark.parametrize("program", PROGRAMS)
def test_every_column_is_blasts(program):
    columns = ALL_COLUMNS + ("" if "x" in program else " qcovhsp")
    assert rendered(f"7 {columns}", *recorded_search(program)) == recorded(program, 7)


@pytest.mark.parametrize("program", PROGRAMS)
def test_the_pairwise_view_is_blasts_but_for_the_references(program):
    ours, theirs = rendered("0", *recorded_search(program)), recorded(program, 0)
    assert ours.partition("Reference")[0] == theirs.partition("Reference")[0]
    assert ours.partition("\n\n\n\nDatabase")[2] == theirs.partition("\n\n\n\nDatabase")[2] != ""


@pytest.mark.parametrize("program", PROGRAMS)
def test_xml_is_blasts_but_for_the_reference(program):
    def lines(text):
        return [line for line in text.split("\n") if "_reference>" not in line]

    assert lines(rendered("5", *recorded_search(program))) == lines(recorded(program, 5))


@pytest.mark.parametrize("outfmt", FORMATS)
@pytest.mark.parametrize("program", ["blastn", "blastx"])
def test_a_querys_part_is_the_same_in_any_block(program, outfmt):
    run, results = recorded_search(program)
    report = parse_outfmt(outfmt).report(run)
    text, starts = report.render(results)
    assert (starts[0], starts[-1], len(starts)) == (0, len(text), len(results.queries) + 1)
    for first, end in combinations(range(len(starts)), 2):
        assert (
            report.render(results.of_queries(first, end)).text.tobytes() == text[starts[first] : starts[end]].tobytes()
        )


@pytest.mark.parametrize("outfmt", ["6 std stitle cigar", "7", "10", "jsonl", "sam", "paf"])
def test_letters_of_subjects_are_read_only_if_they_are_shown(outfmt, monkeypatch):
    run, results = recorded_search("blastn")
    expected = rendered(outfmt, run, results)
    monkeypatch.setattr(results.subjects, "letters", None)
    assert rendered(outfmt, run, results) == expected


def test_sam_lists_a_repeated_name_once_with_its_greatest_length():
    entries = [("a", 3), ("b x", 0), ("c", 4), ("a y", 9), ("b", 2), ("a", 5), ("d", 0)]
    subjects = database_from_records(dna(title, "A" * length) for title, length in entries)
    header = rendered("sam", RUN._replace(subjects=subjects, sequences=len(entries))).splitlines()
    assert header[1:-1] == ["@SQ\tSN:a\tLN:9", "@SQ\tSN:b\tLN:2", "@SQ\tSN:c\tLN:4"]


def test_numbers_are_rounded_as_by_printf():
    def evalue(x):
        limits = [(1e-180, ".1f"), (0.0009, ".2e"), (0.1, ".3f"), (1, ".2f"), (10, ".1f"), (math.inf, ".0f")]
        return format(x, next(style for limit, style in limits if x < limit))

    def bits(x):
        return f"{x:.3e}" if x > 99999 else str(int(x)) if x > 99.9 else f"{x:.1f}"

    rng = random.Random(1)
    near_ties = [float(f"{rng.randrange(100, 1000)}5e{rng.randrange(-185, 6)}") for _ in range(5000)]
    exact_ties = [number / 2**power for number in range(1, 200) for power in range(16)] + [131150.0, 131250.0]
    edges = [0.0, 0.0009, 99.9, 99.97, 99999.0, 9.995e-7, 9.9999e-10, *(10.0**power for power in range(-182, 9))]
    values = np.array(near_ties + exact_ties + edges + [10 ** rng.uniform(-200, 9) for _ in range(5000)])
    values = np.concatenate([values, np.nextafter(values, 0), np.nextafter(values, 1e99)])
    results = example({})
    table = np.repeat(results.rows, len(values))
    table["evalue"] = table["bits"] = values
    table["length"] = np.arange(len(table)) % 4000 + 1
    table["identities"] = table["positives"] = [rng.randint(0, length) for length in table["length"].tolist()]
    shares = (table["identities"] / table["length"] * 100).tolist()
    expected = [f"{evalue(x)}\t{bits(x)}\t{y:.3f}\t{y:.2f}" for x, y in zip(values.tolist(), shares, strict=True)]
    assert rendered("6 evalue bitscore pident ppos", RUN, replace(results, rows=table)).splitlines() == expected


def test_fractional_and_negative_scores_without_statistics():
    results = example(
        *({"score": score, "bits": math.nan, "evalue": math.nan} for score in (-7, 292.5, -0.25, 0.1 + 0.2))
    )
    assert rendered("6 score", RUN, results).split() == ["-7", "292.5", "-0.25", "0.3"]
    assert rendered("6 evalue bitscore", RUN, results).splitlines()[0] == "N/A\tN/A"
    assert json.loads(rendered("jsonl score evalue", RUN, results).splitlines()[1]) == {"score": 292.5, "evalue": None}
    assert " Score = 292.5\n" in rendered("0", RUN, results)
    assert "nan" not in rendered("sam", RUN, results) + rendered("paf", RUN, results) + rendered("html", RUN, results)


def test_a_brief_view_of_a_global_alignment_with_a_line_of_gaps():
    rows = {"lines": ("-" * 60 + "AC", " " * 60 + "||", "T" * 60 + "AC"), "bits": math.nan, "evalue": math.nan}
    row = GAPPED | rows | {"query_start": 0, "query_end": 2, "subject_start": 0, "subject_end": 62}
    results = make_results([dna("q", "ACGTTACCG")], [dna("s", "T" * 60 + "AC")], [row], RUN.scoring)
    assert rendered("0", RUN._replace(brief=True), results).split("\n") == [
        *("Query= q", "", "Length=9", "", ">s", "Length=62", "", " Score = 12"),
        *(" Identities = 2/62 (3%), Gaps = 60/62 (97%)", " Strand=Plus/Plus", ""),
        *(f"Query      {'-' * 60}  ", " " * 71, f"Sbjct  1   {'T' * 60}  60", ""),
        *("Query  1   AC  2", "           ||", "Sbjct  61  AC  62", "", "", ""),
    ]


def test_header_delimiter_and_a_methods_own_columns():
    results = replace(example({}, {}), extra={"opt": np.array([7, 8]), "z": np.array([1.5, math.nan])})
    options = {"header": True, "extra_columns": ["opt", "z"]}
    assert rendered("6 qseqid opt z", RUN, results, **options) == "qseqid\topt\tz\nq\t7\t1.5\nq\t8\tN/A\n"
    assert rendered("10 delim=:: qseqid opt", RUN, results, **options) == "qseqid::opt\nq::7\nq::8\n"
    assert rendered("6 std qlen", RUN, header=True).split()[-2:] == ["bitscore", "qlen"]


def test_coverage_is_of_the_union_of_a_subjects_alignments():
    spans = [(0, 4, 8), (0, 0, 2), (0, 5, 6), (1, 1, 4), (1, 2, 9)]
    results = example(*({"subject": subject, "query_start": start, "query_end": end} for subject, start, end in spans))
    assert rendered("6 qcovs", RUN, results).split() == ["67", "67", "67", "89", "89"]
    assert rendered("6 qcovhsp", RUN._replace(program="blastx"), results).split() == ["44", "22", "11", "33", "78"]


def test_sam_and_paf_on_both_strands():
    results = [example({"subject": 1, "subject_frame": -1}, {}), example()]
    tags = "NM:i:4\tAS:i:12\tEV:f:0.5\tBS:f:20.5"
    assert rendered("sam", RUN._replace(subjects=results[0].subjects, sequences=2), *results).splitlines()[1::2] == [
        "@SQ\tSN:s\tLN:20",
        f"q\t16\ts\t11\t255\t2S1M1I1M2D3M1S\t*\t0\t0\tGGTAACGTC\t*\t{tags}",
        "q\t4\t*\t0\t0\t*\t*\t0\t0\tGACGTTACC\t*",
    ]
    assert f"q\t256\ts\t11\t255\t1H3M2D1M1I1M2H\t*\t0\t0\tACGTTA\t*\t{tags}\n" in rendered("17", RUN, *results)
    assert rendered("paf", RUN, *results).splitlines() == [
        f"q\t9\t1\t7\t-\ts\t20\t10\t17\t4\t8\t255\t{tags}\tcg:Z:1M1I1M2D3M",
        f"q\t9\t1\t7\t+\ts\t20\t10\t17\t4\t8\t255\t{tags}\tcg:Z:3M2D1M1I1M",
    ]
    assert rendered("6 btop", RUN, *results).split() == ["1CT1-C-C1T-1"] * 2


def test_a_name_that_sam_forbids_is_changed_with_a_warning():
    with pytest.warns(SalignWarning, match="@read"):
        assert "\n_read\t0\t" in rendered("sam", RUN, example({}, query="@read"))


def test_titles_stay_plain_text():
    title = '=HYPERLINK("x"),<b>&amp; it\'s\ta \\ \x00\x1b[0m né'
    shown = title.replace("\t", " ").replace("\x00\x1b", "  ")
    results = example({}, query=title, subject=title)
    columns = "qtitle stitle sstart"
    assert rendered(f"6 {columns}", RUN, results) == f"{shown}\t{shown}\t11\n"
    assert list(csv.reader(io.StringIO(rendered(f"csv {columns}", RUN, results)))) == [[f"'{shown}", f"'{shown}", "11"]]
    assert json.loads(rendered(f"jsonl {columns}", RUN, results)) == {"qtitle": title, "stitle": title, "sstart": 11}
    root = ElementTree.fromstring(rendered("xml", RUN, results))
    assert root.findtext(".//Hit_def") == root.findtext(".//Iteration_query-def") == shown
    assert f"\n>{shown}\n" in rendered("0", RUN, results)


@pytest.mark.parametrize("start", "=+-@")
def test_csv_never_starts_a_formula(start):
    results = example({"score": -3, "query_frame": -1}, subject=f"{start}A1")
    assert rendered("10 sseqid score frames", RUN, results) == f"'{start}A1,-3,-1/1\n"


@pytest.mark.parametrize("delimiter", ",;|")
@pytest.mark.parametrize("title", ["a;=1+1", "a,=1+1", "a; +1;@b,-c", 'a;"=1+1"', '"=1+1"', "a,b;=1"])
def test_no_spreadsheet_finds_a_formula_within_a_title(title, delimiter):
    line = rendered(f"10 delim={delimiter} qtitle", RUN, example({}, query=title))
    for separator in ",;":
        (cells,) = csv.reader([line], delimiter=separator)
        assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))]
    assert next(csv.reader([line], delimiter=delimiter))[0].replace("'", "") == title


def test_a_run_without_queries_is_still_well_formed():
    assert ElementTree.fromstring(rendered("5", RUN)).findall(".//Iteration") == []
    assert rendered("7", RUN) == "# BLAST processed 0 queries\n"


@pytest.mark.parametrize(
    ("text", "header", "message"),
    [
        ("11", False, "format '11' is not supported"),
        ("", False, "format '' is not supported"),
        ("0 qseqid", False, "takes no columns"),
        ("jsonl delim=,", False, "takes no delimiter"),
        ("xml", True, "--header"),
        ("7", True, "--header"),
    ],
)
def test_what_would_have_no_effect_is_refused(text, header, message):
    with pytest.raises(UsageError, match=message):
        parse_outfmt(text, header)


@pytest.mark.parametrize(
    ("letters", "flags", "lines"),
    [
        (
            "MKWVTFISLLFLFSSAYSRGVFRRDAHKSEVAHRF",
            [],
            ["Neighboring words threshold: 11", "Window for multiple hits: 40"],
        ),
        ("MKWVTFISLLFLFSSAYSRGVFRRDAHKSEVAHRF", ["--algorithm", "fasta"], []),
        ("ACGTTGCATGCCGATAGCTAGGATC" * 3, [], []),
        ("ACGTTGCATGCCGATAGCTAGGATC" * 3, ["--task", "dc-megablast"], ["Window for multiple hits: 40"]),
        ("ACGTTGCATGCCGATAGCTAGGATC" * 3, ["--task", "dc-megablast", "--window", 0], []),
        ("ACGTTGCATGCCGATAGCTAGGATC" * 3, ["--task", "blastn", "--window", 50], ["Window for multiple hits: 50"]),
    ],
    ids=range(6),
)
def test_the_footer_has_the_threshold_and_window_that_were_used(salign, letters, flags, lines):
    report = salign("search", "-q", "seq:" + letters, "-d", "seq:" + letters, "--outfmt", "0", *flags).stdout
    assert "Gap Penalties" in report
    assert [line for line in report.splitlines() if line.startswith(("Neighboring", "Window"))] == lines


@pytest.mark.parametrize(
    ("long", "size", "tasks"),
    [
        ("MKWVTFISLLFLFSSAYSRGVFRRDAHKSEVAHRF", 13, ["blastp", "blastp-short"]),
        ("ACGTTGCATGCCGATAGCTAGGATC" * 3, 20, ["megablast", "blastn-short"]),
    ],
)
def test_each_query_names_the_scoring_that_it_got(salign, long, size, tasks):
    def scorings(outfmt, queries, *flags):
        fasta = "".join(f">q{number}\n{letters}\n" for number, letters in enumerate(queries))
        report = salign("search", "-q", "seq:" + fasta, "-d", "seq:" + long, "--outfmt", outfmt, *flags).stdout
        return re.findall(patterns[outfmt], report)

    patterns = {
        "pairwise": r"Matrix: (?:.+\n)+",
        "html": r"[\w/+-]+, gaps \S+ \+ \S+ per letter",
        "xml": r"<Parameters_(?:matrix|sc-|gap-).*",
    }
    queries = [long, long[:size]]
    for outfmt in patterns:
        usual, short = (scorings(outfmt, [query], "--task", task) for query, task in zip(queries, tasks, strict=True))
        assert usual and short and usual != short
        assert scorings(outfmt, queries[1:]) == short
        assert scorings(outfmt, queries) == (usual if outfmt == "xml" else usual + short)
    lines = ["; ".join(text.splitlines()) for text in scorings("pairwise", queries)]
    patterns["xml"] = "<!-- (.*) -->"
    assert scorings("xml", queries) == lines
