"""salign blastdbcmd"""

import click

from ...core.errors import DataError, UsageError
from ..blast.flags import FILE
from ..blast.program import INTERVAL, BlastCommand, flag
from ..options import COUNT
from ..output import open_output

FLAGS = [
    flag("db", "A BLAST database.", FILE, required=True, metavar="NAME"),
    flag("dbtype", "Molecule type.  [default: guess]", click.Choice(["prot", "nucl", "guess"]), default="guess"),
    flag("info", "Describe the database."),
    flag("entry", "Ids with commas between them, or all.", str),
    flag("entry_batch", "A file with an id on each line, and perhaps a range and a strand.", FILE),
    flag("range", "Print this part of each entry.", INTERVAL, "part"),
    flag("strand", "Of DNA.  [default: plus]", click.Choice(["plus", "minus"])),
    flag(
        "outfmt", "%f FASTA, %s letters, %a accession, %i id, %g gi, %o number, %t title, %l length.", str, default="%f"
    ),
    flag("line_length", "Letters on a line of FASTA.  [default: 80]", COUNT, default=80),
    flag("target_only", "Accepted; only an entry's first title is ever printed.", expose_value=False),
    flag("out", "Write here.  [default: standard output]", FILE),
]


@click.command(
    "blastdbcmd", cls=BlastCommand, params=[*FLAGS], short_help="Describe a BLAST database, or print its sequences."
)
def command(
    db: str,
    dbtype: str,
    info: bool,
    entry: str | None,
    entry_batch: str | None,
    part: slice | None,
    strand: str | None,
    outfmt: str,
    line_length: int,
    out: str | None,
) -> None:
    """Describe a BLAST database, or print its sequences.

    \b
    Example:
      salign blastdbcmd -db genomes -entry NC_000913.3 -range 190-255
    """
    from ...core.alphabet import DNA, PROTEIN
    from ..blast.entries import Entry, check_format, entry_text, read_entries, summary
    from ..blast.names import locate
    from ..blast.subjects import open_subjects

    if [info, bool(entry), bool(entry_batch)].count(True) != 1:
        raise UsageError("give one of -info, -entry and -entry_batch")
    if (part or strand) and not entry:
        raise UsageError("-range and -strand go with -entry")
    check_format(outfmt)
    alphabet = {"prot": PROTEIN, "nucl": DNA}.get(dbtype)
    if info:
        for source in (sources := locate(db, alphabet)):
            if isinstance(source, str):
                raise DataError(f"{source} is not a BLAST database; `salign info` describes it")
        databases = [source for source in sources if not isinstance(source, str)]
        with open_output(out, [file for database in databases for file in database.files]) as stream:
            stream.write("".join(map(summary, databases)).encode(errors="surrogateescape"))
        return
    subjects = open_subjects(db, alphabet)
    missing = []
    named = [Entry(name.strip(), part, strand == "minus") for name in (entry or "").split(",") if name.strip()]
    with open_output(out, [entry_batch, *subjects.files]) as stream:
        for wanted in read_entries(entry_batch) if entry_batch else named:
            numbers = range(subjects.database.sequence_count) if entry == "all" else subjects.find(wanted.name)[:1]
            if not numbers:
                missing.append(wanted.name)
            for number in numbers:
                stream.writelines(entry_text(subjects, number, wanted, outfmt, line_length))
    if missing:  # as in BLAST+, the others are printed all the same
        raise DataError(f"Entry not found: {', '.join(missing)}")
