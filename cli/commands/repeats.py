"""salign repeats"""

import click

from ...core.errors import UsageError
from ..options import output_option, type_option
from ..output import open_output
from ..progress import progress

WITHIN, BETWEEN = ("maximal", "longest", "inverted", "tandem"), ("mum", "mem", "exact")
SHORTEST = 20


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
    help=f"Leave out shorter ones.  [default: {SHORTEST}; 1 for longest and exact]",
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
      tandem    stretches in which a unit is repeated
      mum       maximal matches with QUERY that occur once in each input
      mem       all maximal matches with QUERY
      exact     every place where a whole sequence of QUERY occurs

    \b
    Example:
      salign repeats genome.fa --kind inverted --min-length 100
      salign repeats genome.fa seq:GCTGGTGG --kind exact
    """
    kind = kind or ("maximal" if query is None else "mum")
    if (kind in BETWEEN) == (query is None):
        raise UsageError(f"--kind {kind} takes {'two inputs' if query is None else 'one input'}")
    if sequences == query == "-":
        raise UsageError("standard input ('-') can be read only once")

    from ...core.alphabet import ALPHABETS
    from ...db.reading.sequences import SequenceReader
    from ...engine.joined import Joined
    from ...engine.suffix import repeats
    from ..report.repeats import match_table, run_table

    shortest = min_length or (1 if kind in ("longest", "exact") else SHORTEST)
    with open_output(output, [sequences, query]) as stream:
        with progress("Searching"):
            reader = SequenceReader([sequences], ALPHABETS[molecule] if molecule else None)
            other = None if query is None else SequenceReader([query], reader.alphabet)
            first = second = Joined(reader.batches(), reader.alphabet)
            if other:
                second = Joined(other.batches(), reader.alphabet)
                compare = repeats.maximal_unique_matches, repeats.maximal_exact_matches, repeats.occurrences
                found = compare[BETWEEN.index(kind)](first, second, shortest)
            else:
                find = (
                    repeats.maximal_repeats,
                    repeats.longest_repeats,
                    repeats.inverted_repeats,
                    repeats.tandem_repeats,
                )
                found = find[WITHIN.index(kind)](first, shortest)
        if kind == "tandem":
            stream.writelines(run_table(found, first, header, letters))
        else:
            stream.writelines(match_table(found, first, second, header, letters))
