"""Finding a BLAST database by name, and following its alias files to its volumes."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...core.alphabet import DNA, PROTEIN, Alphabet
from ...core.arrays import I64, Array
from ...core.errors import DataError, UsageError
from ...core.text import read_lines
from ...core.texts import Texts, starts_of
from ..deflines import Deflines
from ..sequence_batch import SequenceBatch
from ..taxonomy.accessions import DEFLINE_MARK
from .files import ENDINGS, file_of, search_path, split_names
from .volume import BlastVolume

if TYPE_CHECKING:  # a plain search needs neither
    from .lookup import VolumeLookup
    from .subsets import Subset

LIST_KEYS = ("OIDLIST", "GILIST", "SEQIDLIST", "TAXIDLIST")
NUMBER_KEYS = ("NSEQ", "LENGTH", "STATS_NSEQ", "STATS_TOTLEN", "FIRST_OID", "LAST_OID", "MEMB_BIT")


class Size(NamedTuple):
    sequences: int
    letters: int


@dataclass(frozen=True, eq=False)
class BlastDatabase:
    path: Path  # without an extension
    alphabet: Alphabet
    title: str
    # For each volume, each way to it through aliases, with the subsets on that way. A sequence is kept if, on some
    # way, all of them keep it.
    ways: dict[BlastVolume, list[tuple["Subset", ...]]]
    files: list[Path]  # all that its content depends on
    stated: Size | None  # None if its subsets must be counted
    for_statistics: Size | None = None  # an alias may give one of its own, such as that of a larger whole

    @cached_property
    def volumes(self) -> list[BlastVolume]:
        return list(self.ways)

    @cached_property
    def firsts(self) -> I64:
        """The OID of each volume's first sequence, and the number of all."""
        return starts_of([np.array([volume.sequences for volume in self.volumes], np.int64)])

    @cached_property
    def lookups(self) -> dict[BlastVolume, "VolumeLookup"]:
        from .lookup import VolumeLookup
        from .version5 import SharedFiles

        paths = {volume: volume.stem.parent / volume.lookup_name for volume in self.volumes if volume.lookup_name}
        shared = {path: SharedFiles(path) for path in paths.values()}
        return {
            volume: VolumeLookup(volume, shared[paths[volume]] if volume in paths else None) for volume in self.ways
        }

    @property
    def has_subsets(self) -> bool:
        return any(() not in ways for ways in self.ways.values())

    def kept_in(self, volume: BlastVolume) -> Array:
        """A truth value for each of its sequences."""
        is_kept = np.full(volume.sequences, () in self.ways[volume])
        for subsets in [] if () in self.ways[volume] else self.ways[volume]:
            is_kept |= np.logical_and.reduce([each.sequences(volume, self.lookups[volume]) for each in subsets])
        return is_kept

    def kept_lines(self, deflines: Deflines, oids: I64) -> Array:
        """A truth value for each defline of these sequences. An OID that is not its own passes."""
        owners = (self.firsts.searchsorted(oids, "right") - 1)[deflines.lines["sequence"]]
        passes = np.ones(len(deflines.lines), bool)
        by_subset: dict[Subset, Array] = {}
        for number, ways in enumerate(self.ways.values()):
            if () not in ways and (is_own := owners == number).any():
                by_subset |= {each: each.lines(deflines) for way in ways for each in way if each not in by_subset}
                on_each_way = [np.logical_and.reduce([by_subset[each] for each in way]) for way in ways]
                passes[is_own] = np.logical_or.reduce(on_each_way)[is_own]
        return passes

    @cached_property
    def size(self) -> Size:
        return self.stated or self.counted_size()

    def counted_size(self) -> Size:
        sequences = letters = 0
        for volume in self.volumes:
            kept = np.flatnonzero(self.kept_in(volume))
            sequences += len(kept)
            letters += volume.letters if len(kept) == volume.sequences else volume.letters_of(kept)
        return Size(sequences, letters)

    @property
    def sequences(self) -> int:
        return self.size.sequences

    @property
    def letters(self) -> int:
        return self.size.letters

    def all_files(self) -> list[Path]:
        """Also the look-up files and others that it may have."""
        stems = dict.fromkeys([self.path, *(file.with_suffix("") for file in self.files)])
        return [*self.files, *(file_of(stem, self.alphabet, ending) for stem in stems for ending in ENDINGS)]

    def entries(self, batch_bytes: int) -> Iterator[tuple[SequenceBatch, Deflines]]:
        """Its sequences, numbered by OID. As in NCBI's FASTA files, Ctrl-A parts the deflines in a title."""
        for volume, first in zip(self.volumes, self.firsts.tolist(), strict=False):
            is_kept = self.kept_in(volume)
            for run in volume.runs(batch_bytes):
                numbers = run.start + np.flatnonzero(is_kept[run.start : run.stop])
                if len(numbers):
                    deflines = volume.deflines(numbers)
                    deflines = deflines.only(self.kept_lines(deflines, first + numbers))
                    text, starts = deflines.texts(deflines.lines, "start", "end")
                    text[np.delete(starts, deflines.starts) - 1] = DEFLINE_MARK
                    yield volume.batch(numbers, Texts(text, starts[deflines.starts]), first + numbers), deflines
                volume.let_go(run)

    def batches(self, batch_bytes: int) -> Iterator[SequenceBatch]:
        return (batch for batch, _ in self.entries(batch_bytes))


def find_database(name: str | os.PathLike[str], alphabet: Alphabet | None = None) -> BlastDatabase | None:
    """Look in each folder of the search path. The name may end in .pin, .nal or the like."""
    name = os.fspath(name)
    kinds = [alphabet] if alphabet else [PROTEIN, DNA]
    if ending := re.search(r"\.([pn])(in|al|hr|sq)$", name):
        name = name[: ending.start()]
        kinds = [kind for kind in kinds if (kind is PROTEIN) == (ending[1] == "p")]
    for folder in search_path():
        stem = Path(folder, name)
        found = [kind for kind in kinds if _exists(stem, kind)]
        if len(found) > 1:
            raise UsageError(f"{stem} is both a protein and a DNA database; name one by its file, such as {stem}.pin")
        if found:
            return _open(stem, found[0], (), {})
    return None


def _exists(stem: Path, alphabet: Alphabet) -> bool:
    return any(os.path.isfile(file_of(stem, alphabet, ending)) for ending in ("al", "in"))


def joined(parts: Sequence[BlastDatabase]) -> BlastDatabase:
    """A volume that several have counts once. As in BLAST+, volumes are in the order of their names."""
    parts = list({os.path.realpath(part.files[0]): part for part in parts}.values())
    if len(parts) == 1:
        return parts[0]
    by_path: dict[str, BlastVolume] = {}
    ways: dict[BlastVolume, list[tuple[Subset, ...]]] = {}
    for part in parts:
        for volume, own in part.ways.items():
            ways.setdefault(by_path.setdefault(os.path.realpath(volume.files[0]), volume), []).extend(own)
    ways = dict(sorted(ways.items(), key=lambda item: (item[0].stem.name, str(item[0].stem))))
    do_overlap = len(ways) < sum(len(part.ways) for part in parts)
    stated = None if do_overlap else _total([part.stated for part in parts])
    has_statistics = any(part.for_statistics for part in parts)
    for_statistics = _total([part.for_statistics or part.stated for part in parts]) if has_statistics else None
    files = list(dict.fromkeys(file for part in parts for file in part.files))
    title = "; ".join(part.title for part in parts)
    return BlastDatabase(parts[0].path, parts[0].alphabet, title, ways, files, stated, for_statistics)


def _total(sizes: Sequence[Size | None]) -> Size | None:
    known = list(filter(None, sizes))
    return Size(*map(sum, zip(*known, strict=True))) if len(known) == len(sizes) else None


def read_alias(path: Path) -> dict[str, str]:
    lines = ([*line.split(None, 1), ""] for line in read_lines(path) if line.strip())
    return {words[0]: words[1].strip() for words in lines}


def _open(stem: Path, alphabet: Alphabet, above: tuple[Path, ...], opened: dict[str, BlastVolume]) -> BlastDatabase:
    alias = file_of(stem, alphabet, "al")
    # An alias may list a volume of its own name.
    if not alias.is_file() or alias.resolve() in above:
        key = os.path.realpath(file_of(stem, alphabet, "in"))
        volume = opened[key] = opened.get(key) or BlastVolume(stem, alphabet)
        size = Size(volume.sequences, volume.letters)
        return BlastDatabase(stem, alphabet, volume.title, {volume: [()]}, volume.files, size)
    settings = read_alias(alias)
    names = split_names(settings.get("DBLIST", ""))
    if not names:
        raise DataError(f"{alias} lists no databases (it has no DBLIST line)")
    stems = [_listed_stem(alias.parent, name, alphabet) for name in names]
    whole = joined([_open(each, alphabet, (*above, alias.resolve()), opened) for each in stems])
    return through_alias(replace(whole, path=stem), alias, settings)


def _listed_stem(folder: Path, name: str, alphabet: Alphabet) -> Path:
    """Beside the alias, or else on the search path."""
    if _exists(folder / name, alphabet):
        return folder / name
    return next((Path(each, name) for each in search_path() if _exists(Path(each, name), alphabet)), folder / name)


def through_alias(whole: BlastDatabase, alias: Path, settings: dict[str, str]) -> BlastDatabase:
    numbers = {}
    for key in settings.keys() & NUMBER_KEYS:
        if not re.fullmatch(r"[0-9]{1,18}", settings[key]):
            raise DataError(f"{alias}: {key} must be a number, not '{settings[key]}'")
        numbers[key] = int(settings[key])
    if "TILIST" in settings:
        raise DataError(f"{alias} chooses a subset by trace ids (TILIST), which salign cannot read")
    lists = {key: alias.parent / settings[key].strip('"') for key in LIST_KEYS if settings.get(key)}
    has_subsets = lists or numbers.keys() & {"FIRST_OID", "LAST_OID", "MEMB_BIT"}
    subsets = _subsets(lists, numbers, whole.volumes) if has_subsets else ()
    database = replace(
        whole,
        title=settings.get("TITLE") or whole.title,
        ways={volume: [(*way, *subsets) for way in ways] for volume, ways in whole.ways.items()},
        files=list(dict.fromkeys([alias, *whole.files, *lists.values()])),
        stated=None if lists else whole.stated,  # BLAST+ does not count a mere range of OIDs
    )

    def given(sequences_key: str, letters_key: str, otherwise: Size | None) -> Size | None:
        sequences, letters = numbers.get(sequences_key), numbers.get(letters_key)
        if not (sequences or letters):
            return otherwise
        return Size(
            sequences or (otherwise or database.size).sequences, letters or (otherwise or database.size).letters
        )

    database = replace(database, stated=given("NSEQ", "LENGTH", database.stated))
    return replace(database, for_statistics=given("STATS_NSEQ", "STATS_TOTLEN", whole.for_statistics))


def _subsets(lists: dict[str, Path], numbers: dict[str, int], volumes: list[BlastVolume]) -> list["Subset"]:
    from .subsets import IdList, Membership, OidList, OidRange, TaxidList

    subsets: list[Subset] = []
    for key, path in lists.items():
        subsets.append(
            OidList(path)
            if key == "OIDLIST"
            else TaxidList(path)
            if key == "TAXIDLIST"
            else IdList(path, key == "GILIST")
        )
    if numbers.keys() & {"FIRST_OID", "LAST_OID"}:  # both count from 1, and are included
        subsets.append(OidRange(range(numbers.get("FIRST_OID", 1) - 1, numbers.get("LAST_OID", 1 << 62)), volumes))
    if numbers.get("MEMB_BIT"):
        subsets.append(Membership(numbers["MEMB_BIT"]))
    return subsets
