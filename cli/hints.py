"""Hints about a command line. Callers import this only if standard error is a terminal, so no script sees one."""

import os
import re
from collections.abc import Sequence

import click
from click.core import ParameterSource

from ..engine.option_table import OPTIONS, PROGRAMS
from .output import compression_of

PERCENTAGES = ("min_identity", "min_query_cover", "min_subject_cover", "min_cover")
FORMAT_OF_ENDING = {name: name for name in ("html", "xml", "csv", "jsonl", "sam", "paf", "gff", "bed")}
FORMAT_OF_ENDING |= {"htm": "html", "gff3": "gff"}
BLAST_FILE_FLAGS = {"-query": "-q", "-db": "-d", "-subject": "-d", "-out": "-o", "-outfmt": "-f"}
# A file's name may be letters too, but is seldom in capitals, or as long as a peptide.
LETTERS = re.compile(r"[A-Z*]{4,}|[acgtun]{4,}|[A-Za-z*]{20,}")
SHOWN_LETTERS = 30


def hint(message: str) -> None:
    click.echo(f"salign: hint: {message}", err=True)


def about_options(ctx: click.Context) -> None:
    values = ctx.params
    for name in PERCENTAGES:
        if 0 < (value := values.get(name) or 0) <= 1:
            flag = "--" + name.replace("_", "-")
            hint(f"{flag} is a percentage, so {value:g} keeps nearly everything; for {value:.0%}, give {100 * value:g}")
    if (mismatch := values.get("mismatch") or 0) > 0:
        hint(f"--mismatch is a score, so {mismatch} rewards a mismatch; for a penalty, give --mismatch -{mismatch}")
    if values.get("output") and ctx.get_parameter_source("outfmt") == ParameterSource.DEFAULT:
        name = values["output"]
        ending = os.path.splitext(os.path.splitext(name)[0] if compression_of(name) else name)[1]
        if wanted := FORMAT_OF_ENDING.get(ending[1:].lower()):
            hint(f"the name {name} does not choose the format; for {wanted.upper()}, add --outfmt {wanted}")


def about_blast_flags(words: Sequence[str]) -> None:
    """After `words` were refused."""
    command = words[0] if words else ""
    if command == "makedb" and {"-in", "-dbtype"}.intersection(words):
        hint("BLAST+'s flags go with 'salign makeblastdb'; 'salign makedb' takes FILE -o DB")
    if command != "search" and not command.startswith("-"):
        return
    ours = BLAST_FILE_FLAGS.copy()
    programs: dict[str, tuple[str, ...]] = {}
    for option in OPTIONS.values():
        for spelling in option.blast:
            programs[f"-{spelling.name}"] = programs.get(f"-{spelling.name}", ()) + spelling.programs
            if "search" in option.commands:
                ours[f"-{spelling.name}"] = option.flag
    if given := [word for word in words if word in ours or word in programs]:
        fitting = (name for name in PROGRAMS if all(name in programs.get(word, PROGRAMS) for word in given))
        program = next(fitting, "psiblast")
        renamed = ", ".join(f"{word} is {ours[word]}" for word in given if word in ours)
        hint(
            f"BLAST+'s flags go with its commands, such as 'salign {program}'"
            + (f"; in 'salign search', {renamed}" if renamed else "")
        )


def about_bare_letters(error: BaseException) -> None:
    """After a file could not be opened."""
    missing = re.search(r"(\S+): (No such file|File name too long)", str(error))
    if missing and LETTERS.fullmatch(letters := missing[1]):
        shown = letters if len(letters) <= SHOWN_LETTERS else letters[:SHOWN_LETTERS] + "…"
        hint(f"to give letters in place of a file, write seq:{shown}")
