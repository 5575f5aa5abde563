"""salign rbh"""

from dataclasses import replace
from typing import Any

import click

from ...core.errors import UsageError
from ...engine.option_table import OPTIONS
from ..help import GroupedCommand
from ..options import PERCENT, grouped, report_options, table_options, type_option
from ..output import open_output, refuse_shared_input
from ..progress import progress


@click.command(cls=GroupedCommand, short_help="Find the reciprocal best hits of two sets of sequences.")
@click.argument("a")
@click.argument("b")
@report_options("6")
@grouped(
    "Filters",
    click.option("--min-cover", type=PERCENT, default=0, metavar="PERCENT", help="Least share of each sequence."),
)
@table_options("rbh", replace(OPTIONS["evalue"], default=1e-5, help="Highest E-value.  [default: 1e-5]"))
@type_option
def command(
    *,
    a: str,
    b: str,
    output: str | None,
    outfmt: str,
    header: bool,
    min_cover: float,
    molecule: str | None,
    **chosen: Any,
) -> None:
    """Print the pairs of which each is the other's highest-scoring hit, with A as the query.

    A and B are sequence files or databases. Filters apply before the best is chosen, and hits that tie all count.

    \b
    Example:
      salign rbh ecoli.faa salmonella.faa --min-cover 50 > orthologues.tsv
    """
    refuse_shared_input([a, b, chosen["matrix"]])

    from ...core.alphabet import ALPHABETS
    from ...db.database import open_database
    from ...engine.options import options_from
    from ...engine.search.reciprocal import BestHits, keep_best_rows, queries_with_rows
    from ...engine.search.search import Search, molecules_named
    from ..report.formats import parse_outfmt, write_blocks
    from ..searching import describe_run, with_progress

    options = options_from(chosen | {"max_hsps": 1, "min_query_cover": min_cover, "min_subject_cover": min_cover})
    chosen_format = parse_outfmt(outfmt, header)
    query, subject = molecules_named(options)
    if query is not subject:
        raise UsageError(f"--task {options.task} runs one way only; for DNA and proteins, give no task")
    alphabet = ALPHABETS[molecule] if molecule else query
    with open_output(output, [a, b, options.matrix]) as stream:
        first, second = (open_database([name], alphabet, options.memory and -(-options.memory // 2)) for name in (a, b))
        with Search(first, second.alphabet, options) as back, progress("B against A", second.total_letters) as bar:
            candidates = BestHits(with_progress(back.run(second.batches(), keep_best_rows), bar))
        letters = int(first.lengths(candidates.subjects).sum())
        with Search(second, first.alphabet, options) as forward, progress("A against B", letters) as bar:
            report = chosen_format.report(describe_run(forward, second, b))
            found = forward.run(first.batches(candidates.subjects), candidates.keep_reciprocal)
            pairs = queries_with_rows(with_progress(found, bar))
            write_blocks(report, forward.workers.stream(report.render, pairs), stream, bar)
