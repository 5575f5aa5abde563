"""salign mask"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from ...core.errors import UsageError
from ..help import Flag
from ..options import Number, output_option, threads_option, type_option
from ..output import open_output

if TYPE_CHECKING:
    from ...core.alphabet import Alphabet
    from ...core.arrays import I64, U8
    from ...db.record import SequenceRecord


@click.command(short_help="Mask low-complexity sequence with SEG or DUST.")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "-f",
    "--outfmt",
    type=click.Choice(["lower", "hard", "bed"], case_sensitive=False),
    default="lower",
    help="FASTA with the masked letters in lower case, or as X or N; or their ranges.  [default: lower]",
)
@click.option("--window", type=int, metavar="N", help="Letters in a window.  [default: 12 for SEG, 64 for DUST]")
@click.option("--trigger", type=Number(0), metavar="BITS", help="SEG: entropy that starts a segment.  [default: 2.2]")
@click.option("--extension", type=Number(0), metavar="BITS", help="SEG: entropy that continues it.  [default: 2.5]")
@click.option("--level", type=int, metavar="N", help="DUST: ten times the score to exceed.  [default: 20]")
@click.option("--linker", type=int, metavar="N", help="DUST: join ranges less than N bases apart.  [default: 1]")
@click.option(
    "--mask-lower-case",
    cls=Flag,
    also=["--keep-lower-case"],
    is_flag=True,
    help="Add the input's lower-case letters to the mask.",
)
@click.option(
    "--width", type=click.IntRange(0), default=60, metavar="N", help="Of FASTA lines; 0 for no limit.  [default: 60]"
)
@type_option
@threads_option
@output_option
def command(
    files: tuple[str, ...],
    outfmt: str,
    mask_lower_case: bool,
    width: int,
    molecule: str | None,
    threads: int | None,
    output: str | None,
    **settings: Any,
) -> None:
    """Mask intervals of low complexity: by SEG in proteins, and by DUST in DNA. A FILE may be - or seq:LETTERS.

    \b
    Examples:
      salign mask proteins.fa --outfmt hard -o masked.fa
      salign mask genome.fa.gz --outfmt bed
    """
    from ...core.alphabet import ALPHABETS
    from ...core.threads import Workers
    from ...db.reading.sequences import SequenceBatch, SequenceReader
    from ...stats.masking.ranges import union

    with open_output(output, files) as stream, Workers(threads) as workers:
        reader = SequenceReader(files, ALPHABETS.get(molecule or ""), keep_final_stop=True)
        masker = _masker(reader.alphabet, {name: value for name, value in settings.items() if value is not None})

        def render(batch: SequenceBatch) -> list[bytes]:
            texts: list[bytes] = []
            for record in batch:
                ranges = masker(record.letters)
                texts += _text(record, union(ranges, record.lower_case) if mask_lower_case else ranges, outfmt, width)
            return texts

        for chunk in reader.input_chunks():
            for texts in workers.stream(render, chunk):
                stream.writelines(texts)
            stream.flush()


def _masker(alphabet: "Alphabet", settings: dict[str, Any]) -> "Callable[[U8], I64]":
    from ...core.alphabet import DNA
    from ...stats.masking.dust import WINDOW, dust_ranges
    from ...stats.masking.ranges import union, unknown_runs
    from ...stats.masking.seg import seg_ranges

    for name in ("trigger", "extension") if alphabet is DNA else ("level", "linker"):
        if name in settings:
            raise UsageError(f"--{name} does not apply to {alphabet.name} sequences")
    if alphabet is DNA:
        return lambda bases: union(dust_ranges(bases, **settings), unknown_runs(bases, settings.get("window", WINDOW)))
    return lambda letters: seg_ranges(letters, **settings)


def _text(record: "SequenceRecord", ranges: "I64", outfmt: str, width: int) -> Iterator[bytes]:
    from ...db.fetch import fasta

    if outfmt == "bed":
        name = record.id
        yield "".join(f"{name}\t{start}\t{end}\n" for start, end in ranges.tolist()).encode(errors="replace")
    elif outfmt == "lower":
        yield from fasta(replace(record, lower_case=ranges), width)
    else:
        letters = record.letters.copy()
        for start, end in ranges.tolist():
            letters[start:end] = record.alphabet.unknown
        yield from fasta(replace(record, letters=letters, lower_case=ranges[:0]), width)
