"""The columns of a table, by BLAST's names."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import I64, Array
from ...core.errors import UsageError
from ...engine.hits import Hits
from . import table_kernel as step
from .base import Layout, Run, alignment_text, description, query_id, subject_numbers
from .numbers import NOT_AVAILABLE, score_text
from .operations import btops, cigars

STANDARD = "qaccver saccver pident length mismatch gapopen qstart qend sstart send evalue bitscore"

OfQuery = Callable[[Hits, int], str]
OfRows = Callable[[Hits, Run], list[str]]


class Column(NamedTuple):
    """The kernel reads most numbers from the alignment, by `kind` and `field`; the rest come from a function."""

    label: str  # in format 7's comments
    kind: int
    field: str = "subject"
    of_query: OfQuery | None = None
    of_rows: OfRows | None = None
    numeric: bool = True


def _query(label: str, value: OfQuery, numeric: bool = False) -> Column:
    return Column(label, step.SHARED_TEXT, of_query=value, numeric=numeric)


def _rows(label: str, values: OfRows, numeric: bool = False) -> Column:
    return Column(label, step.ROW_TEXT, of_rows=values, numeric=numeric)


def _numbers(label: str, values: Callable[[Hits, Run], Array]) -> Column:
    def texts(hits: Hits, run: Run) -> list[str]:
        numbers = values(hits, run)
        return list(map(score_text if numbers.dtype.kind == "f" else str, numbers.tolist()))

    return _rows(label, texts, numeric=True)


def _subject_ids(hits: Hits, _: Run) -> list[str]:
    return hits.subjects.ids(subject_numbers(hits))


def _spelled_id(label: str, spelling: str) -> Column:
    def ids(hits: Hits, run: Run) -> list[str]:
        words = ["0"] * len(hits.alignments) if spelling == "gi" else _subject_ids(hits, run)
        if not run.seqids:
            return words
        seqids = run.seqids(subject_numbers(hits))
        return [getattr(seqid, spelling, word) for seqid, word in zip(seqids, words, strict=True)]

    return _rows(label, ids, numeric=spelling == "gi")


def _subject_titles(hits: Hits, run: Run) -> list[str]:
    if run.subject_file:
        return [NOT_AVAILABLE] * len(hits.alignments)
    subjects = subject_numbers(hits)
    titles = zip(hits.subjects.titles(subjects), run.parsed_ids(subjects), strict=True)
    return [description(title) or NOT_AVAILABLE if seqid else title for title, seqid in titles]


def _aligned(label: str, line: int) -> Column:
    def letters(hits: Hits, run: Run) -> list[str]:
        text, places = alignment_text(hits), hits.alignments[["text", "length"]].tolist()
        return [text[start + line * length : start + (line + 1) * length] for start, length in places]

    return _rows(label, letters)


def _frames(hits: Hits, run: Run, side: str) -> I64:
    frames: I64 = hits.alignments[f"{side}_frame"] + (run.program == "blastp")
    return frames


def _frame_pairs(hits: Hits, run: Run) -> list[str]:
    return list(map("{}/{}".format, _frames(hits, run, "query").tolist(), _frames(hits, run, "subject").tolist()))


def _strands(hits: Hits, run: Run) -> list[str]:
    if run.program != "blastn":
        return [NOT_AVAILABLE] * len(hits.alignments)
    signs = hits.alignments["query_frame"] * hits.alignments["subject_frame"]
    return ["minus" if sign < 0 else "plus" for sign in signs.tolist()]


def _percent_of_query(hits: Hits, letters: Array) -> I64:
    share = 100.0 * letters / max(len(hits.query), 1)
    return np.where(share < 99, share + 0.5, share).astype(np.int64)


def _alignment_coverage(hits: Hits, run: Run) -> I64:
    return _percent_of_query(hits, hits.alignments["query_end"] - hits.alignments["query_start"])


def _subject_coverage(hits: Hits, run: Run) -> I64:
    """Of the union of a subject's alignments. Shifting each subject past the last makes it one sweep."""
    alignments = hits.alignments
    groups = np.cumsum(np.diff(alignments["subject"], prepend=-1) != 0)
    starts, ends = (alignments[name] + (groups << 32) for name in ("query_start", "query_end"))
    order = np.argsort(starts)
    reached = np.maximum.accumulate(ends[order])
    gained = reached - np.maximum(starts[order], np.append(0, reached[:-1]))
    return _percent_of_query(hits, np.bincount(groups[order], gained)[groups])


COLUMNS = {
    "qseqid": _query("query id", query_id),
    "qgi": _query("query gi", lambda *_: "0", numeric=True),
    "qacc": _query("query acc.", query_id),
    "qaccver": _query("query acc.ver", query_id),
    "qtitle": _query("query title", lambda hits, _: hits.query.title),
    "qlen": _query("query length", lambda hits, _: str(len(hits.query)), numeric=True),
    "sseqid": _spelled_id("subject id", "full"),
    "sallseqid": _spelled_id("subject ids", "full"),
    "sgi": _spelled_id("subject gi", "gi"),
    "sallgi": _spelled_id("subject gis", "gi"),
    "sacc": _spelled_id("subject acc.", "accession"),
    "saccver": _rows("subject acc.ver", _subject_ids),
    "sallacc": _spelled_id("subject accs.", "accession"),
    "stitle": _rows("subject title", _subject_titles),
    "salltitles": _rows("subject titles", _subject_titles),
    "slen": _numbers("subject length", lambda hits, _: hits.subjects.lengths(subject_numbers(hits))),
    "qstart": Column("q. start", step.FIRST, "query_start"),
    "qend": Column("q. end", step.LAST, "query_start"),
    "sstart": Column("s. start", step.FIRST, "subject_start"),
    "send": Column("s. end", step.LAST, "subject_start"),
    "qseq": _aligned("query seq", 0),
    "sseq": _aligned("subject seq", 2),
    "evalue": Column("evalue", step.EVALUE),
    "bitscore": Column("bit score", step.BITS),
    "score": Column("score", step.SCORE),
    "length": Column("alignment length", step.FIELD, "length"),
    "pident": Column("% identity", step.IDENTITY, "identities"),
    "nident": Column("identical", step.FIELD, "identities"),
    "mismatch": Column("mismatches", step.MISMATCHES),
    "positive": Column("positives", step.FIELD, "positives"),
    "gapopen": Column("gap opens", step.FIELD, "gap_opens"),
    "gaps": Column("gaps", step.FIELD, "gaps"),
    "ppos": Column("% positives", step.POSITIVITY, "positives"),
    "frames": _rows("query/sbjct frames", _frame_pairs),
    "qframe": _numbers("query frame", lambda hits, run: _frames(hits, run, "query")),
    "sframe": _numbers("sbjct frame", lambda hits, run: _frames(hits, run, "subject")),
    "sstrand": _rows("subject strand", _strands),
    "btop": _rows("BTOP", lambda hits, _: btops(hits)),
    "cigar": _rows("CIGAR", lambda hits, _: cigars(hits)),
    "qcovs": _numbers("% query coverage per subject", _subject_coverage),
    "qcovhsp": _numbers("% query coverage per hsp", _alignment_coverage),
}


def _extra(name: str) -> Column:
    return _numbers(name, lambda hits, _: hits.extra[name])


def choose_columns(words: Sequence[str], layout: Layout) -> list[tuple[str, Column]]:
    known = COLUMNS | {name: _extra(name) for name in layout.extra_columns}
    names = [name for word in words or ["std"] for name in (STANDARD.split() if word == "std" else [word])]
    for name in names:
        if name not in known:
            raise UsageError(f"the column '{name}' is not supported; choose from std {' '.join(known)}")
    return [(name, known[name]) for name in dict.fromkeys(names)]
