"""The sequence files in a folder, such as one of genomes. Only here does a file's name matter."""

import os
import re

from ...core.alphabet import DNA, PROTEIN, Alphabet
from ...core.errors import DataError

# Annotation tools write one genome in several formats, under one name. The earliest of these stands for them all.
_FASTA = ("fna", "fasta", "fa", "fas", "fsa", "fsa_nt", "mfa")
_ANNOTATED = ("gbff", "gbk", "gb", "genbank", "embl")
_OTHER_DNA = ("2bit", "ffn", "fastq", "fq", "ab1", "dna", "seq")
_PROTEIN = ("faa", "pep", "gpff", "pir")
ENDINGS = {
    DNA: (*_FASTA, *_ANNOTATED, *_OTHER_DNA),
    PROTEIN: (*_PROTEIN, *_FASTA[1:], *_ANNOTATED),
}
_NAME = r"(?i)([^.].*?)\.(\w+)(\.(gz|bgz|bz2|xz|zst))?"
_DERIVED = ("cds_from_genomic", "rna_from_genomic")  # NCBI's extracts of a genome that lies beside them


def sequence_files(folder: str, alphabet: Alphabet | None) -> list[str]:
    """At any depth, in the order of their paths. With no alphabet, a folder that has both kinds gives its DNA."""
    paths = _all_files(folder)
    for each in [alphabet] if alphabet else [DNA, PROTEIN]:
        if chosen := _chosen(paths, ENDINGS[each]):
            return chosen
    examples = ".faa, .fa or .gbk" if alphabet is PROTEIN else ".fna, .fa or .gbk"
    raise DataError(f"cannot read {folder}: it is a folder, and no file in it has an ending such as {examples}")


def _all_files(folder: str) -> list[str]:
    def refuse(error: OSError) -> None:
        raise DataError(f"cannot read {error.filename}: {error.strerror}")

    paths = []
    visited = set()
    for parent, children, names in os.walk(folder, onerror=refuse, followlinks=True):
        is_new = os.path.realpath(parent) not in visited  # links may lead in a circle
        visited.add(os.path.realpath(parent))
        children[:] = sorted(child for child in children if is_new and not child.startswith("."))
        paths += [os.path.join(parent, name) for name in names if is_new]
    return sorted(paths)


def _chosen(paths: list[str], endings: tuple[str, ...]) -> list[str]:
    best: dict[tuple[str, str], tuple[int, str]] = {}
    for path in paths:
        parent, name = os.path.split(path)
        parts = re.fullmatch(_NAME, name)
        if parts and parts[2].lower() in endings and not parts[1].endswith(_DERIVED):
            candidate = endings.index(parts[2].lower()), path
            best[parent, parts[1]] = min(candidate, best.get((parent, parts[1]), candidate))
    return sorted(path for _, path in best.values())
