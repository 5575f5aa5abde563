"""salign makeblastdb"""

import contextlib
import os
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from ...core.errors import SalignWarning, UsageError
from ..blast.flags import FILE
from ..blast.program import BlastCommand, flag
from ..options import SIZE, Whole
from ..output import open_output, refuse_overwrite, refuse_shared_input

FLAGS = [
    flag("in", "Sequence files, with spaces between them.  [default: standard input]", FILE, "inputs", default="-"),
    flag("input_type", "What -in names.  [default: fasta]", click.Choice(["fasta", "blastdb"]), default="fasta"),
    flag("dbtype", "Molecule type.", click.Choice(["prot", "nucl"]), required=True),
    flag("out", "The database's name.  [default: the input's]", FILE),
    flag("title", "Shown in reports.  [default: the input's name]", str),
    flag("parse_seqids", "Store each id apart from its title, so that reports give accessions."),
    flag("max_file_sz", "Start a new volume once a file has this size.", SIZE, default="1GB"),
    flag("logfile", "Write the summary here, not to standard output.", FILE),
    flag("blastdb_version", "4 is for BLAST+ before 2.8.  [default: 5]", click.Choice([4, 5]), default=5),
    flag("taxid", "The taxid of every sequence.", Whole(0, (1 << 31) - 1)),
    flag("taxid_map", "A file with an id and its taxid on each line.", FILE),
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
    blastdb_version: int,
    taxid: int | None,
    taxid_map: str | None,
) -> None:
    """Build a database that both BLAST+ and salign read. A large one of proteins also gets salign's index beside it.

    \b
    Example:
      salign makeblastdb -in proteins.fa -dbtype prot -out proteins
    """
    from ...core.alphabet import DNA, PROTEIN
    from ...core.text import BLOCK
    from ...db.blast.files import split_names
    from ...db.blast.installing import belongs_to, files_at_stake
    from ...db.blast.writer import WriteOptions, write_database
    from ...db.reading.sequences import SequenceReader
    from ..blast.names import locate

    if taxid is not None and taxid_map:
        raise UsageError("-taxid cannot go with -taxid_map")
    refuse_shared_input([inputs, taxid_map])
    began = time.perf_counter()
    alphabet = PROTEIN if dbtype == "prot" else DNA
    names = [inputs] if os.path.exists(inputs) else split_names(inputs)
    if not out and (len(names) != 1 or names == ["-"]):
        raise UsageError("give the database a name with -out")
    title = title or (out if inputs == "-" else inputs) or ""
    out = (out or names[0]).strip('"')
    sources = locate(inputs, alphabet) if input_type == "blastdb" else names
    batch_bytes = min(BLOCK, max_file_sz // 4 + 1)
    reader = SequenceReader(sources, alphabet, batch_bytes=batch_bytes, keep_final_stop=True, keep_gaps=True)
    read = [taxid_map, *(source if isinstance(source, str) else source.files[0] for source in sources)]
    for file in files_at_stake(Path(out), alphabet):
        with contextlib.suppress(FileNotFoundError):  # another build has just replaced it
            refuse_overwrite(file, read)
    if logfile and belongs_to(Path(out), alphabet, Path(logfile)):
        raise UsageError(f"-logfile {logfile} would be a file of the database; choose another name")
    with open_output(logfile, read) as log:
        repeated: list[str] = []
        options = WriteOptions(
            version=blastdb_version,
            parse_seqids=parse_seqids,
            volume_bytes=max_file_sz,
            taxids_of=_taxid_source(taxid, taxid_map, sources),
            on_repeated_id=repeated.append,
        )
        size = write_database(reader.batches(), out, title, options)
        if repeated:
            message = f"{len(repeated):,} ids are those of earlier sequences too, such as {repeated[0]}; all are kept"
            warnings.warn(message, SalignWarning, stacklevel=1)
        seconds = time.perf_counter() - began
        lines = [
            f"\n\nBuilding a new DB, current time: {time.strftime('%m/%d/%Y %H:%M:%S')}",
            f"New DB name:   {os.path.abspath(out)}",
            f"New DB title:  {title}",
            f"Sequence type: {'Protein' if dbtype == 'prot' else 'Nucleotide'}",
            f"Adding sequences from FASTA; added {size.sequences} sequences in {seconds:g} seconds.\n",
        ]
        log.write(os.fsencode("\n".join(lines)))


def _taxid_source(taxid: int | None, taxid_map: str | None, sources: Sequence[Any]) -> Callable[[Any], Any]:
    """It gives the taxids of some ids. Without either flag, BLAST databases that are copied keep theirs."""
    import numpy as np

    from ...core.text import BLOCK
    from ...core.texts import join_texts
    from ...db.taxonomy.accessions import MapBlock, TaxidMap, read_map

    blocks = list(read_map(taxid_map)) if taxid_map else []
    for source in sources if taxid is None and not taxid_map else ():
        for _, deflines in () if isinstance(source, str) else source.entries(BLOCK):
            lines = deflines.lines[deflines.taxids[deflines.lines["taxid_start"]] > 0]
            blocks.append(
                MapBlock(deflines.texts(lines, "start", "accession_end"), deflines.taxids[lines["taxid_start"]])
            )
    if not blocks:
        return lambda ids: np.full(ids.size, taxid or 0)
    return TaxidMap(MapBlock(join_texts([ids for ids, _ in blocks]), np.concatenate([own for _, own in blocks]))).taxids
