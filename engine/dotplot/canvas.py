"""The pixels in which matches are counted."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import F32
from ...core.jit.kernel import inline


class Canvas(NamedTuple):
    counts: F32
    columns: int
    a_scale: float  # pixels for each letter
    b_scale: float
    match_length: int
    step: int  # letters between the points that are drawn of a match: about one for each pixel


def new_canvas(shape: tuple[int, int], a_length: int, b_length: int, match_length: int) -> Canvas:
    rows, columns = shape
    a_scale, b_scale = columns / a_length, rows / b_length
    step = int(1 / max(a_scale, b_scale))
    return Canvas(np.zeros(shape, np.float32), columns, a_scale, b_scale, match_length, step)


@inline
def draw_match(canvas: Canvas, i: int, j: int, weight: int) -> None:
    """Of a[i:] with b[j:]. Its points are centred on it."""
    first = (canvas.match_length - 1) % canvas.step // 2
    for along in range(first, canvas.match_length, canvas.step):
        row = int((j + along + 0.5) * canvas.b_scale)
        column = int((i + along + 0.5) * canvas.a_scale)
        canvas.counts[row * canvas.columns + column] += weight
