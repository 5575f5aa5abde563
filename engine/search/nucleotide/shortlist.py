"""When a query hits far more subjects than are wanted, a bound on each one's score spares most of them an extension.

Subjects are aligned in rounds, highest bounds first. Of the rest, only those whose bound reaches the last wanted
score can matter. A subject whose seeds lie far apart has no bound, and is always aligned.
"""

import numpy as np

from ....core.arrays import I64, Records
from ....db.volume import Volume
from ...align.simd_local import SATURATED
from ...options import DEFAULT_TARGETS
from .batch import Batch
from .bounds import ROWS, band_rules, bound_in_bands
from .ungapped import QUERY_SHIFT

LONGEST_QUERY = 4096  # the bound's cost grows with the square of it
HIGHEST_REWARD = 4
FEWEST_SPARED = 256  # subjects beyond those that are wanted
# Diagonals between the outermost seeds and the band's strips. With fewer, more alignments drift into a strip.
DRIFT_PER_LETTER = 1 / 56
WIDEST_SPREAD = 512  # of the seeds' diagonals
TASK_PAIRS = 1024


def wanted_subjects(batch: Batch, segments: Records) -> int | None:
    """How many of the best subjects decide the rows of these segments' query, if bounds help to find them."""
    settings, options, query = batch.settings, batch.settings.options, batch.queries[segments["pair"][0] >> QUERY_SHIFT]
    if not (settings.gapped and settings.greedy) or settings.reward > HIGHEST_REWARD or options.filters_before_limit:
        return None
    wanted, subjects = options.max_targets or DEFAULT_TARGETS, len(_firsts(segments["pair"] >> 1))
    return wanted if len(query) <= LONGEST_QUERY and subjects > wanted + FEWEST_SPARED else None


def bound_subjects(batch: Batch, volume: Volume, segments: Records) -> tuple[I64, I64]:
    """For each segment the bound of its subject, and the subjects' bounds from the highest down."""
    pairs = _firsts(segments["pair"])
    subjects = _firsts(segments["pair"][pairs] >> 1)
    bounds = np.maximum.reduceat(_bound_pairs(batch, volume, segments, pairs), subjects)
    return bounds.repeat(np.diff(pairs[subjects], append=len(segments))), np.sort(bounds)[::-1]


def _firsts(values: I64) -> I64:
    return np.flatnonzero(np.diff(values, prepend=-1))


def _bound_pairs(batch: Batch, volume: Volume, segments: Records, firsts: I64) -> I64:
    pairs, diagonals = segments["pair"][firsts], segments["subject_end"] - segments["query_end"]
    lowest, highest = np.minimum.reduceat(diagonals, firsts), np.maximum.reduceat(diagonals, firsts)
    number, task, settings = int(pairs[0]) >> QUERY_SHIFT, batch.task, batch.settings
    length, spreads = len(batch.queries[number]), highest - lowest
    rules = band_rules(settings)
    margin = rules.strips.width + ROWS + 1 + int(length * DRIFT_PER_LETTER)
    bounds = np.full(len(pairs), SATURATED)

    def bound(chosen: I64) -> None:
        with task.stages.timed("score bounds") as counts:
            start, widths = int(batch.strands.starts[2 * number + pairs[chosen[0]] % 2]), spreads[chosen] + 2 * margin
            query, found = batch.strands.bases[start : start + length], np.empty(len(chosen), np.int64)
            bound_in_bands(query, volume.residues, start + lowest[chosen] - margin, widths, rules, found)
            bounds[chosen], counts["subjects"] = found // 2, len(chosen)
            counts["without a bound"] = int((found == SATURATED).sum())

    order = spreads.argsort()
    by_strand = [order[(spreads[order] <= WIDEST_SPREAD) & (pairs[order] % 2 == minus)] for minus in (0, 1)]
    tasks = [each[at : at + TASK_PAIRS] for each in by_strand for at in range(0, len(each), TASK_PAIRS)]
    task.workers.split(bound, tasks)
    return bounds
