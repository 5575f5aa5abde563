"""FASTA's opt: the Smith-Waterman score in a band around init1's diagonal, for one target in each 16-bit lane."""

import numpy as np

from ....core.alphabet import BOUNDARY, CODES
from ....core.arrays import I16, I64, U8, Records
from ....core.jit import vector as v
from ....core.jit.isa import WIDEST
from ....core.jit.kernel import kernel
from ....core.scratch import Scratch
from ...align.batch import align_windows
from ...align.problem import LOCAL, PATH, SequencePair
from .regions import STRETCH, Targets
from .settings import Settings

FULL = (1 << 15) - 1
_MOST_DIAGONALS = 33


def optimise(query: U8, targets: Targets, scores: Records, half: int, settings: Settings, scratch: Scratch) -> None:
    """Fill in opt wherever `optimised` asks for it. The band has `half` diagonals on each side."""
    chosen, scheme = np.flatnonzero(scores["optimised"]), settings.scheme
    # Lanes share the query's rows, so neighbours should cross the same ones.
    chosen = chosen[scores["diagonal"][chosen].astype(np.int16).argsort(kind="stable")]
    gaps = min(int(scheme.gap_open + scheme.gap_extend), FULL), min(int(scheme.gap_extend), FULL)
    codes = scratch("band letters", (STRETCH + _MOST_DIAGONALS) * WIDEST // 2, np.int16)
    if _score_bands(query, targets, chosen, half, settings.narrow_scores, gaps, codes, scores):
        chosen = chosen[scores["opt"][chosen] == FULL]
        windows, starts = np.zeros(len(chosen), PATH), targets.starts[chosen]
        windows["a_end"], windows["b_start"], windows["b_end"] = len(query), starts, targets.starts[chosen + 1]
        windows["low"], windows["high"] = (starts + scores["diagonal"][chosen] + side for side in (-half, half))
        paths = align_windows(SequencePair(query, targets.letters), windows, scheme, LOCAL, traceback=False)
        scores["opt"][chosen] = paths.table["score"]


@kernel
def _score_bands(
    query: U8, targets: Targets, chosen: I64, half: int, matrix: I16, gaps: tuple[int, int], codes: I16, scores: Records
) -> int:
    """Counts the scores that saturate. Row i of the query meets the vectors of `codes` from i - first on."""
    lanes, width, saturated = v.lanes(codes), 2 * half + 1, 0
    cells, vertical = v.local_array(np.int16, 2048), v.local_array(np.int16, 2048)
    for batch in range(0, len(chosen), lanes):
        own = chosen[batch : min(batch + lanes, len(chosen))]
        first, last = len(query), 0
        for lane in range(len(own)):
            diagonal, length = scores[own[lane]].diagonal, targets.starts[own[lane] + 1] - targets.starts[own[lane]]
            first, last = min(first, max(0, -diagonal - half)), max(last, min(len(query), length - diagonal + half))
        codes[: (last - first + width) * lanes] = BOUNDARY
        for lane in range(len(own)):
            subject = targets.letters[targets.starts[own[lane]] : targets.starts[own[lane] + 1]]
            origin = first + scores[own[lane]].diagonal - half
            for j in range(max(0, origin), min(len(subject), origin + last - first + width)):
                codes[(j - origin) * lanes + lane] = subject[j]

        cells[: width * lanes], vertical[: (width + 1) * lanes] = 0, 0
        best = v.splat(codes, 0)
        for i in range(first, last):
            row, across, at = codes[(i - first) * lanes :], v.splat(codes, 0), 0
            while at < width * lanes:
                down, pair = v.load(vertical, at + lanes), v.lookup(matrix, query[i] * CODES, v.load(row, at))
                cell = v.maximum(v.maximum(v.add_saturated(v.load(cells, at), pair), v.maximum(down, 0)), across)
                opened = cell - gaps[0]
                v.store(cells, at, cell)
                v.store(vertical, at, v.maximum(opened, v.subtract_saturated(down, gaps[1])))
                across = v.maximum(opened, v.subtract_saturated(across, gaps[1]))
                best, at = v.maximum(best, cell), at + lanes
        v.store(cells, 0, best)
        for lane in range(len(own)):
            scores[own[lane]].opt = cells[lane]
            saturated += cells[lane] == FULL
    return saturated
