"""BLAST's XML2 and JSON in a single file, formats 16 and 15: the same records, with a whole report for each query."""

import numpy as np

from ...core.arrays import I64
from ...core.texts import gather
from ...engine.common.results import Results, Scoring
from .base import Report
from .block import HitList, hit_list, scoring_numbers
from .nested import Field, Items, Record, Text, as_json, as_xml
from .numbers import GENERAL, WHOLE, scores
from .scoring import REFERENCE
from .text.strings import Strings, either, encode, lines_of, strings_of
from .text.template import join
from .xml import PRECISE, hsp_fields, karlin_parameters, length_adjustments, query_names, scoring_fields, subject_names

XML_HEAD = """\
<?xml version="1.0"?>
<BlastXML2
    xmlns="http://www.ncbi.nlm.nih.gov"
    xmlns:xs="http://www.w3.org/2001/XMLSchema-instance"
    xs:schemaLocation="http://www.ncbi.nlm.nih.gov http://www.ncbi.nlm.nih.gov/data_specs/schema_alt/NCBI_BlastOutput2.xsd"
>
"""
TEXT_PARAMETERS = ("matrix", "filter")


class _Records(Report):
    holds_frameshifts = False
    holds_introns = False

    def reports(self, results: Results) -> Record:
        run, count = self.run, len(results.queries)
        search = self._search(results)
        if run.subject_file:
            found = Field("bl2seq", Items(search, np.arange(count + 1)))
        else:
            found = Field("search", search)
        report = [
            Field("program", Text(run.command)),
            Field("version", Text(run.version)),
            Field("reference", Text(REFERENCE)),
            Field("search-target", Record("Target", count, [self._target(results)])),
            Field("params", self._parameters(results)),
            Field("results", Record("Results", count, [found])),
        ]
        return Record("BlastOutput2", count, [Field("report", Record("Report", count, report))])

    def _target(self, results: Results) -> Field:
        """Each query's report lists every sequence of -subject."""
        if not self.run.subject_file:
            return Field("db", Text(self.run.database))
        subjects = results.subjects.ordinals()
        ids = lines_of(results.subjects.ids(subjects)) if self.run.seqids else join("Subject_", subjects + 1)
        count = len(results.queries)
        every = Text(ids.take(np.tile(np.arange(len(subjects)), count)))
        return Field("subjects", Items(every, len(subjects) * np.arange(count + 1)))

    def _parameters(self, results: Results) -> Record:
        """A short query may have a scoring of its own, with the same fields."""
        by_scoring = [self._parameters_of(scoring) for scoring in results.scorings]
        fields = []
        for name in by_scoring[0]:
            values = strings_of(str(each[name]) for each in by_scoring).take(scoring_numbers(results))
            fields.append(Field(name, Text(values) if name in TEXT_PARAMETERS else values))
        return Record("Parameters", len(results.queries), fields)

    def _parameters_of(self, scoring: Scoring) -> dict[str, object]:
        fields = scoring_fields(self.run, scoring.scheme)
        if not self.run.gapped:
            del fields["gap-open"], fields["gap-extend"]
        more = {"cbs": scoring.composition, "query-gencode": scoring.query_code, "db-gencode": scoring.subject_code}
        return fields | {name: value for name, value in more.items() if value}

    def _search(self, results: Results) -> Record:
        hits = hit_list(results)
        ids, titles = query_names(results, self.run)
        fields = [
            Field("query-id", Text(ids)),
            Field("query-title", Text(titles), titles.lengths > 0),
            Field("query-len", results.queries.lengths),
            Field("hits", Items(self._hits(results, hits), hits.by_query.starts)),
            *self._statistics(results),
            Field("message", Text("No hits found"), hits.by_query.sizes == 0),
        ]
        return Record("Search", len(results.queries), fields)

    def _hits(self, results: Results, hits: HitList) -> Record:
        if not len(results.rows):
            return Record("Hit", 0, [])
        fields = [
            Field("num", hits.by_query.ranks + 1),
            Field("description", self._descriptions(results, hits.subjects)),
            Field("len", results.subjects.lengths(hits.subjects)),
            Field("hsps", Items(self._hsps(results, hits), hits.rows_by_hit.starts)),
        ]
        return Record("Hit", len(hits.subjects), fields)

    def _descriptions(self, results: Results, subjects: I64) -> Items:
        """One for each defline of a merged entry."""
        ids, accessions, titles = subject_names(results, self.run, subjects)
        if self.run.subject_file:
            has_accession = (ids.lengths > accessions.lengths) & bool(self.run.seqids)  # a local id is nothing more
            fields = [Field("id", Text(ids)), Field("accession", Text(accessions), has_accession)]
            record = Record("HitDescr", len(subjects), [*fields, Field("title", Text(titles))])
            return Items(record, np.arange(len(subjects) + 1))

        distinct, ranks = np.unique(subjects, return_inverse=True)
        deflines = results.subjects.deflines(distinct)
        numbers, starts = gather(np.arange(len(deflines.lines)), deflines.starts, ranks)
        lines = deflines.lines.take(numbers)
        owners = np.arange(len(subjects)).repeat(np.diff(starts))
        parsed = np.flatnonzero(lines["seqid_start"] < lines["start"])

        def column(of_subjects: Strings, start: str, end: str) -> Text:
            return Text(of_subjects.take(owners).replaced(parsed, lines_of(deflines.texts(lines[parsed], start, end))))

        has_taxid = lines["taxid_start"] < lines["taxid_end"]
        taxids = np.where(has_taxid, np.append(deflines.taxids, 0)[lines["taxid_start"]], 0)
        known, taxid_ranks = np.unique(taxids, return_inverse=True)
        taxonomy = results.subjects.taxonomy
        names = strings_of(taxonomy.names(taxid).scientific if taxid else "" for taxid in known.tolist())
        fields = [
            Field("id", column(ids, "seqid_start", "start")),
            Field("accession", column(accessions, "column_start", "version_start")),
            Field("title", column(titles, "title_start", "end")),
            Field("taxid", taxids, taxids > 0),
            Field("sciname", Text(names.take(taxid_ranks)), names.lengths[taxid_ranks] > 0),
        ]
        return Items(Record("HitDescr", len(lines), fields), starts)

    def _hsps(self, results: Results, hits: HitList) -> Record:
        run, rows = self.run, results.rows
        values = hsp_fields(results, run)
        is_blastn = run.program == "blastn"
        fields = [
            Field("num", hits.rows_by_hit.ranks + 1),
            Field("bit-score", GENERAL(rows["bits"]), ~np.isnan(rows["bits"])),
            Field("score", scores(rows["score"])),
            Field("evalue", GENERAL(rows["evalue"]), ~np.isnan(rows["evalue"])),
            Field("identity", rows["identities"]),
            Field("positive", rows["positives"], not is_blastn),
        ]
        for name, side, step in (("query", "query", run.query_step), ("hit", "subject", run.subject_step)):
            frames = rows[f"{side}_frame"]
            fields += [
                Field(f"{name}-from", values[f"{side}_from"]),
                Field(f"{name}-to", values[f"{side}_to"]),
                Field(f"{name}-strand", Text(either(frames < 0, "Minus", "Plus")), is_blastn),
                Field(f"{name}-frame", frames, step > 1),
            ]
        fields += [Field("align-len", rows["length"]), Field("gaps", rows["gaps"])]
        for name, line in (("qseq", "query"), ("hseq", "subject"), ("midline", "middle")):
            fields.append(Field(name, Text(join(values[line]))))
        return Record("Hsp", len(rows), fields)

    def _statistics(self, results: Results) -> list[Field]:
        if not len(results.statistics):
            return []
        run = self.run
        lam, k, h = karlin_parameters(results)
        sizes = [Field("db-num", str(run.sequences)), Field("db-len", str(run.letters))]
        fields = [
            *([] if run.subject_file else sizes),
            Field("hsp-len", length_adjustments(results, run)),
            Field("eff-space", WHOLE(results.statistics["search_space"])),
            Field("kappa", PRECISE(k)),
            Field("lambda", PRECISE(lam)),
            Field("entropy", PRECISE(np.nan_to_num(h))),
        ]
        return [Field("stat", Record("Statistics", len(lam), fields), ~np.isnan(lam))]


class Xml2(_Records):
    def head(self) -> bytes:
        return encode(XML_HEAD)

    def query_parts(self, results: Results) -> Strings:
        return join(either(results.queries.numbers > 0, "\n"), as_xml(self.reports(results), 0))

    def foot(self, queries: int) -> bytes:
        return b"</BlastXML2>\n"


class Json(_Records):
    def head(self) -> bytes:
        return b'{\n"BlastOutput2": [\n'

    def query_parts(self, results: Results) -> Strings:
        return join(either(results.queries.numbers > 0, ",\n"), as_json(self.reports(results), 1), "\n")

    def foot(self, queries: int) -> bytes:
        return b"]\n}\n"
