"""salign shims"""

import os
import sys

import click

from ...core.errors import DataError
from ..output import open_output

PROGRAMS = (
    "blastp",
    "blastn",
    "blastx",
    "tblastn",
    "tblastx",
    "psiblast",
    "makeblastdb",
    "blastdbcmd",
    "blastdb_aliastool",
)
START = b"#!/bin/sh\n# Written by `salign shims`.\n"


@click.command(short_help="Write executables with BLAST+'s names that run salign.")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False))
def command(folder: str) -> None:
    """Write executables with BLAST+'s names into DIR. With DIR first on PATH, pipelines run salign unchanged.

    Nothing but an earlier shim is ever replaced.

    \b
    Example:
      salign shims ~/salign-blast && export PATH=~/salign-blast:$PATH
    """
    import shlex

    paths = {program: os.path.join(folder, program) for program in PROGRAMS}
    for path in filter(os.path.lexists, paths.values()):
        if os.path.islink(path) or not _is_shim(path):
            raise DataError(f"{path} exists and is not a shim; choose an empty folder")
    os.makedirs(folder, exist_ok=True)
    for program, path in paths.items():
        # -P: files in the pipeline's working folder must not be taken for modules.
        words = [sys.executable, "-P", "-c", "from salign.cli.main import run; run()", program]
        with open_output(path) as stream:
            stream.write(START + os.fsencode(f'exec {shlex.join(words)} "$@"\n'))
        os.chmod(path, 0o755)


def _is_shim(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(len(START)) == START
