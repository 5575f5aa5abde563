"""The numbers by which the index prefilter trades time for weak hits. docs/internals/sensitivity.md measures them."""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import F64, I64
from ....core.jit.kernel import kernel
from ...seed.neighbours import WordScores, threshold_for
from .settings import STRICTEST_WORKING_EVALUE, ProteinSettings


class Sensitivity(NamedTuple):
    # The word threshold is set by the chance that two random words are neighbours, to which the look-ups and word hits
    # are proportional. A chance means the same for any matrix and seed.
    word_chance: float
    # That holds from so many cells, query letters times database letters. A search n times smaller can afford
    # n ** relaxing times the chance, up to `most_relaxed` times.
    large_search: float
    relaxing: float
    most_relaxed: float
    nearest_hits: int  # the least distance of two word hits that make a seed
    ungapped_bits: float  # that a two-hit seed needs to leave a prefilter hit
    gapped_bits: float  # that the tile of a prefilter hit needs to make its subject a candidate


_DEFAULT = Sensitivity(
    word_chance=4e-5,  # threshold 20 for BLOSUM62 and five letters
    large_search=4.3e11,  # a usual protein against Swiss-Prot is a seventh of this, and gets threshold 19
    relaxing=1 / 3,
    most_relaxed=14,  # threshold 16
    nearest_hits=1,  # two hits that overlap find as much as a threshold that is one lower, and cost less
    ungapped_bits=21,  # below BLAST's trigger of 22, since only 64 columns count and bias is taken off
    gapped_bits=28.5,  # a hit at E = 1e-3 in Swiss-Prot has about 42, but a tile may hold only part of it
)
SENSITIVITIES = {
    "default": _DEFAULT,
    # With an E-value limit above 1e-3. The weak hits that this asks for are those that the index misses most.
    "default with weak hits": _DEFAULT._replace(word_chance=8e-5, ungapped_bits=19, gapped_bits=26.5),
    "fast": Sensitivity(
        word_chance=3e-6,  # threshold 25
        large_search=7e10,  # a usual protein against Swiss-Prot
        relaxing=1,
        most_relaxed=4,  # threshold 23
        nearest_hits=3,  # closer ones are mostly chance
        ungapped_bits=22,  # BLAST's trigger
        gapped_bits=33,  # unused by heavy seeds, and by the transitive search
    ),
}
# Translated searches have lower thresholds, by one and by two. A frame's words are often cut short by stop codons, and
# translated subjects get no transitive search to make up for missed hits.
LEAST_RELAXED_IN_BLASTX = 1.7
LEAST_RELAXED_IN_TBLASTN = 3


def sensitivity_of(settings: ProteinSettings) -> Sensitivity:
    options = settings.options
    wants_weak_hits = options.sensitivity == "default" and options.evalue_limit > STRICTEST_WORKING_EVALUE
    wants_weak_hits &= not options.only_feeds_profiles  # a profile loses little without a few of them
    return SENSITIVITIES["default with weak hits" if wants_weak_hits else options.sensitivity]


def usual_thresholds(settings: ProteinSettings, pattern: str, cells: F64) -> I64:
    """Each query's word threshold before any bias is counted, from the cells of its search."""
    if settings.options.threshold:
        return np.full(len(cells), math.ceil(settings.options.threshold))
    sensitivity = sensitivity_of(settings)
    least = 1.0
    if settings.translates_subjects:
        least = LEAST_RELAXED_IN_TBLASTN
    elif settings.translates_query and not settings.is_fast:
        least = LEAST_RELAXED_IN_BLASTX
    relaxed = ((sensitivity.large_search / cells) ** sensitivity.relaxing).clip(least, sensitivity.most_relaxed)
    thresholds = np.empty(len(cells), np.int64)
    _thresholds_for(settings.word_scores(pattern.count("1")), sensitivity.word_chance * relaxed, thresholds)
    return thresholds


@kernel
def _thresholds_for(scores: WordScores, chances: F64, thresholds: I64) -> None:
    for number in range(len(chances)):
        thresholds[number] = threshold_for(scores, chances[number])
