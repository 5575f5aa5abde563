"""Turns reports that BLAST+ wrote back into Hits, so that the writers can be checked apart from any search."""

import gzip
import io
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from salign.cli.report.base import Run
from salign.cli.report.formats import parse_outfmt, write_report
from salign.core.alphabet import DNA, PROTEIN
from salign.db.record import SequenceRecord
from salign.engine.hits import ALIGNMENT, Hits, KarlinBlock, QueryStatistics
from salign.stats.scoring import Matrix, Scheme

PROGRAMS = ["blastp", "blastn", "blastx", "tblastn", "tblastx"]
ALL_COLUMNS = (
    "qseqid qgi qacc qaccver qlen sseqid sallseqid sgi sallgi sacc saccver sallacc slen qstart qend sstart send qseq "
    "sseq evalue bitscore score length pident nident mismatch positive gapopen gaps ppos frames qframe sframe btop "
    "stitle salltitles sstrand qcovs"
)


class Subjects:
    def __init__(self, entries):
        self.entries = entries

    def titles(self, subjects):
        return [self.entries[number][0] for number in subjects.tolist()]

    def ids(self, subjects):
        return [title.split()[0] for title in self.titles(subjects)]

    def lengths(self, subjects):
        return np.array([self.entries[number][1] for number in subjects.tolist()], np.int64)


def make_hits(query, subjects, alignments, statistics=None):
    """Each alignment is a dict of ALIGNMENT's fields, with `rows` for the three lines of text."""
    table, text = np.zeros(len(alignments), ALIGNMENT), ""
    for row, fields in zip(table, alignments, strict=True):
        top, middle, bottom = rows = fields["rows"]
        counts = {
            "text": len(text),
            "length": len(top),
            "identities": sum(a == b for a, b in zip(top, bottom, strict=True)),
            "positives": len(middle.replace(" ", "")),
            "gaps": (top + bottom).count("-"),
            "gap_opens": len(re.findall("-+", f"{top} {bottom}")),
        }
        for name, value in (counts | fields).items():
            if name != "rows":
                row[name] = value
        text += "".join(rows)
    return Hits(query, subjects, table, np.frombuffer(text.encode(), np.uint8), statistics)


def _alignment(hsp, subject, score_line):
    def number(name):
        return float(hsp.findtext(f"Hsp_{name}"))

    fields = {"subject": subject, "score": number("score"), "bits": number("bit-score"), "evalue": number("evalue")}
    for ours, theirs in (("query", "query"), ("subject", "hit")):
        low, high = sorted([number(f"{theirs}-from"), number(f"{theirs}-to")])
        fields |= {f"{ours}_start": low - 1, f"{ours}_end": high, f"{ours}_frame": number(f"{theirs}-frame")}
    linked = re.search(r"Expect\((\d+)", score_line)
    return fields | {
        "rows": [hsp.findtext(f"Hsp_{name}") for name in ("qseq", "midline", "hseq")],
        "identities": number("identity"),
        "positives": number("positive"),
        "adjustment": 2 if "matrix adjust" in score_line else int("Composition" in score_line),
        "linked": int(linked[1]) if linked else 0,
    }


def _statistics(iteration, view):
    blocks = [KarlinBlock(*map(float, line.split())) for line in re.findall(r"^Lambda .*\n(.*)", view, re.M)]
    last = [float(iteration.findtext(f".//Statistics_{name}")) for name in ("lambda", "kappa", "entropy")]
    blocks[-1] = KarlinBlock(*last, *blocks[-1][3:])
    return QueryStatistics(*[*blocks, None][:2], int(iteration.findtext(".//Statistics_eff-space")))


def read_reports(xml, view):
    """The Run and each query's Hits, from formats 5 and 0 of one search."""
    root, entries, results = ElementTree.fromstring(xml), {}, []
    program = root.findtext("BlastOutput_program")
    alphabet = PROTEIN if program in ("blastp", "tblastn") else DNA
    for iteration, part in zip(root.iter("Iteration"), view.split("\nQuery= ")[1:], strict=True):
        score_lines, alignments = iter(re.findall("^ Score = .*", part, re.M)), []
        for hit in iteration.iter("Hit"):
            subject = int(hit.findtext("Hit_accession"))
            entries[subject] = hit.findtext("Hit_def"), int(hit.findtext("Hit_len"))
            alignments += [_alignment(hsp, subject, next(score_lines)) for hsp in hit.iter("Hsp")]
        letters = np.zeros(int(iteration.findtext("Iteration_query-len")), np.uint8)
        query = SequenceRecord(iteration.findtext("Iteration_query-def"), letters, alphabet)
        results.append(make_hits(query, Subjects(entries), alignments, _statistics(iteration, part)))

    def parameter(name):
        return root.findtext(f".//Parameters_{name}")

    def footnote(label):
        return "".join(re.findall(f"{label}: +(.*)", view)[-1:])

    scores = (int(parameter("sc-match")), int(parameter("sc-mismatch"))) if program == "blastn" else None
    matrix = Matrix(parameter("matrix") or "", alphabet, None, scores)
    run = Run(
        program,
        Scheme(matrix, int(parameter("gap-open")), int(parameter("gap-extend"))),
        root.findtext("BlastOutput_db"),
        int(root.findtext(".//Statistics_db-num")),
        int(root.findtext(".//Statistics_db-len")),
        title=footnote("Database"),
        date=footnote("Posted date"),
        evalue=float(parameter("expect")),
        threshold=int(footnote("words threshold") or 0),
        window=int(footnote("multiple hits") or 0),
        gapped="Gap Penalties" in view,
        query_masked="L" in parameter("filter"),
    )
    return run, results


def recorded(program, number):
    return gzip.decompress((Path(__file__).parent / f"data/reports/{program}.{number}.gz").read_bytes()).decode()


def recorded_search(program):
    return read_reports(recorded(program, 5), recorded(program, 0))


def rendered(outfmt, run, results, **options):
    stream = io.BytesIO()
    write_report(parse_outfmt(outfmt, **options).report(run), results, stream)
    return stream.getvalue().decode()
