"""salign merge"""

import contextlib

import click

from ..options import no_hits_option, output_option
from ..output import open_output


@click.command(short_help="Join the shards of a search into its report.")
@click.argument("shards", nargs=-1, required=True, metavar="SHARD...")
@output_option
@no_hits_option
def command(shards: tuple[str, ...], output: str | None, no_hits: str | None) -> None:
    """Join the files of salign search --shard, given in any order, into the report that one run would write.

    A shard that is missing, repeated, unfinished or from another search is an error.

    \b
    Example:
      salign search -q queries.fa -d proteins.db --shard 1/2 -o 1.shard
      salign search -q queries.fa -d proteins.db --shard 2/2 -o 2.shard
      salign merge *.shard -o hits.tsv
    """
    from ..batch.outputs import refuse_shared_output
    from ..batch.shards import merge

    refuse_shared_output(output, no_hits)
    listing = contextlib.nullcontext() if no_hits is None else open_output(no_hits, shards)
    with listing as ids, open_output(output, shards) as report:
        merge(shards, report, ids)
