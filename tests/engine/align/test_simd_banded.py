"""The bound on a greedy extension's score, against Biopython, with each instruction set."""

import numpy as np
import pytest
from Bio.Align import PairwiseAligner

from salign.core.alphabet import BOUNDARY, DNA
from salign.db.sequence_set import MARGIN
from salign.engine.align.simd_banded import BAND, NO_BOUND, band_rules, bound_in_bands
from salign.stats.matrices.substitution import match_mismatch


def bounds_of(query, subject, firsts, width):
    """With megablast's scores and final X-drop."""
    bands = np.zeros(len(firsts), BAND)
    bands["first"], bands["width"] = firsts, width
    bound_in_bands(query, subject, bands, band_rules(match_mismatch(1, -2).scores, 2.5, 54))
    return bands["bound"]


def test_band_bounds_are_close_above_the_score(each_width):
    rng = np.random.default_rng(2)
    query = rng.integers(0, 4, 701, np.uint8)
    copies = [np.where(rng.random(701) < share, rng.integers(0, 4, 701), query) for share in np.linspace(0, 0.3, 70)]
    copies = [np.delete(copy, rng.integers(0, 701, 6)).astype(np.uint8) for copy in copies]
    margin = np.full(MARGIN, BOUNDARY, np.uint8)
    subject = np.concatenate([margin, *(part for copy in copies for part in (copy, margin))])
    firsts = np.cumsum([MARGIN] + [len(copy) + MARGIN for copy in copies[:-1]]) - 70
    bounds = bounds_of(query, subject, firsts, 140)
    aligner = PairwiseAligner(mode="local", match_score=2, mismatch_score=-4, gap_score=-5)
    slack = bounds - [aligner.score(DNA.decode(query), DNA.decode(copy)) for copy in copies]
    assert slack.min() >= 0 and slack.max() <= 25


@pytest.mark.parametrize("spacing", [1, 2, 3, 12])
def test_a_subject_whose_alignment_can_leave_the_band_has_no_bound(each_width, spacing):
    """With a gap after every second letter or less often, 80 gaps cost less than the X-drop. With more they do not."""
    rng = np.random.default_rng(spacing)
    query, gaps = rng.integers(0, 4, 1600, np.uint8), 300 + spacing * np.arange(80)
    longer = np.insert(query, gaps, (query[gaps] + 1) % 4)
    shorter = np.delete(query, gaps + np.arange(80))
    margin = np.full(MARGIN, BOUNDARY, np.uint8)
    for copy in (longer, shorter):
        for seed_diagonal in (0, len(copy) - len(query)):  # before the gaps, and after them
            bounds = bounds_of(query, np.concatenate([margin, copy, margin]), [MARGIN + seed_diagonal - 65], 130)
            assert (bounds[0] == NO_BOUND) == (spacing > 1)
