"""BLAST XML, format 5."""

import math
from html import escape

from ...engine.hits import Hits
from ...stats.scoring import Scheme
from .base import Report, Row, SeqId, alignment_text, description, encode, plain, rows_of, subject_runs
from .numbers import score_text
from .pairwise import REFERENCE, scoring_lines

DOCTYPE = '<!DOCTYPE BlastOutput PUBLIC "-//NCBI//NCBI BlastOutput/EN" "http://www.ncbi.nlm.nih.gov/dtd/NCBI_BlastOutput.dtd">'
NO_TITLE = "No definition line"


def markup_text(text: str) -> str:
    """Safe between tags and in attributes, and valid UTF-8."""
    return escape(plain(encode(text).decode(errors="replace"))).replace("&#x27;", "&apos;")


def _elements(indent: int, prefix: str, values: dict[str, object]) -> str:
    return "".join(f"{' ' * indent}<{prefix}_{name}>{value}</{prefix}_{name}>\n" for name, value in values.items())


def _query(number: int, title: str, length: int) -> dict[str, object]:
    return {"query-ID": f"Query_{number}", "query-def": markup_text(title) or NO_TITLE, "query-len": length}


class Xml(Report):
    holds_frameshifts = False

    def head(self) -> bytes:
        run = self.run
        about: dict[str, object] = {
            "program": run.program,
            "version": run.version,
            "reference": REFERENCE,
            "db": "" if run.subject_file else markup_text(run.database),
        }
        return encode(f'<?xml version="1.0"?>\n{DOCTYPE}\n<BlastOutput>\n{_elements(2, "BlastOutput", about)}')

    def _opening(self, first_query: dict[str, object], scheme: Scheme) -> str:
        """The rest of the head, which names the first query and its scoring."""
        run = self.run
        parameters: dict[str, object] = {"matrix": markup_text(scheme.matrix.name), "expect": f"{run.evalue:g}"}
        gaps = scheme.gap_open, scheme.gap_extend
        if scores := scheme.matrix.match_mismatch:
            gaps = (0, 0) if gaps == (0, scores[0] / 2 - scores[1]) else gaps  # BLAST's name for these costs
            parameters = {"expect": parameters["expect"], "sc-match": scores[0], "sc-mismatch": scores[1]}
        parameters |= {"gap-open": round(gaps[0]), "gap-extend": round(gaps[1])}  # the format allows no fractions
        parameters["filter"] = "L;" * run.query_masked + "m;" * (run.program == "blastn") or "F"
        return (
            f"{_elements(2, 'BlastOutput', first_query)}  <BlastOutput_param>\n    <Parameters>\n"
            f"{_elements(6, 'Parameters', parameters)}    </Parameters>\n  </BlastOutput_param>\n"
            "<BlastOutput_iterations>\n"
        )

    def render_query(self, hits: Hits, number: int) -> bytes:
        query = _query(number, hits.query.title, len(hits.query))
        scoring = self.run.scoring(hits)
        parts = [self._opening(query, scoring.scheme) if number == 1 else "", "<Iteration>\n"]
        if self.run.scoring_varies:  # the DTD has no element for a query's own parameters
            parts.append(f"  <!-- {'; '.join(scoring_lines(scoring, self.run.gapped))} -->\n")
        parts += [_elements(2, "Iteration", {"iter-num": number, **query}), "<Iteration_hits>\n"]
        rows, text = rows_of(hits.alignments), alignment_text(hits)
        subjects, runs = subject_runs(hits)
        titles, lengths = hits.subjects.titles(subjects), hits.subjects.lengths(subjects).tolist()
        seqids = self.run.parsed_ids(subjects)
        for rank, (run, title, seqid, length) in enumerate(zip(runs, titles, seqids, lengths, strict=True), 1):
            about = {"num": rank, **self._names(rows[run.start].subject, title, seqid), "len": length}
            parts += ["<Hit>\n", _elements(2, "Hit", about), "  <Hit_hsps>\n"]
            parts += [self._alignment(index - run.start + 1, rows[index], text) for index in run]
            parts.append("  </Hit_hsps>\n</Hit>\n")
        parts += ["</Iteration_hits>\n", self._statistics(hits)]
        if not rows:
            parts.append(_elements(2, "Iteration", {"message": "No hits found"}))
        return encode("".join(parts) + "</Iteration>\n")

    def _names(self, subject: int, title: str, seqid: SeqId | None) -> dict[str, object]:
        word, accession = "".join(title.split()[:1]), str(subject)
        if seqid:
            word, accession, title = seqid.full, seqid.accession, description(title)
        elif self.run.subject_file:
            accession = f"Subject_{subject + 1}"
        else:
            word = f"gnl|BL_ORD_ID|{subject}"
        return {"id": markup_text(word), "def": markup_text(title) or NO_TITLE, "accession": markup_text(accession)}

    def _alignment(self, number: int, row: Row, text: str) -> str:
        query, middle, subject = map(escape, row.lines(text))
        # Only blastn shows the minus strand by descending positions.
        order = tuple if self.run.program == "blastn" else sorted
        (query_from, query_to), (subject_from, subject_to) = order(row.query_ends), order(row.subject_ends)
        values = {
            "num": number,
            "bit-score": f"{row.bits:g}",
            "score": score_text(row.score),
            "evalue": f"{row.evalue:g}",
            "query-from": query_from,
            "query-to": query_to,
            "hit-from": subject_from,
            "hit-to": subject_to,
            "query-frame": row.query_frame,
            "hit-frame": row.subject_frame,
            "identity": row.identities,
            "positive": row.positives,
            "gaps": row.gaps,
            "align-len": row.length,
            "qseq": query,
            "hseq": subject,
            "midline": middle,
        }
        return f"    <Hsp>\n{_elements(6, 'Hsp', values)}    </Hsp>\n"

    def _statistics(self, hits: Hits) -> str:
        if not hits.statistics or not (block := hits.statistics.gapped or hits.statistics.ungapped):
            return ""
        run, space = self.run, hits.statistics.search_space
        # The search space is (m - l)(D - N l), which gives back the length adjustment l.
        m, letters, count = len(hits.query) // run.query_step, run.letters // run.subject_step, max(run.sequences, 1)
        root = math.sqrt((letters - m * count) ** 2 + 4 * count * max(space, 0))
        values = {
            "db-num": run.sequences,
            "db-len": run.letters,
            "hsp-len": max(0, round((letters + m * count - root) / (2 * count))),
            "eff-space": space,
            "kappa": f"{block.k:.15g}",
            "lambda": f"{block.lam:.15g}",
            "entropy": f"{block.h:.15g}",
        }
        inner = _elements(6, "Statistics", values)
        return f"  <Iteration_stat>\n    <Statistics>\n{inner}    </Statistics>\n  </Iteration_stat>\n"

    def foot(self, queries: int) -> bytes:
        opening = "" if queries else self._opening(_query(1, "", 0), self.run.scheme)
        return encode(opening + "</BlastOutput_iterations>\n</BlastOutput>\n\n")
