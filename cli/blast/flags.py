"""The search commands. The flags of their inputs and output are here, and the rest in the table of options."""

import re
from collections.abc import Iterator
from typing import Any

import click

from ...core.errors import UsageError
from ...engine.option_table import OPTIONS
from ...engine.option_types import BlastFlag, Option, Switch
from ..options import COUNT, Whole, click_type
from .profile_flags import profile_flags
from .program import INTERVAL, BlastCommand, flag
from .subset_flags import subset_flags

AMOUNT = Whole(0)
ORDER = Whole(0, 4)
FILE = click.Path(readable=False, allow_dash=True)
SEQUENCE_KINDS = {  # of the queries and of the database
    "blastp": ("proteins", "protein"),
    "psiblast": ("proteins and their profiles", "protein"),
    "blastn": ("DNA", "DNA"),
    "blastx": ("translated DNA", "protein"),
    "tblastn": ("proteins", "translated DNA"),
    "tblastx": ("translated DNA", "translated DNA"),
}


def _input_and_output_flags() -> list[click.Option]:
    return [
        flag("query", "Query sequences.  [default: standard input]", FILE, default="-"),
        flag("query_loc", "Search with this part of each query.", INTERVAL),
        flag("db", "BLAST or salign databases, with spaces between them.", FILE, metavar="NAME"),
        flag("subject", "A sequence file to search, in place of a database.", FILE),
        flag("subject_loc", "Search this part of each sequence of -subject.", INTERVAL),
        flag("parse_deflines", "Read the first words of the titles of -query and -subject as NCBI's ids."),
        flag("seqidlist", "Search only the subjects that this file names.", FILE),
        flag("negative_seqidlist", "Search all but the subjects that this file names.", FILE),
        flag("out", "Write here.  [default: standard output]", FILE),
        flag(
            "outfmt",
            "0, 5, 6, 7, 10, 15, 16, 17 or 20, or one of salign's formats; then any columns.",
            str,
            default="0",
        ),
        flag("html", "Write salign's HTML report."),
        flag("num_descriptions", "Subjects in format 0's summary.  [default: 500]", AMOUNT),
        flag("num_alignments", "Subjects with alignments in format 0.  [default: 250]", AMOUNT),
        flag("line_length", "Letters on a line in format 0.  [default: 60]", COUNT, default=60),
        flag("sorthits", "In format 0, by 0 E-value, 1 bits, 2 total bits, 3 identity or 4 query cover.", ORDER),
        flag("sorthsps", "In format 0, by 0 E-value, 1 score, 2 query start, 3 identity or 4 subject start.", ORDER),
    ]


def _spellings(program: str) -> Iterator[tuple[Option, BlastFlag]]:
    for option in OPTIONS.values():
        as_blastp = program == "psiblast" and option.name not in ("task", "ungapped")
        names = {program, "blastp"} if as_blastp else {program}
        yield from ((option, spelling) for spelling in option.blast if names.intersection(spelling.programs))


def _table_flag(option: Option, spelling: BlastFlag) -> click.Option:
    kind = spelling.kind or option.kind
    about = spelling.help or option.help
    parameter = spelling.parameter or option.name
    if isinstance(kind, Switch):
        return flag(spelling.name, about, None, parameter)
    default = option.default if spelling.default is None else spelling.default
    return flag(spelling.name, about, click_type(kind), parameter, default=default)


def _in_blasts_words(message: str, program: str) -> str:
    """The engine's messages name salign's flags."""
    names: dict[str, str] = {}
    for option, spelling in _spellings(program):
        names.setdefault(option.flag, f"-{spelling.name}")
    return re.sub(r"--[a-z-]+", lambda found: names.get(found[0], found[0]), message)


def search_command(program: str) -> click.Command:
    def run(**values: Any) -> None:
        from .search import search

        try:
            search(program, **values)
        except UsageError as error:
            raise UsageError(_in_blasts_words(str(error), program)) from None

    queries, subjects = SEQUENCE_KINDS[program]
    about = f"Search a {subjects} database with {queries}."
    example = f"\b\nExample:\n  salign {program} -query queries.fa -db name -evalue 1e-5 -outfmt 6"
    flags = [
        *_input_and_output_flags(),
        *subset_flags(),
        *profile_flags(program, FILE),
        *(_table_flag(option, spelling) for option, spelling in _spellings(program)),
        flag("mt_mode", "Either value: work is always split both ways.", Whole(0, 1), expose_value=False),
    ]
    return BlastCommand(program, callback=run, params=flags, help=f"{about}\n\n{example}", short_help=about)
