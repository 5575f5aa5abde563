"""salign search"""

import os
import re
import sys
from typing import Any

import click

from ...core.errors import UsageError
from ..help import Flag, GroupedCommand
from ..options import MOLECULE, grouped, no_hits_option, report_options, skip_bad_option, table_options
from ..output import compression_of

OWN_FORMATS = {"a3m": "a3m.A3m", "afa": "a3m.AlignedFasta", "lca": "lca.Lca"}
LCA_EVALUE = 1e-3  # the default with that format, as in DIAMOND; at 10, chance hits would classify every query


def _shard(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    numbers = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text.strip())
    if not numbers or not 1 <= int(numbers[1]) <= int(numbers[2]):
        raise click.BadParameter(f"'{text}' is not I/N with I from 1 to N, such as 3/20.")
    return int(numbers[1]), int(numbers[2])


input_options = grouped(
    "Input",
    click.option(
        "--query-type", type=MOLECULE, help="Molecule type of the queries.  [default: judged from the letters]"
    ),
    click.option("--db-type", type=MOLECULE, help="The same for a plain sequence file given to -d."),
    skip_bad_option,
)
profile_option = grouped(
    "Profiles",
    click.option(
        "--profile", "profiles", multiple=True, metavar="FILE", help="Multiple alignments or PSSMs, in place of -q."
    ),
)
batch_options = grouped(
    "Large jobs",
    click.option("--resume", is_flag=True, help="Continue an interrupted search with the same -o, if there is one."),
    click.option("--shard", callback=_shard, metavar="I/N", help="Search the I-th of N shares, for salign merge."),
    click.option("--scheduler", metavar="ADDRESS", help="Search on a Dask cluster; may be its scheduler file."),
    click.option("--verbose", is_flag=True, help="Print each stage's counts and time to standard error."),
)


@click.command(cls=GroupedCommand, short_help="Search a database with protein or nucleotide queries.")
@click.option("-q", "--query", "queries", multiple=True, metavar="FILE", help="The queries: a file, - or seq:LETTERS.")
@click.option(
    "-d",
    "--db",
    "databases",
    cls=Flag,
    also=["--database"],
    required=True,
    multiple=True,
    metavar="DB",
    help="A database, a sequence file or a folder of them; may repeat.",
)
@report_options("6", "a3m, afa, lca")
@no_hits_option
@input_options
@table_options("search")
@profile_option
@batch_options
def command(
    *,
    queries: tuple[str, ...],
    profiles: tuple[str, ...],
    databases: tuple[str, ...],
    output: str | None,
    outfmt: str,
    header: bool,
    query_type: str | None,
    db_type: str | None,
    skip_bad_records: bool,
    no_hits: str | None,
    resume: bool,
    shard: tuple[int, int] | None,
    scheduler: str | None,
    verbose: bool,
    **chosen: Any,
) -> None:
    """Search a database, and print BLAST's 12 columns for each alignment.

    \b
    Examples:
      salign search -q queries.fa -d proteins.db -e 1e-5 > hits.tsv
      salign search -q genes.fa -d genome.fa --task blastn -k 5 -f html -o hits.html
    """
    if bool(queries) == bool(profiles):
        raise UsageError("give either -q (--query) or --profile")
    if profiles and (query_type == "dna" or skip_bad_records):
        raise UsageError("--profile cannot go with --query-type dna or --skip-bad-records")
    if shard and no_hits:
        raise UsageError("with --shard, give --no-hits to salign merge")
    if shard and output in (None, "-") and sys.stdout.isatty():
        raise UsageError("a shard is not text; write it to a file with -o")
    if shard and compression_of(output):
        raise UsageError("a shard cannot be compressed; give that ending to the -o of salign merge")
    if scheduler is not None and not scheduler.strip():
        raise UsageError("--scheduler needs an address")
    if scheduler and verbose:
        raise UsageError("--verbose cannot go with --scheduler")

    from ...core.alphabet import ALPHABETS
    from ...db.reading.sequences import SequenceReader
    from ...engine.options import options_from
    from ...engine.search.search import molecules_named
    from ..batch.outputs import open_outputs
    from ..batch.running import SearchRequest, run_search
    from ..batch.shards import Shard
    from ..report.formats import parse_outfmt
    from ..searching import QueryReader

    if folder := chosen["save_profiles"]:
        from ...engine.profiles.folder import refuse_files_within

        refuse_files_within(folder, [*profiles, *queries, *databases, output])
        chosen["save_profiles"] = os.path.abspath(folder)  # for Dask's workers
    if chosen["taxonomy"]:
        chosen["taxonomy"] = os.path.abspath(chosen["taxonomy"])  # for Dask's workers
    if outfmt.lower().split()[:1] == ["lca"] and chosen["evalue"] is None:
        chosen["evalue"] = LCA_EVALUE
    options = options_from(chosen | {"profile_queries": bool(profiles)})
    chosen_format = parse_outfmt(outfmt, header, options.extra_columns, OWN_FORMATS)
    query_alphabet, subject_alphabet = molecules_named(options)
    reader: QueryReader
    if profiles:
        from ...engine.profiles.building import profile_builder
        from ...engine.profiles.reader import ProfileReader

        reader = ProfileReader(profiles, profile_builder(options))
    else:
        query_alphabet = ALPHABETS[query_type] if query_type else query_alphabet
        reader = SequenceReader(queries, query_alphabet, skip_bad_records=skip_bad_records)
    alphabet = ALPHABETS[db_type] if db_type else subject_alphabet
    request = SearchRequest(
        databases=databases,
        database_alphabet=alphabet,
        options=options,
        outfmt=chosen_format,
        output=output,
        shard=Shard(*shard) if shard else None,
        scheduler=scheduler,
        verbose=verbose,
    )
    with open_outputs(output, no_hits, [*queries, *profiles, *databases, options.matrix], resume) as outputs:
        stages = run_search(request, reader, outputs)
    if verbose:
        print(*stages.lines(), sep="\n", file=sys.stderr)
