"""salign search"""

import re
import sys
from typing import Any

import click

from ...core.errors import UsageError
from ..options import COUNT, PERCENT, Number, memory_option, report_options, scoring_options, threads_option, together

MOLECULE = click.Choice(["protein", "dna"], case_sensitive=False)
COMPOSITION = {"none": 0, "rescale": 1, "adjust": 2}

task_option = click.option(
    "--task", metavar="TASK", help="blastp, blastp-short, megablast, dc-megablast, blastn or blastn-short."
)
sensitivity_option = click.option(
    "--sensitivity",
    type=click.Choice(["fast", "default", "exact"]),
    default="default",
    help="For proteins. fast finds close hits only, and with it --max-targets may change which are found. "
    "exact scores every subject.",
)
method_options = together(
    click.option(
        "--program",
        type=click.Choice(["blastp", "blastn", "blastx", "tblastn", "tblastx"]),
        help="[default: from the two molecule types]",
    ),
    task_option,
    sensitivity_option,
    click.option(
        "--algorithm",
        type=click.Choice(["index", "blast", "fasta"]),
        default="index",
        help="blast and fasta use no index, and follow those programs' own rules.  [default: index]",
    ),
    click.option("--histogram", is_flag=True, help="Print FASTA's histogram of scores to standard error."),
    click.option(
        "--frameshift",
        type=click.IntRange(1, 10**5),
        metavar="COST",
        help="In blastx and tblastn, let an alignment change frame at this cost, such as 15.",
    ),
)
filter_options = together(
    click.option("--evalue", type=Number(0), metavar="E", help="Highest E-value to report.  [default: 10]"),
    click.option("--max-targets", type=COUNT, metavar="N", help="Most subjects for a query.  [default: 500]"),
    click.option("--max-hsps", type=COUNT, metavar="N", help="Most alignments for a subject."),
    click.option("--min-identity", type=PERCENT, default=0, metavar="PERCENT", help="Of an alignment's columns."),
    click.option("--min-query-cover", type=PERCENT, default=0, metavar="PERCENT", help="By one alignment."),
    click.option("--min-subject-cover", type=PERCENT, default=0, metavar="PERCENT", help="By one alignment."),
    click.option("--culling-limit", type=COUNT, metavar="N", help="Drop an alignment that N others dominate."),
    click.option(
        "--best-per-region",
        type=COUNT,
        metavar="N",
        help="Keep the N best alignments for each part of the query; there is then no default --max-targets.",
    ),
)
statistics_options = together(
    click.option(
        "--composition",
        type=click.Choice(list(COMPOSITION)),
        help="How a protein matrix follows each pair's composition.  [default: adjust; none if exact]",
    ),
    click.option(
        "--sum-statistics/--no-sum-statistics",
        default=None,
        help="Let neighbouring alignments share an E-value.  [default: in translated searches]",
    ),
    click.option("--database-size", type=COUNT, metavar="LETTERS", help="Compute E-values for this size."),
)
sequence_options = together(
    click.option("--query-type", type=MOLECULE, help="[default: judged from the letters]"),
    click.option("--db-type", type=MOLECULE, help="Of a plain sequence file.  [default: judged from the letters]"),
    click.option(
        "--mask",
        type=click.Choice(["none", "soft", "distant", "hard"]),
        help="Low complexity in the query: soft bars seeds; hard also scores it as X; distant does that except "
        "against nearly identical proteins.  [default: none for blastp, soft for blastn, else distant]",
    ),
    click.option("--mask-parameters", type=(float, float, float), metavar="A B C", help="Of SEG or DUST."),
    click.option("--mask-lower-case", is_flag=True, help="Treat the query's lower-case letters as masked."),
    click.option("--strand", type=click.Choice(["both", "plus", "minus"]), help="Of a nucleotide query."),
    click.option("--query-code", type=int, metavar="N", help="Genetic code of the query.  [default: 1]"),
    click.option("--subject-code", type=int, metavar="N", help="Genetic code of the database.  [default: 1]"),
)
seeding_options = together(
    click.option("--seed", metavar="PATTERN", help="Spaced seed, such as 1101011.  [default: the database's]"),
    click.option("--word-size", type=click.IntRange(1, 10_000), metavar="K", help="Seed with words of K letters."),
    click.option("--transition", is_flag=True, help="Allow one A/G or C/T difference in a nucleotide seed."),
    click.option("--threshold", type=Number(1, 10**6), metavar="T", help="Lowest score of a similar word."),
    click.option("--window", type=click.IntRange(0, 10**5), metavar="W", help="For two hits; 0 extends every hit."),
    click.option("--xdrop-ungapped", type=Number(0.1, 10**4), metavar="BITS", help="X-drop without gaps."),
    click.option("--xdrop-gapped", type=Number(0.1, 10**4), metavar="BITS", help="X-drop of the first gapped pass."),
    click.option("--xdrop-final", type=Number(0.1, 10**4), metavar="BITS", help="X-drop of the last pass."),
    click.option("--ungapped", is_flag=True, help="Report alignments without gaps."),
)
no_hits_option = click.option("--no-hits", metavar="FILE", help="List the ids of the queries that have no hit here.")


def _shard(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    numbers = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text.strip())
    if not numbers or not 1 <= int(numbers[1]) <= int(numbers[2]):
        raise click.BadParameter(f"'{text}' is not I/N with I from 1 to N, such as 3/20.")
    return int(numbers[1]), int(numbers[2])


batch_options = together(
    click.option("--resume", is_flag=True, help="Continue an interrupted search with the same -o, if there is one."),
    click.option("--shard", callback=_shard, metavar="I/N", help="Search the I-th of N shares, for salign merge."),
    click.option("--scheduler", metavar="ADDRESS", help="Search on a Dask cluster; may be its scheduler file."),
)


@click.command(short_help="Search a database with protein or nucleotide queries.")
@click.option(
    "-q", "--query", "queries", required=True, multiple=True, metavar="FILE", help="A file, - or seq:LETTERS."
)
@click.option(
    "-d",
    "--db",
    "databases",
    required=True,
    multiple=True,
    metavar="DB",
    help="A database or sequence file; may repeat.",
)
@report_options("6")
@no_hits_option
@filter_options
@method_options
@scoring_options
@statistics_options
@sequence_options
@seeding_options
@threads_option
@memory_option
@batch_options
@click.option("--verbose", is_flag=True, help="Print each stage's counts and time to standard error.")
def command(
    queries: tuple[str, ...],
    databases: tuple[str, ...],
    output: str | None,
    outfmt: str,
    header: bool,
    query_type: str | None,
    db_type: str | None,
    composition: str | None,
    no_hits: str | None,
    resume: bool,
    shard: tuple[int, int] | None,
    scheduler: str | None,
    verbose: bool,
    **chosen: Any,
) -> None:
    """Search a database, and print BLAST's 12 columns for each alignment.

    \b
    Example:
      salign search -q queries.fa -d proteins.db --evalue 1e-5 > hits.tsv
    """
    if shard and no_hits:
        raise UsageError("with --shard, give --no-hits to salign merge")
    if shard and output in (None, "-") and sys.stdout.isatty():
        raise UsageError("a shard is not text; write it to a file with -o")
    if scheduler is not None and not scheduler.strip():
        raise UsageError("--scheduler needs an address")
    if scheduler and verbose:
        raise UsageError("--verbose cannot go with --scheduler")

    from ...core.alphabet import ALPHABETS
    from ...db.reading.sequences import SequenceReader
    from ...engine.options import SearchOptions
    from ...engine.search.search import MOLECULES, named_program
    from ..batch.outputs import open_outputs
    from ..batch.running import Request, run_search
    from ..batch.shards import Shard
    from ..report.formats import parse_outfmt

    options = SearchOptions(composition=COMPOSITION.get(composition or ""), **chosen)
    chosen_format = parse_outfmt(outfmt, header, options.extra_columns)
    implied = MOLECULES.get(named_program(options) or "", (None, None))
    reader = SequenceReader(queries, ALPHABETS[query_type] if query_type else implied[0])
    alphabet = ALPHABETS[db_type] if db_type else implied[1]
    request = Request(
        databases=databases,
        database_alphabet=alphabet,
        options=options,
        outfmt=chosen_format,
        output=output,
        shard=Shard(*shard) if shard else None,
        scheduler=scheduler,
        verbose=verbose,
    )
    with open_outputs(output, no_hits, [*queries, *databases, options.matrix], resume) as outputs:
        stages = run_search(request, reader, outputs)
    if verbose:
        print(*stages.lines(), sep="\n", file=sys.stderr)
