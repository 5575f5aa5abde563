"""The synteny dot plot: a genome alignment's paired bases, drawn as any other dot plot is."""

import os
from typing import BinaryIO

import numpy as np

from ...core.alphabet import BOUNDARY, DNA
from ...core.arrays import I64
from ...core.errors import UsageError
from ...engine.dotplot.plot import DotPlot
from ...engine.genome.alignment import GenomeAlignment
from ...engine.joined import MARGIN, Joined
from ...engine.transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY
from .dotplot import PIXELS_PER_CELL, Axis, require_matplotlib, sides, write_picture

PIXELS = 1200
SAMPLES_PER_CELL = 8


def image_format(path: str) -> str:
    kind = os.path.splitext(path)[1][1:].lower()
    if kind not in ("png", "svg"):
        raise UsageError(f"--plot must name a .png or .svg file, not '{path}'")
    require_matplotlib()
    return kind


def draw_synteny(alignment: GenomeAlignment, names: tuple[str, str], stream: BinaryIO, kind: str) -> None:
    reference, query = alignment.reference, alignment.query
    across, down = _axis(reference, names[0]), _axis(query, names[1])
    columns, rows = sides(across, down, PIXELS // PIXELS_PER_CELL)
    columns, rows = min(columns, len(across.letters)), min(rows, len(down.letters))
    stride = max(1, min(len(across.letters) // columns, len(down.letters) // rows) // SAMPLES_PER_CELL)
    counts = np.zeros((2, rows, columns), np.float32)
    for hsp in alignment.hsps.table:
        steps = alignment.hsps.script(hsp)
        pairs = np.flatnonzero(steps == PAIR)[::stride]
        i, j = (
            hsp[start] + pairs - np.flatnonzero(steps == gap).searchsorted(pairs)
            for start, gap in (("query_start", SUBJECT_ONLY), ("reference_start", QUERY_ONLY))
        )
        strand = int(hsp["query_start"] >= len(query.letters))
        np.add.at(counts[strand], (_cells(query, i, rows), _cells(reference, j, columns)), 1 / SAMPLES_PER_CELL)
    write_picture(stream, DotPlot(counts[0], counts[1], "aligned bases"), across, down, PIXELS, kind)


def _axis(genome: Joined, path: str) -> Axis:
    ids = genome.ids(np.arange(len(genome)))
    name = ids[0] if len(ids) == 1 else os.path.basename(path)
    return Axis(name, genome.letters[genome.letters != BOUNDARY], DNA, ids, genome.sizes.cumsum())


def _cells(genome: Joined, positions: I64, cells: int) -> I64:
    bases = genome.forward(positions, positions + 1)[0] - MARGIN - genome.number_at(positions)
    return bases * cells // int(genome.sizes.sum())
