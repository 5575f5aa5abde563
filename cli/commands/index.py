"""salign index"""

import click

from ..options import memory_option, threads_option, type_option
from ..progress import progress


@click.command(short_help="Add salign's index beside a BLAST database.")
@click.argument("name", metavar="BLASTDB")
@type_option
@memory_option
@threads_option
def command(name: str, molecule: str | None, memory: int | None, threads: int | None) -> None:
    """Write an index beside each volume of a BLAST database that lacks one, and leave the database's files as they are.

    Searches then give the same output sooner. It takes about 5 bytes for each letter.

    \b
    Example:
      salign index swissprot
    """
    import warnings

    from ...core.alphabet import ALPHABETS
    from ...db.blast.beside import read_index, write_index
    from ...db.build import BuildOptions
    from ..blast.names import locate_blast

    database = locate_blast(name, ALPHABETS.get(molecule or ""))
    volumes = [volume for volume in database.volumes if volume.sequences]
    with progress("Indexing", sum(volume.letters for volume in volumes)) as bar:
        for volume in volumes:
            with warnings.catch_warnings(action="ignore"):  # that an index is missing or stale
                is_indexed = any(part.indexes for part in read_index(volume))
            if not is_indexed:
                write_index(volume, BuildOptions(memory=memory, threads=threads))
            bar.advance(volume.letters)
