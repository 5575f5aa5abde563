"""salign makeblastdb"""

import os
import time
from pathlib import Path

import click

from ...core.errors import UsageError
from ..blast.flags import FILE
from ..blast.program import BlastCommand, flag
from ..options import SIZE
from ..output import open_output, refuse_overwrite

FLAGS = [
    flag("in", "Sequence files, with spaces between them.  [default: standard input]", FILE, "inputs", default="-"),
    flag("input_type", "What -in names.  [default: fasta]", click.Choice(["fasta", "blastdb"]), default="fasta"),
    flag("dbtype", "Molecule type.", click.Choice(["prot", "nucl"]), required=True),
    flag("out", "The database's name.  [default: the input's]", FILE),
    flag("title", "Shown in reports.  [default: the input's name]", str),
    flag("parse_seqids", "Store each id apart from its title, so that reports give accessions."),
    flag("max_file_sz", "Start a new volume once a file has this size.", SIZE, default="1GB"),
    flag("logfile", "Write the summary here, not to standard output.", FILE),
    flag(
        "blastdb_version",
        "Either gives version 4, which all of BLAST+ reads.",
        click.Choice([4, 5]),
        expose_value=False,
    ),
    flag("hash_index", "Accepted; no search reads that index, so none is written.", expose_value=False),
]


@click.command("makeblastdb", cls=BlastCommand, params=[*FLAGS], short_help="Build a BLAST database.")
def command(
    inputs: str,
    input_type: str,
    dbtype: str,
    out: str | None,
    title: str | None,
    parse_seqids: bool,
    max_file_sz: int,
    logfile: str | None,
) -> None:
    """Build a database that both BLAST+ and salign read. A large one also gets salign's index beside it.

    \b
    Example:
      salign makeblastdb -in proteins.fa -dbtype prot -out proteins
    """
    from ...core.alphabet import DNA, PROTEIN
    from ...core.text import BLOCK
    from ...db.blast.writer import belongs_to, files_at_stake, write_database
    from ...db.blast_index import write_index
    from ...db.reading.sequences import SequenceReader
    from ..blast.names import locate, split_names

    began = time.perf_counter()
    alphabet = PROTEIN if dbtype == "prot" else DNA
    names = [inputs] if os.path.exists(inputs) else split_names(inputs)
    if not out and (len(names) != 1 or names == ["-"]):
        raise UsageError("give the database a name with -out")
    title = title or (out if inputs == "-" else inputs) or ""
    out = (out or names[0]).strip('"')
    sources = locate(inputs, alphabet) if input_type == "blastdb" else names
    reader = SequenceReader(sources, alphabet, batch_bytes=min(BLOCK, max_file_sz // 4 + 1), keep_final_stop=True)
    read = [source if isinstance(source, str) else source.files[0] for source in sources]
    for file in files_at_stake(Path(out), alphabet):
        refuse_overwrite(file, read)
    if logfile and belongs_to(Path(out), alphabet, Path(logfile)):
        raise UsageError(f"-logfile {logfile} would be a file of the database; choose another name")
    with open_output(logfile, read) as log:
        database = write_database(reader.batches(), out, title, parse_seqids=parse_seqids, volume_bytes=max_file_sz)
        write_index(database)
        seconds = time.perf_counter() - began
        lines = [
            f"\n\nBuilding a new DB, current time: {time.strftime('%m/%d/%Y %H:%M:%S')}",
            f"New DB name:   {os.path.abspath(out)}",
            f"New DB title:  {title}",
            f"Sequence type: {'Protein' if dbtype == 'prot' else 'Nucleotide'}",
            f"Adding sequences from FASTA; added {database.sequences} sequences in {seconds:g} seconds.\n",
        ]
        log.write(os.fsencode("\n".join(lines)))
