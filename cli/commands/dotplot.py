"""salign dotplot"""

import os
from typing import TYPE_CHECKING, Any

import click

from ...core.errors import DataError, UsageError
from ..options import output_option, threads_option, type_option
from ..output import open_output

if TYPE_CHECKING:
    from ...db.reading.sequences import SequenceReader
    from ..plots.dotplot import Axis

KINDS = {".png": "png", ".svg": "svg", ".txt": "text", "": "text"}
PICTURE_SIZE = 1000
SIZES = {"text": range(10, 1001), "png": range(200, 4001), "svg": range(200, 4001)}


@click.command(short_help="Draw where two sequences, or parts of one, are alike.")
@click.argument("first", metavar="A")
@click.argument("second", required=False, metavar="[B]")
@click.option("--window", type=click.IntRange(1), metavar="N", help="Compare windows of N letters.")
@click.option("--stringency", type=click.IntRange(1), metavar="N", help="Mark a window with at least N identities.")
@click.option("--matrix", metavar="NAME|FILE", help="Score windows with this.  [default: BLOSUM62 for proteins]")
@click.option("--min-score", type=click.IntRange(1, 10**9), metavar="S", help="Mark a window that scores at least S.")
@click.option(
    "--word-size", type=click.IntRange(1, 1000), metavar="N", help="Mark identical words; for long sequences."
)
@click.option(
    "--strand",
    type=click.Choice(["both", "plus", "minus"]),
    help="Direct matches (plus), inverted ones (minus), or both.  [default: both]",
)
@type_option
@output_option
@click.option(
    "-f",
    "--outfmt",
    type=click.Choice(list(SIZES), case_sensitive=False),
    help="[default: by the ending of the output's name, or else text]",
)
@click.option(
    "--size",
    type=int,
    metavar="N",
    help=f"The plot's longer side in pixels, or in characters for text.  [default: {PICTURE_SIZE}, or the terminal's]",
)
@threads_option
def command(
    first: str,
    second: str | None,
    molecule: str | None,
    output: str | None,
    outfmt: str | None,
    size: int | None,
    threads: int | None,
    **settings: Any,
) -> None:
    """Draw a dot plot of A against B, or against itself to show its direct and inverted repeats.

    A and B are files, - or seq:LETTERS; a file's records are laid end to end. Settings that are not given are
    chosen so that few dots arise by chance.

    \b
    Examples:
      salign dotplot gene.fa --window 15 --stringency 10
      salign dotplot reference.fa assembly.fa -o plot.png
    """
    from ...core.threads import Workers
    from ...engine.dotplot.options import DotOptions
    from ...engine.dotplot.plot import dot_plot
    from ..plots import dotplot as report

    kind = outfmt or KINDS.get(os.path.splitext(output or "")[1].lower())
    if kind is None:
        raise UsageError(f"{output} does not end in .png, .svg or .txt, so --outfmt is needed")
    if size is not None and size not in SIZES[kind]:
        raise UsageError(f"--size must be from {SIZES[kind][0]} to {SIZES[kind][-1]} for {kind}")
    if kind != "text":
        report.require_matplotlib()
    with open_output(output, [first, second, settings["matrix"]]) as stream, Workers(threads) as workers:
        if kind == "png" and stream.isatty():
            raise UsageError("a PNG cannot be shown on a terminal; name a file with -o")
        a, b = _axes([first] if second is None else [first, second], molecule)
        if kind == "text":
            columns, rows = report.sides(a, b, 2 * (size or _text_size(stream.isatty(), report.MARGIN)))
        else:
            columns, rows = report.sides(a, b, (size or PICTURE_SIZE) // report.PIXELS_PER_CELL)
        plot = dot_plot(a.letters, b.letters, a.alphabet, DotOptions(**settings), columns, rows, workers)
        if kind == "text":
            stream.write(report.as_text(plot, a, b, stream.isatty() and not os.environ.get("NO_COLOR")).encode())
        else:
            report.write_picture(stream, plot, a, b, size or PICTURE_SIZE, kind)


def _text_size(on_terminal: bool, margin: int) -> int:
    """A character is twice as high as it is wide."""
    import shutil

    columns, lines = shutil.get_terminal_size() if on_terminal else (80, 50)
    return max(30, min(columns - margin - 4, 2 * (lines - 7)))


def _axes(paths: list[str], molecule: str | None) -> "tuple[Axis, Axis]":
    from ...core.alphabet import ALPHABETS
    from ...db.reading.sequences import SequenceReader

    if paths.count("-") > 1:
        raise UsageError("standard input ('-') can be read only once; leave out B to plot A against itself")
    readers = [SequenceReader([path], ALPHABETS.get(molecule or "")) for path in paths]
    axes = [_axis(path, reader) for path, reader in zip(paths, readers, strict=True)]
    if axes[0].alphabet is not axes[-1].alphabet:
        types = " and ".join(axis.alphabet.name for axis in axes)
        raise DataError(f"A and B look like {types}; if they are of one type, name it with --type")
    return axes[0], axes[-1]


def _axis(path: str, reader: "SequenceReader") -> "Axis":
    import numpy as np

    from ..plots.dotplot import Axis

    records = list(reader.records())
    name = "standard input" if path == "-" else os.path.basename(path)
    if not records:
        raise DataError(f"{name} holds no sequence")
    ids = [record.id for record in records]
    letters = np.concatenate([record.letters for record in records])
    name = ids[0] if len(ids) == 1 else f"{name}, {len(ids):,} records"
    return Axis(name, letters, reader.alphabet, ids, np.cumsum([len(record) for record in records]))
