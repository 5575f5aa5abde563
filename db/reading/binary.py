"""2bit genomes, Sanger traces and SnapGene files, parsed by Biopython."""

import io
import os
import re
from collections.abc import Iterator
from typing import Any

from ...core.errors import DataError
from ...core.text import BLOCK
from .log import InputLog

# Each format's first bytes, and Biopython's name for it.
_FORMATS = {
    "2bit": (b"\x43\x27\x41\x1a", "twobit"),
    "big-endian 2bit": (b"\x1a\x41\x27\x43", "twobit"),
    "ab1": (b"ABIF\0", "abi"),
    "SnapGene": (b"\t\0\0\0\x0e", "snapgene"),
}


def binary_as_fasta(log: InputLog, head: bytes, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Any other bytes are passed on as they are."""
    kind = next((kind for kind, (start, _) in _FORMATS.items() if head.startswith(start)), None)
    return _converted(chunks, kind, log) if kind else chunks


def _converted(chunks: Iterator[bytes], kind: str, log: InputLog) -> Iterator[bytes]:
    import tempfile

    from Bio import SeqIO

    log.expansion = 0
    with tempfile.TemporaryFile() if "2bit" in kind else io.BytesIO() as file:  # the parsers seek
        file.writelines(chunks)
        file.seek(0)
        try:
            for record in SeqIO.parse(file, _FORMATS[kind][1]):
                yield b">%b\n" % _title(record, kind, log.name).encode(errors="replace")
                for start in range(0, len(record), BLOCK):
                    yield bytes(record.seq[start : start + BLOCK]) + b"\n"
        except MemoryError:
            raise
        except Exception as error:  # Biopython raises many kinds
            raise DataError(f"{log.name}: this {kind} file is damaged or holds no bases ({error})") from None


def _title(record: Any, kind: str, path: str) -> str:
    """A SnapGene file has no name within it, so it goes by its own. So does a trace with no sample name."""
    name = record.id
    if kind == "SnapGene" or not name or name.startswith("<unknown"):
        name = re.sub(r"(\.\w+)?(\.(gz|bz2|xz|zst))?$", "", os.path.basename(path))
    return "_".join(name.split())
