"""Writing a BLAST database of version 4 or 5."""

import os
import re
import struct
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np

from ...core.alphabet import DNA, PROTEIN, Alphabet
from ...core.arrays import I64, U8
from ...core.errors import DataError
from ...core.texts import Texts, starts_of, texts_of
from ..deflines import distinct_taxids
from ..sequence_batch import SequenceBatch
from .ber import SEQ_IDS, TAXID, TITLE, Choice, Value, encode
from .database import Size
from .files import file_of
from .installing import replacing
from .isam import number_lookup, string_lookup
from .residues import TO_AMINO, pack_bases
from .seqids import SeqId, ordinal_id, parse_id
from .version5 import counted_string, write_accessions, write_taxids
from .volume import BlastVolume

VOLUME_BYTES = 1_000_000_000  # the default of makeblastdb's -max_file_sz
LARGEST_FILE = (1 << 31) - 1  # offsets are 32-bit words
WORTH_INDEXING = 4_000_000  # residues; fewer are indexed in less time than starting up takes
_CONTROL = re.compile("[\0-\x1f\x7f]")


@dataclass(frozen=True, kw_only=True)
class WriteOptions:
    version: int = 5
    parse_seqids: bool = False
    volume_bytes: int = VOLUME_BYTES  # a volume ends with the batch that takes one of its files past this
    # Given the first word of each of a batch's deflines, it gives their taxids.
    taxids_of: Callable[[Texts], I64] = lambda ids: np.zeros(ids.size, np.int64)
    on_repeated_id: Callable[[str], None] = lambda label: None


def write_database(
    batches: Iterable[SequenceBatch], path: str | os.PathLike[str], title: str, options: WriteOptions
) -> Size:
    """Replace the database of this name and molecule type, once all of the new one is written.

    A large one of proteins gets salign's index. That of DNA is five times its size, and repays only many runs.
    """
    stem = Path(path)
    batches = iter(batches)
    first = next(batches, None)
    if first is None:
        raise DataError(f"there are no sequences to put in {stem}")
    with replacing(stem, first.alphabet) as draft:
        volumes = _write_volumes(chain([first], batches), _Build(draft, first.alphabet, title, options))
        size = Size(sum(each.sequences for each in volumes), sum(each.letters for each in volumes))
        if first.alphabet is PROTEIN and size.letters >= WORTH_INDEXING:
            from ..build import BuildOptions
            from .beside import write_index

            for volume in volumes:
                write_index(volume, BuildOptions())
    return size


@dataclass
class _Build:
    """What the volumes share. Its lists are for the files of version 5."""

    stem: Path
    alphabet: Alphabet
    title: str
    options: WriteOptions
    sequences: int = 0
    first_oids: dict[bytes, int] = field(default_factory=dict)  # of each label that is an id's own
    other_keys: list[tuple[bytes, int]] = field(default_factory=list)
    listed: list[bytes] = field(default_factory=list)
    taxids: list[I64] = field(default_factory=list)
    taxid_counts: list[I64] = field(default_factory=list)

    def note_ids(self, ids: list[SeqId]) -> None:
        """Those of all the deflines of the next sequence."""
        oid = len(self.listed)
        ids = [seq_id for seq_id in ids if not seq_id.gi]
        for seq_id in ids:
            if self.first_oids.setdefault(seq_id.label, oid) != oid:
                self.options.on_repeated_id(seq_id.label.decode())
                self.other_keys.append((seq_id.label, oid))
            self.other_keys += [(label, oid) for label in set(seq_id.other_labels) if label != seq_id.label]
        self.listed.append(b"".join(map(counted_string, sorted(seq_id.label for seq_id in ids))))


def _write_volumes(batches: Iterator[SequenceBatch], build: _Build) -> list[BlastVolume]:
    stem, alphabet = build.stem, build.alphabet
    sizes: dict[str, int] = {}
    for first in batches:
        name = f"{stem.name}.{len(sizes):02}"
        with ExitStack() as files:
            volume = _VolumeWriter(stem.with_name(name), build, files)
            for batch in chain([first], batches):
                volume.add(batch)
                if volume.size >= build.options.volume_bytes:
                    break
            volume.finish(len(sizes))
        sizes[name] = volume.sequences
    if len(sizes) == 1:
        for file in list(stem.parent.iterdir()):
            file.rename(f"{stem}{file.suffix}")
        sizes = {stem.name: build.sequences}
    else:
        listed = " ".join(f'"{name}"' if " " in name else name for name in sizes)
        alias = f"TITLE {' '.join(build.title.split())}\nDBLIST {listed}\n"
        file_of(stem, alphabet, "al").write_bytes(os.fsencode(alias))
    if build.options.version == 5:
        write_accessions(stem, alphabet, sizes, [*build.first_oids.items(), *build.other_keys], build.listed)
        write_taxids(stem, alphabet, np.concatenate(build.taxids), starts_of(build.taxid_counts))
    return [BlastVolume(stem.with_name(name), alphabet) for name in sizes]


class _VolumeWriter:
    def __init__(self, stem: Path, build: _Build, files: ExitStack) -> None:
        self._stem = stem
        self._build = build
        self._alphabet = build.alphabet
        self._headers = files.enter_context(file_of(stem, build.alphabet, "hr").open("wb"))
        self._residues = files.enter_context(file_of(stem, build.alphabet, "sq").open("wb"))
        self._residues.write(b"\0")
        self._header_ends = [np.array([0])]
        self._ends = [np.array([1])]  # after the zero that starts the file
        self._tables: list[I64] = []
        self._old_keys: list[tuple[bytes, int]] = []
        self._gis: list[tuple[int, int]] = []
        self.sequences = self._letters = self._longest = 0

    @property
    def size(self) -> int:
        return max(self._headers.tell(), self._residues.tell())

    def add(self, batch: SequenceBatch) -> None:
        headers = self._encoded_headers(batch.titles.strings())
        self._header_ends.append(np.cumsum(list(map(len, headers))) + self._headers.tell())
        self._headers.write(b"".join(headers))
        data, tables, ends = _packed_proteins(batch) if self._alphabet is PROTEIN else _packed_bases(batch)
        self._tables.append(tables + self._residues.tell())
        self._ends.append(ends + self._residues.tell())
        self._residues.write(data.data)
        if self.size > LARGEST_FILE:
            raise DataError(f"a volume of a BLAST database cannot be larger than {LARGEST_FILE:,} bytes")
        self.sequences += len(batch)
        self._build.sequences += len(batch)
        self._letters += len(batch.letters)
        self._longest = max(self._longest, int(np.diff(batch.offsets).max()))

    def _encoded_headers(self, titles: list[str]) -> list[bytes]:
        build = self._build
        merged = [_deflines_of(title, build.options.parse_seqids) for title in titles]
        taxids = build.options.taxids_of(texts_of([line.partition(" ")[0] for lines in merged for line in lines]))
        owners = np.arange(len(merged)).repeat(list(map(len, merged)))
        distinct, starts = distinct_taxids(taxids, owners, len(merged))
        build.taxids.append(distinct)
        build.taxid_counts.append(np.diff(starts))
        each_taxid = iter(taxids.tolist())
        return [self._header(lines, each_taxid, number) for number, lines in enumerate(merged, self.sequences)]

    def _header(self, lines: list[str], taxids: Iterator[int], number: int) -> bytes:
        if not self._build.options.parse_seqids:
            return encode([_defline(lines[0], [ordinal_id(number)], next(taxids))])
        deflines = []
        all_ids = []
        for line in lines:
            word, _, description = line.partition(" ")
            ids = parse_id(word.encode(), self._alphabet)
            deflines.append(_defline(description, [seq_id.value for seq_id in ids], next(taxids)))
            all_ids += ids
        self._build.note_ids(all_ids)
        self._gis += [(seq_id.gi, number) for seq_id in all_ids if 0 < seq_id.gi < 1 << 32]
        if self._build.options.version == 4:
            self._old_keys += [(key, number) for key in {key.lower() for each in all_ids for key in each.old_keys}]
        return encode(deflines)

    def finish(self, number: int) -> None:
        """`number` is its own among the database's volumes."""
        build = self._build
        index = struct.pack(">2I", build.options.version, self._alphabet is PROTEIN)
        if build.options.version == 5:
            lookup_name = file_of(build.stem, self._alphabet, "db").name
            index += struct.pack(">I", number) + _counted(build.title) + _counted(lookup_name)
        else:
            index += _counted(build.title)
        now = time.localtime()
        date = time.strftime(f"%b {now.tm_mday}, %Y  {(now.tm_hour - 1) % 12 + 1}:%M %p", now)
        index += _counted(date + "\0" * (-(len(index) + 4 + len(date)) % 8))  # so that the tables are aligned
        index += struct.pack(">I", self.sequences) + struct.pack("<Q", self._letters) + struct.pack(">I", self._longest)
        tables = self._header_ends + self._ends
        if self._alphabet is DNA:
            tables += [*self._tables, self._ends[-1][-1:]]
        contents = {"in": index + np.concatenate(tables).astype(">u4").tobytes()}
        if self._old_keys:
            contents["si"], contents["sd"] = string_lookup(self._old_keys)
        if self._gis:
            contents["ni"], contents["nd"] = number_lookup(self._gis)
        for ending, content in contents.items():
            file_of(self._stem, self._alphabet, ending).write_bytes(content)


def _deflines_of(title: str, parse_seqids: bool) -> list[str]:
    """BLAST+ complains of any string that is not printable ASCII.

    As in makeblastdb, a tab becomes three spaces and a byte beyond ASCII "#". Ctrl-A parts only parsed deflines.
    """
    if title.isascii() and title.isprintable():
        return [title]
    title = re.sub(rb"[\x80-\xff]", b"#", title.encode()).decode()
    lines = title.replace("\t", "   ").split("\x01") if parse_seqids else [title.replace("\t", "   ")]
    return list(filter(None, (_CONTROL.sub(" ", line).strip() for line in lines))) or ["untitled"]


def _defline(title: str, ids: list[Choice], taxid: int) -> Value:
    return {TITLE: title.encode(), SEQ_IDS: list(ids), TAXID: taxid}


def _counted(text: str) -> bytes:
    return struct.pack(">I", len(os.fsencode(text))) + os.fsencode(text)


def _packed_proteins(batch: SequenceBatch) -> tuple[U8, I64, I64]:
    ends = batch.offsets[1:] + np.arange(1, len(batch) + 1)
    return np.insert(TO_AMINO[batch.letters], batch.offsets[1:], 0), ends, ends


def _packed_bases(batch: SequenceBatch) -> tuple[U8, I64, I64]:
    ambiguous = int(np.count_nonzero(batch.letters >= DNA.standard))
    data = np.zeros(len(batch.letters) // 4 + 5 * len(batch) + 8 * ambiguous, np.uint8)
    tables, ends = np.empty((2, len(batch)), np.int64)
    pack_bases(batch.letters, batch.offsets, data, tables, ends)
    return data[: ends[-1]], tables, ends
