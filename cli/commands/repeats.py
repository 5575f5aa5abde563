"""salign repeats"""

from collections.abc import Callable
from functools import partial

import click

from ...core.errors import UsageError
from ..options import output_option, type_option
from ..output import open_output
from ..progress import progress

WITHIN = ("maximal", "longest", "inverted", "tandem")
BETWEEN = ("mum", "mem", "exact")
DEFAULT_MIN_LENGTH = 20  # MUMmer's


@click.command(short_help="Find exact repeats, or exact matches between two inputs.")
@click.argument("sequences")
@click.argument("query", required=False)
@click.option(
    "--kind",
    type=click.Choice(WITHIN + BETWEEN, case_sensitive=False),
    help="What to find.  [default: maximal, or with a QUERY mum]",
)
@click.option(
    "--min-length",
    type=click.IntRange(1, (1 << 31) - 1),
    metavar="N",
    help=f"Leave out shorter ones.  [default: {DEFAULT_MIN_LENGTH}; 1 for longest and exact]",
)
@click.option(
    "--degenerate",
    is_flag=True,
    help="For exact, which it implies: ambiguity codes match what they stand for.",
)
@click.option("--letters", is_flag=True, help="Add a column with the matching letters.")
@type_option
@output_option
@click.option("--header", is_flag=True, help="Start the table with a line of column names.")
def command(
    sequences: str,
    query: str | None,
    kind: str | None,
    min_length: int | None,
    degenerate: bool,
    letters: bool,
    molecule: str | None,
    output: str | None,
    header: bool,
) -> None:
    """Find exact repeats in SEQUENCES, or exact matches with either strand of QUERY, using a suffix array.

    Each input is a file, - or letters after seq:. The kinds are:

    \b
      maximal   pairs of copies that cannot be lengthened
      longest   the longest such pairs
      inverted  pairs of which one is the other's reverse complement
      tandem    intervals in which a unit is repeated
      mum       maximal matches with QUERY that occur once in each input
      mem       all maximal matches with QUERY
      exact     every position at which a whole sequence of QUERY occurs

    \b
    Example:
      salign repeats genome.fa --kind inverted --min-length 100
      salign repeats genome.fa seq:GCTGGTGG --kind exact
      salign repeats genome.fa seq:GANTC --degenerate
    """
    if degenerate and (query is None or kind not in (None, "exact")):
        raise UsageError("--degenerate applies only to --kind exact, with a QUERY")
    kind = kind or ("maximal" if query is None else "exact" if degenerate else "mum")
    if (kind in BETWEEN) == (query is None):
        raise UsageError(f"--kind {kind} takes {'two inputs' if query is None else 'one input'}")
    if sequences == query == "-":
        raise UsageError("standard input ('-') can be read only once")

    from ...core.alphabet import ALPHABETS
    from ...core.arrays import Records
    from ...db.reading.sequences import SequenceReader
    from ...engine.common.whole_input import WholeInput
    from ...engine.repeats import matches
    from ..report.repeats import match_table, run_table

    within = {
        "maximal": matches.maximal_repeats,
        "longest": matches.longest_repeats,
        "inverted": matches.inverted_repeats,
        "tandem": matches.tandem_repeats,
    }
    between: dict[str, Callable[[WholeInput, WholeInput, int], Records]] = {
        "mum": matches.maximal_unique_matches,
        "mem": matches.maximal_exact_matches,
        "exact": partial(matches.occurrences, degenerate=degenerate),
    }
    min_length = min_length or (1 if kind in ("longest", "exact") else DEFAULT_MIN_LENGTH)
    with open_output(output, [sequences, query]) as stream:
        with progress("Searching"):
            reader = SequenceReader([sequences], ALPHABETS[molecule] if molecule else None)
            other = None if query is None else SequenceReader([query], reader.alphabet)
            first = second = WholeInput(reader.batches(), reader.alphabet)
            if other:
                second = WholeInput(other.batches(), reader.alphabet)
                found = between[kind](first, second, min_length)
            else:
                found = within[kind](first, min_length)
        if kind == "tandem":
            stream.writelines(run_table(found, first, header, letters))
        else:
            stream.writelines(match_table(found, first, second, header, letters))
