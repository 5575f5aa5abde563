"""The synteny dot plot: a genome alignment's paired bases, drawn as any other dot plot is."""

import os
from typing import BinaryIO

import numpy as np

from ...core.alphabet import BOUNDARY, DNA
from ...core.arrays import I64
from ...core.errors import UsageError
from ...db.sequence_set import MARGIN, SPACER
from ...engine.common.cigar import paired_positions
from ...engine.common.whole_input import WholeInput
from ...engine.dotplot.plot import DotPlot
from ...engine.genome.alignment import GenomeAlignment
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
        cigar = alignment.hsps.cigars[hsp["cigar_start"] : hsp["cigar_end"]]
        i, j = paired_positions(cigar, hsp["query_start"], hsp["reference_start"], stride)
        strand = int(query.is_minus(hsp["query_start"]))
        np.add.at(counts[strand], (_cells(query, i, rows), _cells(reference, j, columns)), 1 / SAMPLES_PER_CELL)
    write_picture(stream, DotPlot(counts[0], counts[1], "aligned bases"), across, down, PIXELS, kind)


def _axis(genome: WholeInput, path: str) -> Axis:
    ids = genome.ids(np.arange(genome.sequence_count)).strings()
    name = ids[0] if len(ids) == 1 else os.path.basename(path)
    return Axis(name, genome.residues[genome.residues != BOUNDARY], DNA, ids, genome.sizes.cumsum())


def _cells(genome: WholeInput, positions: I64, cells: int) -> I64:
    positions, _ = genome.forward(positions, positions + 1)
    bases: I64 = positions - MARGIN - SPACER * genome.number_at(positions)
    return bases * cells // genome.total_letters
