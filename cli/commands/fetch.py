"""salign fetch"""

import click

from ...core.errors import UsageError
from ..options import output_option
from ..output import open_output, refuse_shared_input


@click.command(short_help="Print records or ranges of a database as FASTA.")
@click.argument("database", metavar="DB")
@click.argument("names", nargs=-1, metavar="[ID[:START-END]]...")
@click.option("--ids", "id_file", metavar="FILE", help="Read ids or ranges from a file, one on each line; - is input.")
@click.option("--all", "everything", is_flag=True, help="Print every record.")
@click.option(
    "--width", type=click.IntRange(0), default=60, metavar="N", help="Letters on a line; 0 for all.  [default: 60]"
)
@output_option
def command(
    database: str, names: tuple[str, ...], id_file: str | None, everything: bool, width: int, output: str | None
) -> None:
    """Print records or ranges of a database, or of a sequence file, as FASTA.

    A range counts from 1 and includes both ends. START above END gives the reverse strand, as the sstart and send
    of a hit do; START- runs to the end.

    \b
    Example:
      salign fetch genomes.db NC_000913.3:190-255
    """
    from ...db.database import open_database
    from ...db.fetch import fasta, fetch
    from ...db.reading.ids import read_ids

    if everything == bool(names or id_file):
        raise UsageError("say what to print: either ids, or --all")
    refuse_shared_input([database, id_file])
    with open_output(output, [database, id_file]) as stream:
        wanted = [*names, *(read_ids(id_file) if id_file else [])]
        opened = open_database([database])
        for record in opened.records() if everything else fetch(opened, wanted):
            stream.writelines(fasta(record, width))
