"""What the pairwise view and XML say of the method, the scoring and each query's statistics."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import F64
from ...engine.common.results import Results, Scoring

REFERENCE = (
    "Written by salign, an independent program that follows the methods of "
    "Altschul et al. (1997), Nucleic Acids Res. 25:3389-3402."
)


def scoring_lines(scoring: Scoring, gapped: bool) -> list[str]:
    scheme = scoring.scheme
    matrix = scheme.matrix.name
    extend = scheme.gap_extend
    if scheme.matrix.match_mismatch:
        match, mismatch = scheme.matrix.match_mismatch
        matrix = f"blastn matrix {match} {mismatch}"
        extend = extend or match / 2 - mismatch
    lines = [f"Matrix: {matrix}"]
    if gapped:
        lines.append(f"Gap Penalties: Existence: {scheme.gap_open:g}, Extension: {extend:g}")
    if scoring.threshold:
        lines.append(f"Neighboring words threshold: {scoring.threshold:g}")
    if scoring.window:
        lines.append(f"Window for multiple hits: {scoring.window}")
    return lines


class KarlinColumns(NamedTuple):
    """Each query's KarlinBlock, with NaN for what it lacks."""

    lam: F64
    k: F64
    h: F64
    a: F64
    alpha: F64
    sigma: F64


def karlin_columns(results: Results, gapped: bool) -> KarlinColumns:
    """A query's own values take the place of its scoring's."""
    statistics = results.statistics
    table = np.full((len(KarlinColumns._fields), len(results.queries)), np.nan)
    if not len(statistics):
        return KarlinColumns(*table)
    for number, scoring in enumerate(results.scorings):
        if block := scoring.gapped if gapped else scoring.ungapped:
            np.copyto(table, np.array(block, float)[:, None], where=statistics["scoring"] == number)
    columns = KarlinColumns(*table)
    if gapped:
        gapped_h = np.where(statistics["gapped_h"] != 0, statistics["gapped_h"], columns.h)
        own = [statistics["gapped_lam"], statistics["gapped_k"], gapped_h]
    else:
        own = [statistics[name] for name in ("lam", "k", "h", "alpha")]
    for column, values in zip(columns, own, strict=False):
        np.copyto(column, values, where=~np.isnan(column))
    return columns
