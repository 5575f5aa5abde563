"""The synteny dot plot: a genome alignment's paired bases, drawn as any other dot plot is."""

import os
from typing import BinaryIO, NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY, DNA
from ...core.arrays import I64, Array
from ...core.errors import UsageError
from ...engine.common.cigar import paired_positions
from ...engine.common.whole_input import WholeInput
from ...engine.dotplot.plot import DotPlot
from ...engine.genome.alignment import GenomeAlignment
from .dotplot import PIXELS_PER_CELL, Axis, require_matplotlib, shortened, sides, write_picture

PIXELS = 1200
SAMPLES_PER_CELL = 8
LONGEST_ID = 30  # characters that are shown


def image_format(path: str) -> str:
    kind = os.path.splitext(path)[1][1:].lower()
    if kind not in ("png", "svg"):
        raise UsageError(f"--plot must name a .png or .svg file, not '{path}'")
    require_matplotlib()
    return kind


class Layout(NamedTuple):
    """How a genome's records lie along an axis."""

    order: I64
    is_turned: Array  # for each record


def draw_synteny(alignment: GenomeAlignment, names: tuple[str, str], stream: BinaryIO, kind: str) -> None:
    reference, query = alignment.reference, alignment.query
    as_given = Layout(np.arange(reference.sequence_count), np.zeros(reference.sequence_count, bool))
    layout = contigs_along_reference(alignment)
    across, down = _axis(reference, names[0], as_given), _axis(query, names[1], layout)
    columns, rows = sides(across, down, PIXELS // PIXELS_PER_CELL)
    columns, rows = min(columns, len(across.letters)), min(rows, len(down.letters))
    stride = max(1, min(len(across.letters) // columns, len(down.letters) // rows) // SAMPLES_PER_CELL)
    counts = np.zeros((2, rows, columns), np.float32)
    reference_starts, query_starts = _starts(reference, as_given), _starts(query, layout)
    for hsp in alignment.hsps.table:
        cigar = alignment.hsps.cigars[hsp["cigar_start"] : hsp["cigar_end"]]
        i, j = paired_positions(cigar, hsp["query_start"], hsp["reference_start"], stride)
        contig = query.number_at(hsp["query_start"])
        is_inverted = query.is_minus(hsp["query_start"]) != layout.is_turned[contig]
        down_cells = _along_axis(query, i, query_starts, layout) * rows // query.total_letters
        across_cells = _along_axis(reference, j, reference_starts, as_given) * columns // reference.total_letters
        np.add.at(counts[int(is_inverted)], (down_cells, across_cells), 1 / SAMPLES_PER_CELL)
    write_picture(stream, DotPlot(counts[0], counts[1], "aligned bases"), across, down, PIXELS, kind)


def contigs_along_reference(alignment: GenomeAlignment) -> Layout:
    """Each lies where the median of its aligned bases does, on the strand of most of them; unaligned ones go last.

    A genome in one piece stays as it is.
    """
    query, hsps = alignment.query, alignment.hsps.table
    count = query.sequence_count
    if count == 1:
        return Layout(np.arange(1), np.zeros(1, bool))
    contigs = query.number_at(hsps["query_start"])
    sizes = hsps["query_end"] - hsps["query_start"]
    middles = (hsps["reference_start"] + hsps["reference_end"]) / 2
    aligned = np.bincount(contigs, sizes, count)
    on_minus = np.bincount(contigs, sizes * query.is_minus(hsps["query_start"]), count)
    order = np.lexsort((middles, contigs))
    medians = sizes[order].cumsum().searchsorted((aligned.cumsum() - aligned / 2)[aligned > 0])
    places = np.full(count, np.inf)
    places[aligned > 0] = middles[order][medians]
    return Layout(places.argsort(kind="stable"), 2 * on_minus > aligned)


def _axis(genome: WholeInput, path: str, layout: Layout) -> Axis:
    ids = genome.ids(layout.order).strings()
    name = ids[0] if len(ids) == 1 else os.path.basename(os.path.normpath(path))
    turned = layout.is_turned[layout.order].tolist()
    labels = [shortened(each, LONGEST_ID) + " (−)" * is_turned for each, is_turned in zip(ids, turned, strict=True)]
    is_rearranged = any(turned) or (np.diff(layout.order) < 0).any()
    note = ", ordered and turned (−) by the reference" if is_rearranged else ""
    letters = genome.residues[genome.residues != BOUNDARY]
    return Axis(name, letters, DNA, labels, genome.sizes[layout.order].cumsum(), note)


def _starts(genome: WholeInput, layout: Layout) -> I64:
    """Of each record on the axis."""
    starts = np.empty_like(genome.sizes)
    starts[layout.order] = genome.sizes[layout.order].cumsum() - genome.sizes[layout.order]
    return starts


def _along_axis(genome: WholeInput, positions: I64, starts: I64, layout: Layout) -> I64:
    positions, _ = genome.forward(positions, positions + 1)
    numbers = genome.number_at(positions)
    offsets = positions - genome.starts[numbers]
    along: I64 = starts[numbers] + np.where(layout.is_turned[numbers], genome.sizes[numbers] - 1 - offsets, offsets)
    return along
