"""salign blastdb_aliastool"""

from typing import Any

import click

from ...core.errors import UsageError
from ..blast.flags import FILE
from ..blast.program import BlastCommand, flag
from ..options import COUNT
from ..output import open_output

MOLECULE = click.Choice(["prot", "nucl"])
LISTS = ("gilist", "seqidlist", "taxidlist")
FLAGS = [
    flag("db", "Write an alias for the part of this database that a list names.", FILE, metavar="NAME"),
    flag("gilist", "With -db: a file of GIs.", FILE),
    flag("seqidlist", "With -db: a file of ids.", FILE),
    flag("taxidlist", "With -db: a file of taxids.", FILE),
    flag("dblist", "Write an alias that joins these databases, with spaces between them.", str),
    flag("dblist_file", "The same, from a file with a name on each line.", FILE),
    flag("num_volumes", "The same, for the volumes OUT.00, OUT.01 and so on.", COUNT),
    flag("dbtype", "Molecule type.  [default: prot]", MOLECULE),
    flag("title", "The alias's title.", str),
    flag("out", "The alias's name.", FILE, metavar="NAME"),
    flag("seqid_file_in", "Convert this list of ids to the binary form.", FILE),
    flag("seqid_file_out", "Write that here.  [default: the input with .bsl]", FILE),
    flag("seqid_title", "That list's title.  [default: the input's name]", str),
    flag("seqid_db", "Keep only the ids that this database has.", FILE, metavar="NAME"),
    flag("seqid_dbtype", "That database's molecule type.", MOLECULE),
    flag("seqid_file_info", "Describe this binary list of ids.", FILE),
    flag("gi_file_in", "Convert this list of GIs to the binary form.", FILE),
    flag("gi_file_out", "Write that here.  [default: the input with .bgl]", FILE),
    flag("logfile", "Write what was done here, not to standard error.", FILE),
]
ALIAS_FLAGS = ("dbtype", "title", "out")
MODES = {  # and the flags that go with each
    "db": (*ALIAS_FLAGS, *LISTS),
    "dblist": ALIAS_FLAGS,
    "dblist_file": ALIAS_FLAGS,
    "num_volumes": ALIAS_FLAGS,
    "seqid_file_in": ("seqid_file_out", "seqid_title", "seqid_db", "seqid_dbtype"),
    "seqid_file_info": (),
    "gi_file_in": ("gi_file_out",),
}


@click.command(
    "blastdb_aliastool", cls=BlastCommand, params=[*FLAGS], short_help="Write a BLAST alias, or a binary list of ids."
)
def command(logfile: str | None, **flags: Any) -> None:
    """Write an alias that joins BLAST databases or names a subset, or convert a list of ids to BLAST's binary form.

    \b
    Example:
      salign blastdb_aliastool -db nr -taxidlist mammals.txt -out mammals
    """
    from ..blast import aliases

    given = {name: value for name, value in flags.items() if value is not None}
    mode = next((name for name in MODES if name in given), None)
    if mode is None:
        raise UsageError(f"give one of {', '.join('-' + name for name in MODES)}")
    for name in given.keys() - {mode, *MODES[mode]}:
        raise UsageError(f"-{name} cannot go with -{mode}")
    if mode == "seqid_file_info":
        click.echo(aliases.describe_id_list(given[mode]))
        return
    if mode == "seqid_file_in":
        note = aliases.convert_id_list(**given)
    elif mode == "gi_file_in":
        note = aliases.convert_gi_list(**given)
    elif "out" not in given:
        raise UsageError("give the alias a name with -out")
    else:
        note = aliases.write_alias(**given)
    if logfile:
        with open_output(logfile, [value for value in given.values() if isinstance(value, str)]) as log:
            log.write(note.encode(errors="surrogateescape"))
    else:
        click.echo(note, err=True, nl=False)
