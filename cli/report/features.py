"""Alignments as features of their subjects, for genome browsers and annotation: GFF3 and BED12."""

import re
from math import inf

import numpy as np

from ...core.arrays import I64, Array, Records
from ...engine.common.exons import exons_of
from ...engine.common.results import Results
from .base import Report
from .block import grouping, on_opposite_strands, query_ids
from .mapping import whole_alignments
from .numbers import TABLE_EVALUE, scores
from .text.escaping import Escaping, plain_strings
from .text.printf import FloatFormat
from .text.strings import Strings, either, lines_of, repeated
from .text.template import Part, fill, join, join_groups

FEATURE = "{subject}\tsalign\t{kind}\t{start}\t{end}\t{score}\t{strand}\t{phase}\t{attributes}\n"
ATTRIBUTES = "ID={id};Name={query};Target={target};identity={identity}{evalue}{frameshifts}"
BED_LINE = "{subject}\t{start}\t{end}\t{query}\t{score}\t{strand}\t{start}\t{end}\t0\t{count}\t{sizes}\t{starts}\n"
IDENTITY = FloatFormat((inf, "%.2f"), missing="0")
BED_SCORE_OF_IDENTITY = 1000


def _percent_encoding(pattern: str) -> Escaping:
    return Escaping(lambda text: re.sub(pattern, lambda match: f"%{ord(match[0]):02X}", text))


_sequence_names = _percent_encoding(r"[^\w.:^*$@!+?|\x80-\U0010ffff-]")
_attribute_values = _percent_encoding(r"[\x00-\x20\x7f%;=&,]")


class _Features(Report):
    def query_parts(self, results: Results) -> Strings:
        if not len(results.rows):
            return repeated("", len(results.queries))
        results = whole_alignments(results, self.run)
        rows = results.rows
        exons = exons_of(results)
        exons = exons[np.lexsort((exons["subject_start"], exons["row"]))]
        # A gene's strand is that of its splice sites, even if the transcript was read backwards.
        is_minus = rows["subject_frame"] < 0 if self.run.introns else on_opposite_strands(rows)
        strands = repeated(".", len(rows)) if self.run.program in ("blastp", "blastx") else either(is_minus, "-", "+")
        return join_groups(self.lines(results, exons, strands), results.row_starts)

    def lines(self, results: Results, exons: Records, strands: Strings) -> Strings:
        """For each row. Its exons ascend along the subject."""
        raise NotImplementedError


class Gff(_Features):
    """A spliced alignment is an mRNA, with a CDS or an exon for each exon. Any other is a match."""

    def head(self) -> bytes:
        return b"##gff-version 3\n"

    def lines(self, results: Results, exons: Records, strands: Strings) -> Strings:
        rows = results.rows
        is_gene = self.run.introns or self.run.spliced
        queries = _attribute_values(query_ids(results)).take(rows["query"])
        subjects = _sequence_names(lines_of(results.subjects.ids(rows["subject"])))
        ranks = grouping(rows["query"], len(results.queries)).ranks
        ids = join("hit", results.queries.numbers[rows["query"]] + 1, ".", ranks + 1)
        is_query_minus = rows["query_frame"] < 0 if self.run.introns or self.run.program == "blastx" else None
        frameshifts = np.bincount(exons["row"], exons["frameshifts"]).astype(np.int64)
        attributes = fill(
            ATTRIBUTES,
            id=ids,
            query=queries,
            target=_targets(queries, rows, is_query_minus),
            identity=IDENTITY(100 * rows["identities"] / np.maximum(rows["length"], 1)),
            evalue=join(";evalue=", TABLE_EVALUE(rows["evalue"])).only(np.isfinite(rows["evalue"])),
            frameshifts=join(";frameshifts=", frameshifts).only(frameshifts > 0),
        )
        kind = "mRNA" if is_gene else "match"
        lines = _features(subjects, kind, rows, scores(rows["score"], "."), strands, ".", attributes)
        if is_gene:
            owners = exons["row"]
            targets = _targets(queries.take(owners), exons, None if is_query_minus is None else is_query_minus[owners])
            has_letters = exons["query_end"] > exons["query_start"]
            attributes = join("Parent=", ids.take(owners), join(";Target=", targets).only(has_letters))
            kind, phases = ("exon", ".") if self.run.program == "blastn" else ("CDS", -exons["intron_phase"] % 3)
            parts = _features(subjects.take(owners), kind, exons, ".", strands.take(owners), phases, attributes)
            lines = join(lines, join_groups(parts, grouping(owners, len(rows)).starts))
        return lines.only(rows["subject_end"] > rows["subject_start"])


def _targets(queries: Strings, ranges: Records, is_minus: Array | None) -> Strings:
    strands: Part = "" if is_minus is None else either(is_minus, " -")
    return join(queries, " ", ranges["query_start"] + 1, " ", ranges["query_end"], strands)


def _features(
    subjects: Strings, kind: str, ranges: Records, score: Part, strands: Strings, phases: Part, attributes: Strings
) -> Strings:
    return fill(
        FEATURE,
        subject=subjects,
        kind=kind,
        start=ranges["subject_start"] + 1,
        end=ranges["subject_end"],
        score=score,
        strand=strands,
        phase=phases,
        attributes=attributes,
    )


class Bed(_Features):
    """A block for each exon. The score is the identity, in thousandths."""

    def lines(self, results: Results, exons: Records, strands: Strings) -> Strings:
        rows = results.rows
        by_row = grouping(exons["row"], len(rows))

        def listed(numbers: I64) -> Strings:
            return join_groups(join(either(by_row.ranks > 0, ","), numbers), by_row.starts)

        return fill(
            BED_LINE,
            subject=plain_strings(lines_of(results.subjects.ids(rows["subject"]))),
            start=rows["subject_start"],
            end=rows["subject_end"],
            query=plain_strings(query_ids(results)).take(rows["query"]),
            score=BED_SCORE_OF_IDENTITY * rows["identities"] // np.maximum(rows["length"], 1),
            strand=strands,
            count=by_row.sizes,
            sizes=listed(exons["subject_end"] - exons["subject_start"]),
            starts=listed(exons["subject_start"] - rows["subject_start"][exons["row"]]),
        )
