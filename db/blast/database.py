"""Finding a BLAST database by name, and following its alias files to its volumes."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...core.alphabet import DNA, PROTEIN, Alphabet
from ...core.errors import DataError, UsageError
from ...core.text import read_lines
from ..sequence_batch import SequenceBatch
from .volume import BlastVolume, file_of

SUBSET_KEYS = ("OIDLIST", "GILIST", "TILIST", "SEQIDLIST", "TAXIDLIST", "FIRST_OID", "LAST_OID", "MEMB_BIT")
# Of the files of versions 4 and 5, after the p or n. The last is salign's own index.
ENDINGS = "al in hr sq si sd ni nd hi hd pi pd og os ot db tf to js in.salign".split()  # noqa: SIM905


@dataclass(frozen=True, eq=False)
class BlastDatabase:
    path: Path  # without an extension
    alphabet: Alphabet
    title: str
    volumes: list[BlastVolume]
    files: list[Path]  # all that its content depends on

    @property
    def sequences(self) -> int:
        return sum(volume.sequences for volume in self.volumes)

    @property
    def letters(self) -> int:
        return sum(volume.letters for volume in self.volumes)

    def all_files(self) -> list[Path]:
        """Also the look-up and taxonomy files that it may have, which salign does not read."""
        stems = dict.fromkeys(file.with_suffix("") for file in self.files)
        return [file_of(stem, self.alphabet, ending) for stem in stems for ending in ENDINGS]

    def batches(self, batch_bytes: int) -> Iterator[SequenceBatch]:
        for volume in self.volumes:
            yield from volume.batches(batch_bytes)


def find_database(name: str | os.PathLike[str], alphabet: Alphabet | None = None) -> BlastDatabase | None:
    """Look in the current folder, then in those of BLASTDB. The name may end in .pin, .nal or the like."""
    name = os.fspath(name)
    kinds = [alphabet] if alphabet else [PROTEIN, DNA]
    if ending := re.search(r"\.([pn])(in|al|hr|sq)$", name):
        name = name[: ending.start()]
        kinds = [kind for kind in kinds if (kind is PROTEIN) == (ending[1] == "p")]
    for folder in ["", *os.environ.get("BLASTDB", "").split(os.pathsep)]:
        stem = Path(folder, name)
        found = [kind for kind in kinds if any(os.path.isfile(file_of(stem, kind, end)) for end in ("al", "in"))]
        if len(found) > 1:
            raise UsageError(f"{stem} is both a protein and a DNA database; name one by its file, such as {stem}.pin")
        if found:
            return _open(stem, found[0], ())
    return None


def _open(stem: Path, alphabet: Alphabet, above: tuple[Path, ...]) -> BlastDatabase:
    alias = file_of(stem, alphabet, "al")
    # An alias may list a volume of its own name.
    if not alias.is_file() or alias.resolve() in above:
        volume = BlastVolume(stem, alphabet)
        return BlastDatabase(stem, alphabet, volume.title, [volume], volume.files)
    settings = {words[0]: words[-1].strip() for line in read_lines(alias) if (words := line.split(None, 1))}
    for key in SUBSET_KEYS:
        if key in settings:
            raise DataError(f"{alias} chooses a subset with {key}, which salign cannot read; export it with blastdbcmd")
    names = [quoted or bare for quoted, bare in re.findall(r'"([^"]+)"|(\S+)', settings.get("DBLIST", ""))]
    if not names:
        raise DataError(f"{alias} lists no databases (it has no DBLIST line)")
    parts = [_open(alias.parent / name, alphabet, (*above, alias.resolve())) for name in names]
    volumes = {volume.files[0].resolve(): volume for part in parts for volume in part.volumes}
    files = [alias, *(file for part in parts for file in part.files)]
    title = settings.get("TITLE") or "; ".join(part.title for part in parts)
    return BlastDatabase(stem, alphabet, title, list(volumes.values()), list(dict.fromkeys(files)))
