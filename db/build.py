"""Building a database file. The sequences stream to it first; each index is then made from the mapped residues."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.alphabet import DNA, Alphabet
from ..core.arrays import I64, U32
from ..core.errors import DataError, UsageError
from ..core.limits import default_memory
from ..core.threads import Workers
from .atomic_file import atomic_file
from .container import Writer, is_database
from .index import PROTEIN_SEED, Seed, Words, check_seed, count_words, words_of
from .index_writer import LEAST_WORKSPACE, POSITION_BYTES, write_index
from .layout import MAX_VOLUME_LETTERS, TABLE_COPIES, VOLUME_LETTERS, VOLUME_TABLES, VolumeBuilder, split_volumes
from .sequence_batch import SequenceBatch
from .stored import StoredDatabase, VolumeEntry, index_sections
from .volume import pack_bases

if TYPE_CHECKING:
    from .taxid_writer import TaxonSources

DNA_WORD = 11  # blastn's word; the index also serves longer and shorter ones
SHORTEST_DNA_WORD = 4  # the shortest that a nucleotide search takes
MEGABYTE = 1 << 20
BASE_MEMORY = 160 * MEGABYTE  # the interpreter, its libraries and the reader
WORD_BYTES = 9  # for each possible word: its offset, its cursor and a flag
CAP_WORD_BYTES = 5  # more under a cap: its count in all volumes and a flag
DEFAULT_CHUNK_POSITIONS = 1 << 26  # held at a time when there is no budget: 256 MB, or four chunks for a full volume
PACKING_CHUNK = 1 << 24  # bases packed at a time, so that a chromosome needs no copy
HIGHEST_CAP = (1 << 30) - 1  # so that a capped total plus one volume's count fits 32 bits


@dataclass(frozen=True)
class BuildOptions:
    title: str = ""
    patterns: Sequence[str] | None = None  # None for the molecule's default, empty for no index
    stride: int = 1
    cap: int = 0
    volume_letters: int = VOLUME_LETTERS
    memory: int | None = None
    threads: int | None = None
    taxa: "TaxonSources | None" = None

    def seeds(self, alphabet: Alphabet, letters: int) -> list[Seed]:
        """A small nucleotide database gets a shorter word, so that its table of words does not dwarf it."""
        longest_useful = (letters.bit_length() - 1) // 2  # there are 4**k words of k bases
        default = "1" * min(DNA_WORD, max(SHORTEST_DNA_WORD, longest_useful)) if alphabet is DNA else PROTEIN_SEED
        patterns = [default] if self.patterns is None else dict.fromkeys(self.patterns)
        return [Seed(pattern, self.stride, self.cap) for pattern in patterns]

    def workspace_bytes(self, alphabet: Alphabet) -> int | None:
        """Check the options, and give the bytes that the budget leaves for titles or for positions."""
        seeds = self.seeds(alphabet, 4**DNA_WORD)
        for seed in seeds:
            check_seed(seed, alphabet)
        if not seeds and (self.stride > 1 or self.cap):
            raise UsageError("a stride or a cap needs an index")
        if not 0 < self.volume_letters <= MAX_VOLUME_LETTERS:
            raise UsageError(f"a volume holds from 1 to {MAX_VOLUME_LETTERS:,} letters")
        words = max((alphabet.standard**seed.weight for seed in seeds), default=0)
        fixed = BASE_MEMORY + words * (WORD_BYTES + CAP_WORD_BYTES if self.cap else WORD_BYTES)
        if self.memory is None:
            allowed = default_memory()
            return int(max(allowed - fixed, LEAST_WORKSPACE)) if allowed else None
        if self.memory < fixed + LEAST_WORKSPACE:
            megabytes = math.ceil((fixed + LEAST_WORKSPACE) / MEGABYTE)
            raise UsageError(f"this build needs a memory budget of at least {megabytes}M")
        return int(self.memory - fixed)


def build_database(
    batches: Iterable[SequenceBatch],
    alphabet: Alphabet,
    path: str,
    options: BuildOptions,
    indexed: Callable[[float], None] = lambda _: None,
    files: Sequence[tuple[str, int]] = (),
) -> StoredDatabase:
    """Write a database, or leave what is at `path` as it was. `indexed` hears what share of the indexing is done.

    `files` is the reader's list of its inputs, which it fills as the batches are taken.
    """
    workspace_bytes = options.workspace_bytes(alphabet)
    if os.path.exists(path) and not is_database(path) and (not os.path.isfile(path) or os.path.getsize(path)):
        raise DataError(f"{path} exists and is not a salign database; remove it or choose another name")
    with atomic_file(path) as file, Workers(options.threads) as workers:
        writer = Writer(file)
        entries = write_volumes(writer, batches, alphabet, options.volume_letters, workspace_bytes)
        if not entries:
            raise DataError("the input holds no sequences")
        taxonomy = options.taxa.write(writer, entries, workspace_bytes) if options.taxa else {}
        seeds = options.seeds(alphabet, sum(entry.letters for entry in entries))
        most_positions = workspace_bytes // POSITION_BYTES if workspace_bytes else DEFAULT_CHUNK_POSITIONS
        for number, seed in enumerate(seeds):
            indexer = _Indexer(writer, alphabet, seed, most_positions, workers)
            for share in indexer.write(entries, number):
                indexed((number + share) / len(seeds))
        optional = {name: value for name, value in {"taxonomy": taxonomy, "files": files}.items() if value}
        writer.finish(_header(alphabet, options.title, seeds, entries) | optional)
    stored = StoredDatabase(path)
    stored.remember_sound()
    return stored


def write_volumes(
    writer: Writer, batches: Iterable[SequenceBatch], alphabet: Alphabet, letters: int, workspace_bytes: int | None
) -> list[VolumeEntry]:
    table_bytes = min(VOLUME_TABLES, workspace_bytes // TABLE_COPIES) if workspace_bytes else VOLUME_TABLES
    volumes = split_volumes(batches, letters, table_bytes)
    return [_write_sequences(writer, volume, alphabet) for volume in volumes]


def _write_sequences(writer: Writer, batches: Iterable[SequenceBatch], alphabet: Alphabet) -> VolumeEntry:
    builder = VolumeBuilder()
    sections = {"residues": writer.section(builder.residues(batches))}
    if alphabet is DNA:
        residues = writer.read_back(sections["residues"])
        chunk_starts = range(0, len(residues), PACKING_CHUNK)
        sections["packed"] = writer.section(pack_bases(residues[at : at + PACKING_CHUNK]) for at in chunk_starts)
    sections |= {name: writer.section([table]) for name, table in builder.tables().items()}
    return VolumeEntry(builder.count, builder.letters, builder.longest, sections)


@dataclass
class _Indexer:
    """Writes one index for every volume."""

    writer: Writer
    alphabet: Alphabet
    seed: Seed
    most_positions: int
    workers: Workers

    def write(self, entries: Sequence[VolumeEntry], number: int) -> Iterator[float]:
        """Yields the share that is done."""
        common = self._too_common(entries)
        letters = np.cumsum([entry.letters for entry in entries])
        for entry, done in zip(entries, letters.tolist(), strict=True):
            extents = write_index(self.writer, self._words(entry), common, self.most_positions, self.workers)
            entry.sections.update(zip(index_sections(number), extents, strict=True))
            yield done / max(1, int(letters[-1]))

    def _words(self, entry: VolumeEntry) -> Words:
        residues, starts = (self.writer.read_back(entry.sections[name]) for name in ("residues", "starts"))
        keep_cut = self.alphabet is DNA and "0" not in self.seed.pattern
        return words_of(residues, self.seed, self.alphabet, starts.view(np.int64), keep_cut)

    def _too_common(self, entries: Sequence[VolumeEntry]) -> I64:
        """Counted over the whole database, so that the size of its volumes does not change what is found."""
        if not self.seed.cap:
            return np.empty(0, np.int64)
        limit = min(self.seed.cap, HIGHEST_CAP)
        totals: U32 = np.zeros(self.alphabet.standard**self.seed.weight + 1, np.uint32)
        for entry in entries:
            totals += count_words(self._words(entry), self.workers)
            np.minimum(totals, limit + 1, out=totals)
        return np.flatnonzero(totals > limit)


def _header(alphabet: Alphabet, title: str, seeds: Sequence[Seed], entries: Sequence[VolumeEntry]) -> dict[str, Any]:
    return {
        "molecule": alphabet.name,
        "title": title,
        "indexes": [seed._asdict() for seed in seeds],
        "volumes": [entry._asdict() for entry in entries],
    }
