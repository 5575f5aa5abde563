"""The filled matrix of one pair with the paths of its alignments, for teaching. A runs down and B across."""

import io
import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np

from ...core.arrays import I64
from ...core.errors import UsageError
from ...engine.hits import Hits
from .base import Layout, Report, alignment_text, encode, plain, rows_of
from .numbers import score_text

MOST_NUMBERED, MOST_LETTERED = 40, 100  # letters along a side of a picture
_MARKS = {(1, 1): "\\", (1, 0): "^", (0, 1): "<"}


def _paths(hits: Hits) -> Iterator[I64]:
    """For each alignment on the strand that is shown, the row and column of every cell that it visits."""
    text, rows = alignment_text(hits), rows_of(hits.alignments)
    for row in rows:
        if row.subject_frame == rows[0].subject_frame:
            column = len(hits.extra["across"]) - row.subject_end if row.reversed else row.subject_start
            steps = [(x != "-", y != "-") for x, _, y in zip(*row.lines(text), strict=True)]
            yield np.cumsum([(row.query_start, column), *steps], 0)


def _letters(hits: Hits) -> tuple[str, str]:
    decode = hits.query.alphabet.decode
    return decode(hits.query.letters), decode(hits.extra["across"])


class MatrixText(Report):
    """A cell on a path has a mark before it that points to the cell before: \\, ^ or <, and * at the start."""

    def render_query(self, hits: Hits, number: int) -> bytes:
        cells = [["." if np.isnan(cell) else score_text(cell) for cell in row] for row in hits.extra["matrix"].tolist()]
        marks: dict[tuple[int, int], str] = {}
        for path in _paths(hits):
            steps = [_MARKS[down, across] for down, across in np.diff(path, axis=0).tolist()]
            marks = dict(zip(map(tuple, path.tolist()), ["*", *steps], strict=True)) | marks
        for (i, j), mark in marks.items():
            cells[i][j] = mark + cells[i][j]
        down, across = _letters(hits)
        width = 1 + max(len(cell) for row in cells for cell in row)
        table = zip("  " + down, [["", *across], *cells], strict=True)
        return encode("".join(f"{letter}{''.join(cell.rjust(width) for cell in row)}\n" for letter, row in table))


class MatrixPicture(Report):
    @classmethod
    def check(cls, layout: Layout) -> None:
        super().check(layout)
        if not find_spec("matplotlib"):
            raise UsageError("pictures need matplotlib: pip install 'salign[plot]'; or use --outfmt matrix")

    def render_query(self, hits: Hits, number: int) -> bytes:
        import matplotlib
        from matplotlib.figure import Figure

        cells, picture = hits.extra["matrix"], io.BytesIO()
        longest = max(cells.shape) - 1
        inches = 0.45 if longest <= MOST_NUMBERED else 12 / longest  # for each cell
        style: Any = {"text.parse_math": False, "svg.hashsalt": "salign", "svg.fonttype": "none"}
        with matplotlib.rc_context(style), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # an id may hold a letter that the font lacks
            size = np.maximum(np.array(cells.shape[::-1]) * inches, 1.5)
            figure = Figure(tuple(size), 100)
            axes = figure.add_axes((0, 0, 1, 1))
            image = axes.imshow(cells, cmap="Blues", alpha=0.6, aspect="auto", interpolation="nearest")
            figure.colorbar(image, figure.add_axes((1 + 0.2 / size[0], 0, 0.2 / size[0], 1)), label="Best score")
            for path in _paths(hits):
                thick = longest <= MOST_NUMBERED
                axes.plot(path[:, 1], path[:, 0], color="darkorange", linewidth=12 if thick else 2, alpha=0.7)
            if longest <= MOST_NUMBERED:
                for (i, j), cell in np.ndenumerate(cells):
                    axes.text(j, i, "" if np.isnan(cell) else f"{cell:.4g}", ha="center", va="center", fontsize=9)
            self._label(axes, hits, longest)
            metadata = {"Date": None} if self.layout.name == "svg" else {}
            figure.savefig(picture, format=self.layout.name, bbox_inches="tight", pad_inches=0.2, metadata=metadata)
        return picture.getvalue()

    @staticmethod
    def _label(axes: Any, hits: Hits, longest: int) -> None:
        rows = rows_of(hits.alignments[:1])
        (subject,) = hits.subjects.ids(hits.extra["subject"])
        strand = ", reverse complement" if rows and rows[0].reversed else ""
        axes.set_ylabel(plain(hits.query.id))
        axes.set_xlabel(plain(subject) + strand)
        axes.xaxis.tick_top()
        axes.xaxis.set_label_position("top")
        if longest <= MOST_LETTERED:
            for axis, letters in zip((axes.yaxis, axes.xaxis), _letters(hits), strict=True):
                axis.set_ticks(range(1, len(letters) + 1), letters, fontsize=11 if longest <= MOST_NUMBERED else 7)
            axes.tick_params(length=0)
