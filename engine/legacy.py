"""Adapters between one query's `Hits` and a block's `Results`, for the code that has not moved to blocks."""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from ..db.reading.batch import SequenceBatch
from . import hits as old
from .common.cigar import DELETION, INSERTION, KIND_BITS, LONG_CODON, MATCH, SHORT_CODON
from .common.columns import aligned_text
from .common.hsp import ROW
from .common.query_block import QUERY
from .common.results import KarlinBlock, Results, Scoring


def per_query(results: Results) -> Iterator[old.Hits]:
    text, starts = aligned_text(results)
    rows = np.zeros(len(results.rows), old.ALIGNMENT)
    for name in set(rows.dtype.names or ()) - {"text"}:
        rows[name] = results.rows[name]
    for number, (low, high) in enumerate(pairwise(results.row_starts.tolist())):
        statistics = None
        if len(results.statistics):
            own = results.statistics[number]
            scoring = results.scorings[own["scoring"]]
            ungapped = gapped = None
            if scoring.ungapped:
                a = None if scoring.ungapped.a is None else float(own["alpha"])
                lam, k, h = (float(own[name]) for name in ("lam", "k", "h"))
                ungapped = old.KarlinBlock(lam, k, h, a, *scoring.ungapped[4:])
            if scoring.gapped:
                gapped = old.KarlinBlock(float(own["gapped_lam"]), float(own["gapped_k"]), *scoring.gapped[2:])
                gapped = gapped._replace(h=float(own["gapped_h"]) or gapped.h)
            statistics = old.QueryStatistics(ungapped, gapped, int(own["search_space"]), old.Scoring(*scoring[:3]))
        rows["text"][low:high] = starts[low:high] - starts[low]
        yield old.Hits(
            results.queries.record(number),
            results.subjects,
            rows[low:high],
            text[starts[low] : starts[high]],
            statistics,
            {name: column[low:high] for name, column in results.extra.items()},
            "" if number else results.remarks,
        )


def results_of(hits: old.Hits, query: SequenceBatch, scoring: Scoring) -> Results:
    """`query` is a batch of one. `scoring` needs only the scheme and the genetic codes."""
    rows, cigars = np.zeros(len(hits.alignments), ROW), list[int]()
    for name in set(hits.alignments.dtype.names or ()) - {"text"}:
        rows[name] = hits.alignments[name]
    for number in range(len(rows)):
        top, _, bottom = hits.rows(number)
        rows["cigar_start"][number] = len(cigars)
        cigars += _cigar(top, bottom, scoring)
        rows["cigar_end"][number] = len(cigars)
    statistics = np.zeros(int(hits.statistics is not None), QUERY)
    if hits.statistics:
        ungapped, gapped, statistics["search_space"], own = hits.statistics
        if own:
            scoring = scoring._replace(scheme=own.scheme, threshold=own.threshold, window=own.window)
        if ungapped:
            scoring = scoring._replace(ungapped=KarlinBlock(*ungapped))
            statistics["lam"], statistics["k"], statistics["h"] = ungapped[:3]
            statistics["alpha"] = ungapped.a or 0
        if gapped:
            scoring = scoring._replace(gapped=KarlinBlock(*gapped))
            statistics["gapped_lam"], statistics["gapped_k"] = gapped[:2]
    operations = np.array(cigars, np.int64)
    return Results(query, hits.subjects, rows, operations, (scoring,), statistics, hits.extra, hits.remarks)  # type: ignore[arg-type]


def _cigar(top: str, bottom: str, scoring: Scoring) -> Iterator[int]:
    translated = top if scoring.query_code else bottom
    kinds = [DELETION if a == "-" else INSERTION if b == "-" else MATCH for a, b in zip(top, bottom, strict=True)]
    for column, letter in enumerate(translated):
        if letter in "/\\":
            residue = scoring.scheme.matrix.alphabet.letters.index(translated[column + 1])
            kinds[column] = residue << KIND_BITS | (SHORT_CODON if letter == "/" else LONG_CODON)
            kinds[column + 1] = -1
    for kind, run in groupby(kinds):
        if kind >= 0:
            yield kind if kind > DELETION else len(list(run)) << KIND_BITS | kind
