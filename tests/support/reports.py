"""Turns reports that BLAST+ wrote back into Results, so that the writers can be checked apart from any search."""

import gzip
import io
import re
from dataclasses import replace
from functools import cache
from itertools import groupby
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from salign.cli.report.base import Run
from salign.cli.report.formats import parse_outfmt, write_blocks
from salign.core.alphabet import DNA, PROTEIN
from salign.db.database import database_from_records
from salign.db.reading.sequences import read_records
from salign.db.record import SequenceRecord
from salign.db.sequence_batch import batch_of
from salign.engine.common.cigar import DELETION, INSERTION, KIND_BITS, MATCH
from salign.engine.common.hsp import ROW
from salign.engine.common.query_block import QUERY
from salign.engine.common.results import KarlinBlock, Results
from salign.stats.matrices.substitution import load_matrix, match_mismatch
from salign.stats.scoring import Scheme

TESTS = Path(__file__).parent.parent
PROGRAMS = ["blastp", "blastn", "blastx", "tblastn", "tblastx"]
ALL_COLUMNS = (
    "qseqid qgi qacc qaccver qlen sseqid sallseqid sgi sallgi sacc saccver sallacc slen qstart qend sstart send qseq "
    "sseq evalue bitscore score length pident nident mismatch positive gapopen gaps ppos frames qframe sframe btop "
    "stitle salltitles sstrand qcovs"
)


def make_results(queries, subjects, alignments, scoring):
    """Each alignment is a dict of ROW's fields, with `lines` for the query's, the middle and the subject's letters."""
    rows, cigars = np.zeros(len(alignments), ROW), []
    for row, fields in zip(rows, alignments, strict=True):
        top, middle, bottom = fields["lines"]
        pairs = list(zip(top, bottom, strict=True))
        row["cigar_start"] = len(cigars)
        kinds = [DELETION if a == "-" else INSERTION if b == "-" else MATCH for a, b in pairs]
        cigars += [len(list(run)) << KIND_BITS | kind for kind, run in groupby(kinds)]
        counts = {
            "cigar_end": len(cigars),
            "length": len(top),
            "identities": sum(a == b for a, b in pairs),
            "positives": len(middle.replace(" ", "")),
            "gaps": (top + bottom).count("-"),
            "gap_opens": len(re.findall("-+", f"{top} {bottom}")),
        }
        for name, value in (counts | fields).items():
            if name != "lines":
                row[name] = value
    return Results(batch_of(queries), database_from_records(subjects), rows, np.array(cigars, np.int64), (scoring,))


def _alignment(hsp, subject, score_line):
    def number(name):
        return float(hsp.findtext(f"Hsp_{name}"))

    fields = {"subject": subject, "score": number("score"), "bits": number("bit-score"), "evalue": number("evalue")}
    for ours, theirs in (("query", "query"), ("subject", "hit")):
        low, high = sorted([number(f"{theirs}-from"), number(f"{theirs}-to")])
        fields |= {f"{ours}_start": low - 1, f"{ours}_end": high, f"{ours}_frame": number(f"{theirs}-frame")}
    linked = re.search(r"Expect\((\d+)", score_line)
    return fields | {
        "lines": [hsp.findtext(f"Hsp_{name}") for name in ("qseq", "midline", "hseq")],
        "identities": number("identity"),
        "positives": number("positive"),
        "adjustment": 2 if "matrix adjust" in score_line else int("Composition" in score_line),
        "linked": int(linked[1]) if linked else 0,
    }


def _karlin_blocks(iteration, view):
    """Without gaps, and with gaps or None. XML has more digits of the last one."""
    blocks = [KarlinBlock(*map(float, line.split())) for line in re.findall(r"^Lambda .*\n(.*)", view, re.M)]
    last = [float(iteration.findtext(f".//Statistics_{name}")) for name in ("lambda", "kappa", "entropy")]
    blocks[-1] = KarlinBlock(*last, *blocks[-1][3:])
    return [*blocks, None][:2]


@cache
def sample_records(name):
    return list(read_records([TESTS.parent / "sample_data" / name]))


def _query(iteration, alphabet):
    """The one that finds nothing is not among the sample's."""
    title = iteration.findtext("Iteration_query-def")
    samples = sample_records("dna_queries.fa" if alphabet is DNA else "protein_queries.fa")
    blank = SequenceRecord(title, np.zeros(int(iteration.findtext("Iteration_query-len")), np.uint8), alphabet)
    return next((record for record in samples if record.title == title), blank)


def read_reports(xml, view):
    """The Run and the Results, from formats 5 and 0 of one search of the sample data."""
    root = ElementTree.fromstring(xml)
    run = _run(root, view)
    codes = {"query_code": int(run.query_step == 3), "subject_code": int(run.subject_step == 3)}
    iterations = list(root.iter("Iteration"))
    statistics = np.zeros(len(iterations), QUERY)
    alignments = []
    for number, (iteration, part) in enumerate(zip(iterations, view.split("\nQuery= ")[1:], strict=True)):
        score_lines = iter(re.findall("^ Score = .*", part, re.M))
        for hit in iteration.iter("Hit"):
            subject = int(hit.findtext("Hit_accession"))
            alignments += [_alignment(hsp, subject, next(score_lines)) | {"query": number} for hsp in hit.iter("Hsp")]
        ungapped, gapped = _karlin_blocks(iteration, part)
        own = statistics[number]
        own["search_space"] = int(iteration.findtext(".//Statistics_eff-space"))
        own["lam"], own["k"], own["h"], own["alpha"] = *ungapped[:3], ungapped.a or 0
        if gapped:
            own["gapped_lam"], own["gapped_k"], own["gapped_h"] = gapped[:3]
    scoring = run.scoring._replace(ungapped=ungapped, gapped=gapped, **codes)
    queries = [_query(each, PROTEIN if run.program in ("blastp", "tblastn") else DNA) for each in iterations]
    subjects = sample_records("proteins.fa" if run.program in ("blastp", "blastx") else "genome.fa")
    return run, replace(make_results(queries, subjects, alignments, scoring), statistics=statistics)


def _run(root, view):
    def parameter(name):
        return root.findtext(f".//Parameters_{name}")

    def footnote(label):
        return "".join(re.findall(f"{label}: +(.*)", view)[-1:])

    program = root.findtext("BlastOutput_program")
    if program == "blastn":
        matrix = match_mismatch(int(parameter("sc-match")), int(parameter("sc-mismatch")))
    else:
        matrix = load_matrix(parameter("matrix"))
    return Run(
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


def recorded(program, number):
    return gzip.decompress((TESTS / f"data/reports/{program}.{number}.gz").read_bytes()).decode()


def recorded_search(program):
    return read_reports(recorded(program, 5), recorded(program, 0))


def rendered(outfmt, run, *blocks, **options):
    stream = io.BytesIO()
    report = parse_outfmt(outfmt, **options).report(run)
    write_blocks(report, map(report.render, blocks), stream)
    return stream.getvalue().decode()
