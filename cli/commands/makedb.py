"""salign makedb"""

import os
from collections.abc import Iterator

import click

from ...core.errors import UsageError
from ..options import SIZE, memory_option, skip_bad_option, threads_option, type_option
from ..output import refuse_overwrite, refuse_shared_input
from ..progress import progress

READING_SHARE = 0.3  # of a build's time


@click.command(short_help="Build an indexed database from sequence files.")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("-o", "--output", required=True, metavar="DB", help="The database file to write.")
@type_option
@skip_bad_option
@click.option("--title", metavar="TEXT", help="Shown in reports.  [default: the names of the files]")
@click.option(
    "--seed",
    "patterns",
    multiple=True,
    metavar="PATTERN",
    help="Index this spaced seed; may repeat.  [default: 1101011 for protein, words of up to 11 for DNA]",
)
@click.option(
    "--word-size",
    "word_sizes",
    type=click.IntRange(1, 64),
    multiple=True,
    metavar="K",
    help="Index words of K letters.",
)
@click.option(
    "--stride",
    type=click.IntRange(1),
    default=1,
    metavar="S",
    help="DNA: index every S-th position only. S = K gives words that do not overlap.",
)
@click.option(
    "--max-occurrences",
    type=click.IntRange(1),
    metavar="N",
    help="DNA: leave out words that the index would list more than N times. They then seed no hits.",
)
@click.option("--no-index", is_flag=True, help="Store the sequences only; searches are slower.")
@click.option("--volume-size", type=SIZE, default="256M", show_default=True, help="Most letters in a volume.")
@click.option("--taxid-map", metavar="FILE", help="Lines of an id and its taxid, or NCBI's accession2taxid.")
@click.option("--taxonomy", metavar="FOLDER", help="NCBI's taxdump; the taxa of the sequences are stored.")
@memory_option
@threads_option
def command(
    files: tuple[str, ...],
    output: str,
    molecule: str | None,
    skip_bad_records: bool,
    title: str | None,
    patterns: tuple[str, ...],
    word_sizes: tuple[int, ...],
    stride: int,
    max_occurrences: int | None,
    no_index: bool,
    volume_size: int,
    taxid_map: str | None,
    taxonomy: str | None,
    memory: int | None,
    threads: int | None,
) -> None:
    """Build an indexed database from sequence files, plain or compressed, or folders of them; - is standard input.

    DB is one file. It appears only when it is complete, so a build that fails leaves the old one.

    \b
    Example:
      salign makedb proteins.fa.gz -o proteins.db
    """
    from ...core.alphabet import ALPHABETS
    from ...db.build import BuildOptions, build_database
    from ...db.database import taxon_sources
    from ...db.reading.sequences import SequenceBatch, SequenceReader

    chosen = [*patterns, *("1" * size for size in word_sizes)]
    if no_index and chosen:
        raise UsageError("--no-index cannot go with --seed or --word-size")
    if output == "-" or not os.path.basename(output):
        raise UsageError(f"-o must name a file, not '{output}'")
    refuse_overwrite(output, [*files, taxid_map])
    refuse_shared_input([*files, taxid_map])
    names = " ".join("standard input" if name == "-" else os.path.basename(name.rstrip("/")) for name in files)
    options = BuildOptions(
        title=names if title is None else title,
        patterns=chosen if chosen or no_index else None,
        stride=stride,
        cap=max_occurrences or 0,
        volume_letters=volume_size,
        memory=memory,
        threads=threads,
        taxa=taxon_sources(taxid_map, taxonomy, files),
    )
    reader = SequenceReader(files, ALPHABETS[molecule] if molecule else None, skip_bad_records=skip_bad_records)
    with progress("Building", None if reader.fraction is None else 1) as bar:

        def batches() -> Iterator[SequenceBatch]:
            for batch in reader.batches():
                yield batch
                bar.done = READING_SHARE * (reader.fraction or 0) if bar.total else bar.done + len(batch)
            bar.done = READING_SHARE
            bar.total = 1

        def indexed(share: float) -> None:
            bar.done = READING_SHARE + (1 - READING_SHARE) * share

        build_database(batches(), reader.alphabet, output, options, indexed, reader.files)
