"""A picture of one pair's filled matrix, with the paths of its alignments. A runs down and B across."""

import io
import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np

from ...core.errors import UsageError
from ...engine.common.results import Results
from ..report.base import Layout, Rendered, Report
from ..report.block import on_opposite_strands
from ..report.filled import matrix_letters, matrix_paths
from ..report.text.escaping import plain

MOST_NUMBERED, MOST_LETTERED = 40, 100  # letters along a side; with more, they could not be read


class MatrixPicture(Report):
    @classmethod
    def check(cls, layout: Layout) -> None:
        super().check(layout)
        if not find_spec("matplotlib"):
            raise UsageError("pictures need matplotlib: pip install 'salign[plot]'; or use --outfmt matrix")

    def render(self, results: Results) -> Rendered:
        import matplotlib
        from matplotlib.figure import Figure

        cells = results.extra["matrix"]
        picture = io.BytesIO()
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
            for path in matrix_paths(results):
                thick = longest <= MOST_NUMBERED
                axes.plot(path[:, 1], path[:, 0], color="darkorange", linewidth=12 if thick else 2, alpha=0.7)
            if longest <= MOST_NUMBERED:
                for (i, j), cell in np.ndenumerate(cells):
                    axes.text(j, i, "" if np.isnan(cell) else f"{cell:.4g}", ha="center", va="center", fontsize=9)
            self._label(axes, results, longest)
            metadata = {"Date": None} if self.layout.name == "svg" else {}
            figure.savefig(picture, format=self.layout.name, bbox_inches="tight", pad_inches=0.2, metadata=metadata)
        return Rendered(np.frombuffer(picture.getvalue(), np.uint8), np.array([0, picture.tell()]))

    @staticmethod
    def _label(axes: Any, results: Results, longest: int) -> None:
        subject = results.subjects.ids(results.extra["subject"]).string(0)
        strand = ", reverse complement" if on_opposite_strands(results.rows[:1]).any() else ""
        axes.set_ylabel(plain(results.queries.ids.string(0)))
        axes.set_xlabel(plain(subject) + strand)
        axes.xaxis.tick_top()
        axes.xaxis.set_label_position("top")
        if longest <= MOST_LETTERED:
            for axis, letters in zip((axes.yaxis, axes.xaxis), matrix_letters(results), strict=True):
                axis.set_ticks(range(1, len(letters) + 1), letters, fontsize=11 if longest <= MOST_NUMBERED else 7)
            axes.tick_params(length=0)
