"""Dot plots as pictures and as text. A runs from left to right, and B from top to bottom."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import click
import numpy as np

from ...core.alphabet import DNA, Alphabet
from ...core.arrays import F32, I64, U8, Array
from ...core.errors import UsageError
from ...engine.dotplot.plot import DotPlot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LONGEST_RATIO = 3  # of the sides of a plot; beyond it the two axes get different scales
PIXELS_PER_CELL = 2
MARGIN = 8  # characters left of a plot in text

_FORWARD, _INVERTED = np.array([0, 45, 120]) / 255, np.array([220, 70, 0]) / 255  # apart for colour-blind eyes too
_FAINTEST = 0.2  # the ink of a lone match, so that long ones stand out of scattered repeats
_WEAKEST_TYPICAL = 0.02
_INCHES = 8
_MOST_LETTERS, _MOST_RECORDS = 110, 300  # that are marked one by one
_ID_WIDTH, _ID_HEIGHT = 5.5, 9.5  # points, of a character
_BRAILLE = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])


class Axis(NamedTuple):
    """Records laid end to end."""

    name: str
    letters: U8
    alphabet: Alphabet
    ids: Sequence[str]
    ends: I64
    note: str = ""  # follows the name


def sides(a: Axis, b: Axis, longest: int) -> tuple[int, int]:
    """The width and height of a plot."""
    ratio = min(max(len(a.letters) / len(b.letters), 1 / LONGEST_RATIO), LONGEST_RATIO)
    return max(1, round(longest * min(1, ratio))), max(1, round(longest * min(1, 1 / ratio)))


def _unit(axis: Axis) -> tuple[int, str]:
    names = ("bp", "kb", "Mb") if axis.alphabet is DNA else ("residues", "k residues", "M residues")
    power = sum(len(axis.letters) >= limit for limit in (20_000, 1_000_000))
    return 1000**power, names[power]


def _label(axis: Axis) -> str:
    return f"{shortened(axis.name, 50)}{axis.note} ({_unit(axis)[1]})"


def shortened(name: str, most: int) -> str:
    name = "".join(letter if letter.isprintable() else "?" for letter in name)
    return name if len(name) <= most else name[: most - 1] + "…"


def _ticks(axis: Axis, most: int) -> list[tuple[int, str]]:
    """Round positions, counted from 1."""
    length = len(axis.letters)
    unit = _unit(axis)[0]
    least = max(1.0, length / max(1, most))
    decade = 10 ** math.floor(math.log10(least))
    step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least)
    return [(at, f"{at / unit:g}") for at in range(step, length + 1, step)] or [(length, f"{length / unit:.3g}")]


def _strengths(plot: DotPlot) -> F32:
    """Both grids from 0 to 1, against the density of a typical long match: that of distant sequences is low."""
    grids = np.array(plot[:2])
    typical = np.sort(grids, None)[-max(grids.shape) // 2]
    return np.asarray(grids / min(max(typical, _WEAKEST_TYPICAL), 1)).clip(0, 1)


def require_matplotlib() -> None:
    from importlib.util import find_spec

    if not find_spec("matplotlib"):
        raise UsageError("pictures need matplotlib: pip install 'salign[plot]'; or use --outfmt text")


def write_picture(stream: BinaryIO, plot: DotPlot, a: Axis, b: Axis, size: int, kind: str) -> None:
    """A PNG or SVG whose plot is `size` pixels along its longer side."""
    import warnings

    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    width, height = (side / size * _INCHES for side in sides(a, b, size))
    style: Any = {"font.size": 11, "text.parse_math": False, "svg.hashsalt": "salign", "svg.fonttype": "none"}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # an id may hold a letter that the font lacks
        figure = Figure((width, height), size / _INCHES)
        axes = figure.add_axes((0, 0, 1, 1))
        strengths = _strengths(plot)[..., None]
        forward, inverted = np.where(strengths > 0, _FAINTEST + (1 - _FAINTEST) * np.sqrt(strengths), 0)
        colours = 1 - np.maximum(forward, inverted) * (1 - np.where(inverted > forward, _INVERTED, _FORWARD))
        extent = (0.5, len(a.letters) + 0.5, len(b.letters) + 0.5, 0.5)
        axes.imshow((255 * colours).astype(np.uint8), extent=extent, aspect="auto", interpolation="none")
        _mark_axis(axes, a, width, across=True)
        _mark_axis(axes, b, height, across=False)
        keys = [("forward", _FORWARD), ("inverted", _INVERTED)] if a.alphabet is DNA else []
        axes.legend(
            handles=[Line2D([], [], color=tuple(colour), linewidth=3, label=label) for label, colour in keys],
            title=plot.method[0].upper() + plot.method[1:],
            loc="upper center",
            bbox_to_anchor=(0.5, -0.2 / height),
            ncols=2,
            frameon=False,
        )
        metadata = {"Date": None} if kind == "svg" else {}
        figure.savefig(stream, format=kind, bbox_inches="tight", pad_inches=0.2, metadata=metadata)


def _mark_axis(axes: "Axes", axis: Axis, inches: float, across: bool) -> None:
    """Positions on the near side; on the far side the letters, or the ids of the records where they fit."""
    length = len(axis.letters)
    near: Any = axes.xaxis if across else axes.yaxis
    near.set_ticks(*zip(*_ticks(axis, int(inches * 1.4)), strict=True))
    near.set_label_text(_label(axis))
    near.set_ticks_position("top" if across else "left")
    near.set_label_position("top" if across else "left")
    rule = axes.axvline if across else axes.axhline
    lengths = np.diff(axis.ends, prepend=0)
    is_ruled = (lengths * _MOST_RECORDS >= length) | (len(axis.ids) <= _MOST_RECORDS)  # of many, only the large
    for end in axis.ends[:-1][is_ruled[:-1] | is_ruled[1:]].tolist():
        rule(end + 0.5, color="black", alpha=0.2, linewidth=0.4)

    far = axes.secondary_xaxis("bottom") if across else axes.secondary_yaxis("right")
    far.tick_params(length=0)
    if length <= _MOST_LETTERS * inches / _INCHES:
        points = min(11, 72 * inches / length * 1.15)
        far.set_ticks(range(1, length + 1), list(axis.alphabet.decode(axis.letters)), size=points, family="monospace")
        return
    middles = axis.ends - lengths / 2 + 0.5
    scale = 72 * inches / length  # points for each letter
    if len(axis.ids) == 1:
        named = []
    elif across:  # an id lies along its record
        wide_enough = np.flatnonzero(lengths * scale >= 4 * _ID_WIDTH).tolist()
        named = [at for at in wide_enough if len(axis.ids[at]) * _ID_WIDTH <= lengths[at] * scale]
    else:
        named = _largest_apart(lengths * scale, middles * scale)
    far.set_ticks(middles[named], [shortened(axis.ids[at], 40) for at in named], size=8)


def _largest_apart(heights: Array, middles: Array) -> list[int]:
    """The records that get a line for their id: from the largest down, each that clears those before it."""
    named: list[int] = []
    tall_enough = np.flatnonzero(heights >= _ID_HEIGHT / 3)
    for at in tall_enough[np.argsort(-heights[tall_enough], kind="stable")].tolist():
        if (abs(middles[named] - middles[at]) >= _ID_HEIGHT).all():
            named.append(at)
    return sorted(named)


def as_text(plot: DotPlot, a: Axis, b: Axis, colour: bool) -> str:
    """Each character is a Braille pattern of two cells by four. Faint cells are left out of a crowded plot."""
    strengths = _strengths(plot).max(0)
    rows, columns = strengths.shape
    is_crowded = np.count_nonzero(strengths) > 4 * max(rows, columns)
    shown = strengths > (0.1 if is_crowded else 0)

    def patterns(cells: Any) -> Any:
        blocks = np.pad(cells, ((0, -rows % 4), (0, -columns % 2))).reshape(-1, 4, (columns + 1) // 2, 2)
        return blocks.transpose(0, 2, 1, 3)

    dots = (patterns(shown) * _BRAILLE).sum((2, 3))
    inverted = patterns(plot.inverted).sum((2, 3)) > patterns(plot.forward).sum((2, 3))
    height, width = dots.shape
    numbers = ""
    border = ["─"] * width
    for at, label in _ticks(a, width // 8):
        column = int((at - 0.5) * columns / len(a.letters)) // 2
        numbers = numbers.ljust(MARGIN + column - len(label) // 2) + label
        border[column] = "┴"
    labels = {int((at - 0.5) * rows / len(b.letters)) // 4: label for at, label in _ticks(b, height // 3)}
    lines = [f"Across: {_label(a)}", f"Down:   {_label(b)}", f"Dots:   {plot.method}", numbers]
    lines.append(f"{'┌':>{MARGIN}}{''.join(border)}┐")
    for row in range(height):
        cells = [chr(0x2800 + pattern) if pattern else " " for pattern in dots[row].tolist()]
        for column in np.flatnonzero(inverted[row] & colour).tolist():
            cells[column] = click.style(cells[column], fg="red")
        lines.append(f"{labels[row] + ' ┤' if row in labels else '│':>{MARGIN}}{''.join(cells)}│")
    return "\n".join([*lines, f"{'└':>{MARGIN}}{'─' * width}┘", ""])
