"""The formats that only a genome alignment has: its summary, and MAF."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Records
from ...engine.common.results import Results
from ...engine.genome.alignment import GenomeAlignment
from ...engine.genome.rearrangements import KINDS
from .base import Report
from .block import query_ids
from .repeats import Columns, places, table
from .rows import gapped_letters, rows_of
from .text.escaping import plain, plain_strings
from .text.strings import Strings, encode, strings_of
from .text.template import join_groups

COMPLEMENT = str.maketrans("ACGTRYKMBDHV", "TGCAYRMKVHDB")


class Maf(Report):
    """The reference comes first, on its plus strand. A start on the minus strand counts from that strand's start."""

    def head(self) -> bytes:
        return b"##maf version=1 program=salign\n\n"

    def query_parts(self, results: Results) -> Strings:
        owners = results.rows["query"]
        names = plain_strings(query_ids(results).take(owners)).decoded()
        sizes = results.queries.lengths[owners].tolist()
        blocks = []
        for row, (query, subject), name, size in zip(
            rows_of(results), gapped_letters(results), names, sizes, strict=True
        ):
            if row.is_reversed:
                query, subject = (letters[::-1].translate(COMPLEMENT) for letters in (query, subject))
            start = size - row.query_end if row.is_reversed else row.query_start
            strand = "-" if row.is_reversed else "+"
            blocks.append(
                f"a score={row.score:.0f}\n"
                f"s {plain(row.subject_id)} {row.subject_start} {row.subject_end - row.subject_start} + "
                f"{row.subject_length} {subject}\n"
                f"s {name} {start} {row.query_end - row.query_start} {strand} {size} {query}\n\n"
            )
        return join_groups(strings_of(blocks), results.row_starts)


class Summary(Report):
    """It describes the whole comparison, so `summary` writes it."""


def figures(alignment: GenomeAlignment) -> list[str]:
    totals = alignment.totals
    lines = []
    for name, genome, aligned in (
        ("Reference", alignment.reference, totals.reference_aligned),
        ("Query", alignment.query, totals.query_aligned),
    ):
        size = genome.total_letters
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
