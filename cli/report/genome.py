"""The formats that only a genome alignment has: its summary, and MAF."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Records
from ...engine.genome.alignment import GenomeAlignment
from ...engine.genome.rearrangements import KINDS
from ...engine.hits import Hits
from .base import Report, alignment_text, encode, plain, query_id, rows_of, subject_numbers
from .repeats import Columns, places, table

COMPLEMENT = str.maketrans("ACGTRYKMBDHV", "TGCAYRMKVHDB")


class Maf(Report):
    """The reference comes first, on its plus strand. A start on the minus strand counts from that strand's start."""

    def head(self) -> bytes:
        return b"##maf version=1 program=salign\n\n"

    def render_query(self, hits: Hits, number: int) -> bytes:
        subjects, text, blocks = subject_numbers(hits), alignment_text(hits), []
        names, sizes = hits.subjects.ids(subjects), hits.subjects.lengths(subjects).tolist()
        query_name, query_size = plain(query_id(hits, number)), len(hits.query)
        for row, name, size in zip(rows_of(hits.alignments), names, sizes, strict=True):
            query, _, subject = row.lines(text)
            if row.reversed:
                query, subject = (letters[::-1].translate(COMPLEMENT) for letters in (query, subject))
            start, strand = (query_size - row.query_end, "-") if row.reversed else (row.query_start, "+")
            blocks.append(
                f"a score={row.score:.0f}\n"
                f"s {plain(name)} {row.subject_start} {row.subject_end - row.subject_start} + {size} {subject}\n"
                f"s {query_name} {start} {row.query_end - row.query_start} {strand} {query_size} {query}\n\n"
            )
        return encode("".join(blocks))


class Summary(Report):
    """It describes the whole comparison, so `summary` writes it."""


def figures(alignment: GenomeAlignment) -> list[str]:
    totals, lines = alignment.totals, []
    for name, genome, aligned in (
        ("Reference", alignment.reference, totals.reference_aligned),
        ("Query", alignment.query, totals.query_aligned),
    ):
        size = int(genome.sizes.sum())
        lines.append(f"{name} aligned: {aligned / max(1, size):.2%} ({aligned} of {size} bases)")
    identity = f"{totals.identities / totals.pairs:.2%}" if totals.pairs else "N/A"
    lines.append(f"Identity: {identity} ({totals.identities} of {totals.pairs} pairs)")
    return [*lines, f"Alignments: {len(alignment.hsps.table)}"]


def summary(alignment: GenomeAlignment) -> Iterator[bytes]:
    def columns(events: Records) -> Columns:
        return {
            "# event": [KINDS[kind] for kind in events["kind"].tolist()],
            **places(alignment.query, events["query_start"], events["query_end"], "query_{}"),
            **places(alignment.reference, events["reference_start"], events["reference_end"], "reference_{}"),
            "strand": np.where(events["minus"], "-", "+").tolist(),
        }

    yield encode("".join(f"# {line}\n" for line in figures(alignment)))
    yield from table(alignment.rearrangements, columns, header=True)
