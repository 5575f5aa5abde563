"""salign blastdbcmd"""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import click

from ...core.errors import DataError, UsageError
from ..blast.flags import FILE
from ..blast.program import INTERVAL, BlastCommand, flag
from ..options import COUNT
from ..output import open_output

if TYPE_CHECKING:
    from ...core.alphabet import Alphabet

MODES = ("info", "tax_info", "entry", "entry_batch", "taxids", "taxidlist", "list", "show_blastdb_search_path")
FLAGS = [
    flag("db", "A BLAST database.", FILE, metavar="NAME"),
    flag("dbtype", "Molecule type.  [default: guess]", click.Choice(["prot", "nucl", "guess"]), default="guess"),
    flag("info", "Describe the database."),
    flag("tax_info", "List the database's taxids and their names."),
    flag("entry", "Ids with commas between them, or all.", str),
    flag("entry_batch", "A file with an id on each line, and perhaps a range and a strand.", FILE),
    flag("taxids", "Print the entries with these taxids, which have commas between them.", str),
    flag("taxidlist", "Print the entries with the taxids in this file.", FILE),
    flag("no_taxid_expansion", "Do not add the descendants of those taxids."),
    flag("range", "Print this part of each entry.", INTERVAL, "part"),
    flag("strand", "Of DNA.  [default: plus]", click.Choice(["plus", "minus"])),
    flag(
        "outfmt",
        "%f FASTA, %s letters, %a accession, %i id, %g gi, %o number, %t title, %l length, %e membership; "
        "%T taxid, and its %S scientific, %L common and %B BLAST name and %K superkingdom; "
        "%X %N %C the taxids and names of a multi-species protein.  [default: %f]",
        str,
    ),
    flag("line_length", "Letters on a line of FASTA.  [default: 80]", COUNT, default=80),
    flag("target_only", "Of a merged entry, print only the deflines that were asked for."),
    flag("ctrl_a", "Part the deflines of a merged entry by Ctrl-A."),
    flag("long_seqids", "Print ids in NCBI's FASTA form."),
    flag("get_dups", "Accepted; every entry that has an id is printed.", expose_value=False),
    flag("list", "List the databases in this folder.", FILE, metavar="DIR"),
    flag("recursive", "With -list, also those in its subfolders."),
    flag("remove_redundant_dbs", "With -list, leave out those that an alias names."),
    flag(
        "list_outfmt",
        "%f path, %p molecule, %t title, %d date, %l letters, %n sequences, %U bytes, %v version.  [default: %f %p]",
        str,
    ),
    flag("show_blastdb_search_path", "Print the folders in which databases are looked for."),
    flag("out", "Write here.  [default: standard output]", FILE),
]
GOES_WITH = {
    "part": ("entry",),
    "strand": ("entry",),
    "recursive": ("list",),
    "remove_redundant_dbs": ("list",),
    "list_outfmt": ("list",),
}


@click.command(
    "blastdbcmd", cls=BlastCommand, params=[*FLAGS], short_help="Describe a BLAST database, or print its sequences."
)
def command(db: str | None, dbtype: str, out: str | None, **flags: Any) -> None:
    """Describe a BLAST database, or print its sequences.

    \b
    Example:
      salign blastdbcmd -db genomes -entry NC_000913.3 -range 190-255
    """
    from ...core.alphabet import DNA, PROTEIN
    from ...db.blast.files import search_path
    from ..blast.entries import check_format

    mode = _mode_of(flags)
    alphabet = {"prot": PROTEIN, "nucl": DNA}.get(dbtype)

    def write(chunks: Iterable[bytes], inputs: Iterable[Any] = ()) -> None:
        with open_output(out, list(inputs)) as stream:
            stream.writelines(chunks)

    if mode == "show_blastdb_search_path":
        write([os.fsencode(os.pathsep.join([os.getcwd(), *search_path()[1:], ""]) + "\n")])
    elif mode == "list":
        from ..blast.descriptions import LIST_SPECIFIERS, listing

        check_format("-list_outfmt", outfmt := flags["list_outfmt"] or "%f %p", LIST_SPECIFIERS)
        write(listing(flags["list"], alphabet, flags["recursive"], flags["remove_redundant_dbs"], outfmt))
    elif db is None:
        raise UsageError(f"-{mode} needs -db")
    elif mode == "info":
        from ..blast.descriptions import summary
        from ..blast.names import locate_blast

        database = locate_blast(db, alphabet)
        write([summary(database).encode(errors="surrogateescape")], database.files)
    elif mode == "tax_info":
        from ..blast.descriptions import TAXON_SPECIFIERS, taxa_text
        from ..blast.subjects import open_subjects

        check_format("-outfmt", outfmt := flags["outfmt"] or "%T\t%S\t%L\t%K\t%B\t", TAXON_SPECIFIERS)
        subjects = open_subjects(db, alphabet)
        write(taxa_text(subjects.database, outfmt), subjects.files)
    else:
        _print_entries(db, alphabet, out, flags)


def _mode_of(flags: dict[str, Any]) -> str:
    modes = [name for name in MODES if flags[name]]
    if len(modes) != 1:
        raise UsageError(f"give one of {', '.join('-' + name for name in MODES)}")
    for name, allowed in GOES_WITH.items():
        if flags[name] and modes[0] not in allowed:
            raise UsageError(f"-{'range' if name == 'part' else name} goes with -{allowed[0]}")
    return modes[0]


def _print_entries(db: str, alphabet: "Alphabet | None", out: str | None, flags: dict[str, Any]) -> None:
    from ..blast.entries import SPECIFIERS, Entry, EntryFormat, check_format, entries_text, read_entries, whole_database
    from ..blast.subjects import open_subjects
    from ..blast.subset_flags import SubsetFlags

    form = EntryFormat(flags["outfmt"] or "%f", *(flags[name] for name in EntryFormat._fields[1:]))
    check_format("-outfmt", form.outfmt, SPECIFIERS)
    subjects = open_subjects(db, alphabet)
    database = subjects.database
    every = Entry("", flags["part"], flags["strand"] == "minus")
    missing = []
    with open_output(out, [flags["entry_batch"], flags["taxidlist"], *subjects.files]) as stream:
        if flags["taxids"] or flags["taxidlist"]:
            taxa = SubsetFlags(flags["taxids"], flags["taxidlist"], no_taxid_expansion=flags["no_taxid_expansion"])
            subset = taxa.with_taxa(database)
            wanted = whole_database(subset, every)
            database = subset if form.target_only else database
        elif flags["entry"] == "all":
            wanted = whole_database(database, every)
        else:
            named = [every._replace(name=name.strip()) for name in (flags["entry"] or "").split(",") if name.strip()]
            entries = list(read_entries(flags["entry_batch"])) if flags["entry_batch"] else named
            found = list(zip(entries, subjects.find([entry.name for entry in entries]), strict=True))
            wanted = ((ordinal, entry) for entry, ordinals in found for ordinal in sorted(ordinals))
            missing = [entry.name for entry, ordinals in found if not ordinals]
        stream.writelines(entries_text(database, wanted, form))
    if missing:  # as in BLAST+, the others are printed all the same
        raise DataError(f"Entry not found: {', '.join(missing)}")
