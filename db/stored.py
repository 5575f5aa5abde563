"""A database file: what its header says, and the checks that let kernels trust its arrays."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..core.alphabet import ALPHABETS, BOUNDARY, DNA, Alphabet
from ..core.arrays import Array
from ..core.cache import blake2b, read_cached, write_cached
from ..core.errors import UsageError
from ..core.texts import line_starts
from .container import Container, Extent, damaged
from .index import PADDING, Seed, SeedIndex, check_seed
from .sequence_set import BLOCK_BITS, MARGIN, RESIDUE_ALIGNMENT, SPACER
from .taxonomy.taxonomy import TAXONOMY_SECTIONS
from .volume import SECTIONS, TAXID_SECTIONS, TEXT_SECTIONS, Volume

if TYPE_CHECKING:
    from .taxonomy.taxdump import Tables

ALWAYS_CHECKED = 1 << 24  # bytes; a file this small is checked sooner than its check is remembered
CHUNK = 1 << 22  # elements compared at a time, so that a check needs little memory
LARGEST_COUNT = 1 << 62  # in a header; two of them add up within 64 bits


class VolumeEntry(NamedTuple):
    sequences: int
    letters: int
    longest: int
    sections: dict[str, Extent]


def index_sections(number: int) -> tuple[str, str]:
    return f"offsets.{number}", f"positions.{number}"


def _counts(*values: Any) -> list[int]:
    if not all(type(value) is int and 0 <= value < LARGEST_COUNT for value in values):
        raise ValueError
    return list(values)


class StoredDatabase:
    """Opening reads the header alone."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.file = Container(path)
        try:
            self._parse(self.file.header)
        except (KeyError, TypeError, ValueError, AttributeError, UsageError):
            raise damaged(path, "its header makes no sense") from None

    def _parse(self, header: Any) -> None:
        self.alphabet: Alphabet = ALPHABETS[header["molecule"]]
        self.title: str = header["title"].encode(errors="replace").decode()
        self.seeds = [Seed(each["pattern"], *_counts(each["stride"], each["cap"])) for each in header["indexes"]]
        self._types = SECTIONS | ({"packed": "u1"} if self.alphabet is DNA else {})
        for number, seed in enumerate(self.seeds):
            check_seed(seed, self.alphabet)
            self._types |= dict.fromkeys(index_sections(number), "<u4")
        self.entries = []
        for volume in header["volumes"]:
            sections = self._extents(volume["sections"], self._types_of(volume["sections"]))
            if not sections:
                raise ValueError
            sequences, letters, longest = _counts(volume["sequences"], volume["letters"], volume["longest"])
            self.entries.append(VolumeEntry(sequences, letters, longest, sections))
        if not self.entries:
            raise ValueError
        total = sum(entry.sequences for entry in self.entries)
        files = header.get("files", [(self.path, total)])
        self.input_files = [(name.encode(errors="replace").decode(), _counts(count)[0]) for name, count in files]
        if sum(count for _, count in self.input_files) != total:
            raise ValueError
        self.taxonomy_sections = self._extents(header.get("taxonomy", {}), TAXONOMY_SECTIONS)

    def _extents(self, listed: Any, types: Mapping[str, str]) -> dict[str, Extent]:
        """If any are listed, those with these types must be among them."""
        sections = {name: Extent(*_counts(*extent)) for name, extent in listed.items()}
        if not all(map(self.file.holds, sections.values())):
            raise ValueError
        if sections and any(sections[name].size % np.dtype(kind).itemsize for name, kind in types.items()):
            raise ValueError
        return sections

    def _types_of(self, names: Iterable[str]) -> dict[str, str]:
        """Of a volume that has sections with these names."""
        return self._types | (TAXID_SECTIONS if "taxids" in names else {})

    def taxonomy_tables(self) -> "Tables":
        from .taxonomy.taxdump import tables_of

        content = self.file.content
        try:
            return tables_of(
                {name: self.taxonomy_sections[name].within(content, kind) for name, kind in TAXONOMY_SECTIONS.items()}
            )
        except ValueError:
            raise damaged(self.path, "its taxonomy makes no sense") from None

    def volumes(self, first: int) -> Iterator[Volume]:
        """The whole file is checked first, unless this user has checked it before and it has not changed."""
        if self.file.status.st_size <= ALWAYS_CHECKED or read_cached(self._receipt_name()) != self._receipt():
            self.verify()
        for entry in self.entries:
            arrays = self._arrays(entry)
            indexes = []
            for number, seed in enumerate(self.seeds):
                offsets, positions = (arrays[name] for name in index_sections(number))
                indexes.append(SeedIndex(seed.pattern, offsets, positions, seed.stride, seed.cap))
            yield Volume(self.alphabet, first, arrays, indexes)
            first += entry.sequences

    def _arrays(self, entry: VolumeEntry) -> dict[str, Array]:
        types = self._types_of(entry.sections)
        return {name: entry.sections[name].within(self.file.content, kind) for name, kind in types.items()}

    def verify(self) -> None:
        for number, entry in enumerate(self.entries, 1):
            altered = (name for name, extent in entry.sections.items() if not self.file.checksum_agrees(extent))
            if name := next(altered, None):
                raise damaged(self.path, f"the section '{name}' of volume {number} was altered")
            if name := next(self._unsound_sections(entry), None):
                raise damaged(self.path, f"the section '{name}' of volume {number} makes no sense")
        if not all(map(self.file.checksum_agrees, self.taxonomy_sections.values())):
            raise damaged(self.path, "its taxonomy was altered")
        self.remember_sound()

    def remember_sound(self) -> None:
        if self.file.status.st_size > ALWAYS_CHECKED:
            write_cached(self._receipt_name(), self._receipt())

    def _receipt_name(self) -> str:
        return "checked_" + blake2b(os.fsencode(os.path.realpath(self.path)), digest_size=16).hexdigest()

    def _receipt(self) -> bytes:
        """No program can write to a file and keep its time of last status change."""
        status = self.file.status
        facts = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns, self.file.header_checksum)
        return repr(facts).encode()

    def _unsound_sections(self, entry: VolumeEntry) -> Iterator[str]:
        """What could lead a kernel astray though the checksums agree. Each test relies on those before it."""
        arrays = self._arrays(entry)
        residues = arrays["residues"]
        starts = arrays["starts"]
        blocks = arrays["blocks"]
        end = MARGIN + entry.letters + SPACER * entry.sequences
        if not entry.sequences or len(starts) != entry.sequences + 1 or not _ascends(starts, MARGIN, end):
            yield "starts"
        if np.diff(starts).min() < SPACER or np.diff(starts).max() != entry.longest + SPACER:
            yield "starts"
        if not end + MARGIN <= len(residues) < 1 << 32 or len(residues) % RESIDUE_ALIGNMENT:
            yield "residues"
        if not self._spaced(residues, starts):
            yield "residues"
        block_starts = np.arange(0, len(residues), 1 << BLOCK_BITS)
        if not np.array_equal(blocks, starts[1:-1].searchsorted(block_starts, "right")):
            yield "blocks"
        for name, starts_name in TEXT_SECTIONS.items():
            lines = arrays[starts_name]
            if len(lines) != len(starts) or not np.array_equal(lines, line_starts(arrays[name])):
                yield name
        hashed_numbers = arrays["id_hashes"].view("<u4")[::2]  # the low halves
        if len(hashed_numbers) != entry.sequences or hashed_numbers.max() >= entry.sequences:
            yield "id_hashes"
        masks = arrays["lower_case"]
        if len(masks) % 2 or not _ascends(np.concatenate([[MARGIN], masks, [end]]), MARGIN, end):
            yield "lower_case"
        if "taxids" in arrays:
            taxid_starts = arrays["taxid_starts"]
            if len(taxid_starts) != len(starts) or not _ascends(taxid_starts, 0, len(arrays["taxids"])):
                yield "taxid_starts"
            if not np.diff(taxid_starts).all() or arrays["taxids"].min() < 0:
                yield "taxids"
        if "packed" in arrays and 4 * len(arrays["packed"]) != len(residues):
            yield "packed"
        for number, seed in enumerate(self.seeds):
            offsets_name, positions_name = index_sections(number)
            offsets, positions = arrays[offsets_name], arrays[positions_name]
            listed = len(positions) - PADDING
            if len(offsets) != self.alphabet.standard**seed.weight + 1 or not _ascends(offsets, 0, listed):
                yield offsets_name
            if positions.max() >= end or positions[:listed].min(initial=MARGIN) < MARGIN:
                yield positions_name

    def _spaced(self, residues: Array, starts: Array) -> bool:
        """BOUNDARY is where it belongs, and all else is a letter."""
        spacers = [residues[starts[1:] - back] for back in range(1, SPACER + 1)]
        edges = [residues[:MARGIN], *spacers, residues[starts[-1] :]]
        parts = (residues[at : at + CHUNK] for at in range(0, len(residues), CHUNK))
        others = sum(int(np.count_nonzero(part >= len(self.alphabet.letters))) for part in parts)
        return others == sum(map(len, edges)) and all((edge == BOUNDARY).all() for edge in edges)


def _ascends(values: Array, first: int, last: int) -> bool:
    parts = (values[at : at + CHUNK + 1] for at in range(0, len(values), CHUNK))
    return (int(values[0]), int(values[-1])) == (first, last) and all((part[:-1] <= part[1:]).all() for part in parts)
