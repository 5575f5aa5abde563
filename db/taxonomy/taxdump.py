"""NCBI's taxdump (nodes.dmp, names.dmp and merged.dmp), and the part of it that a database stores."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import I64, U8, Array, Records, record
from ...core.errors import DataError
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import kernel
from ...core.text import TextSource
from ...core.texts import Texts, is_space, join_texts, line_starts, texts_of
from .accessions import hash_of, lines_at, taxid_in
from .taxonomy import SUPERKINGDOMS, TAXONOMY_SECTIONS, Names, Taxonomy, occurrences
from .tree import UNKNOWN, Tree, positions_in

SCIENTIFIC, COMMON, BLAST_NAME, SYNONYM = range(4)
CLASSES = 4
CLASS_OF = {"scientific name": SCIENTIFIC, "genbank common name": COMMON, "blast name": BLAST_NAME}
CLASS_OF |= dict.fromkeys(["common name", "synonym", "equivalent name"], SYNONYM)

NEWLINE, BAR = b"\n|"
FIELDS = 4  # that are used, at the start of a line
_FIELD = record("start", "end", "taxid", "hash")


class Tables(NamedTuple):
    nodes: I64  # rows of taxid, parent's taxid, and index in `rank_words`
    rank_words: list[str]
    merged: I64  # rows of old and new taxid
    names: Texts
    name_keys: I64  # for each name, its taxid × CLASSES + its class; they ascend

    def of_taxa(self, taxids: I64) -> "Tables":
        """The taxids ascend."""
        named = np.flatnonzero(positions_in(taxids, self.name_keys // CLASSES) != UNKNOWN)
        nodes = self.nodes[positions_in(taxids, self.nodes[:, 0]) != UNKNOWN]
        merged = self.merged[positions_in(taxids, self.merged[:, 1]) != UNKNOWN]
        return Tables(nodes, self.rank_words, merged, self.names.take(named), self.name_keys[named])

    def joined(self, other: "Tables") -> "Tables":
        """Where both have a taxon, this one's holds."""
        other = other.of_taxa(np.setdiff1d(other.nodes[:, 0], self.nodes[:, 0]))
        keys = np.concatenate([self.name_keys, other.name_keys])
        order = keys.argsort(kind="stable")
        return Tables(
            np.concatenate([self.nodes, other.nodes + np.array([0, 0, len(self.rank_words)])]),
            self.rank_words + other.rank_words,
            np.concatenate([self.merged, other.merged]),
            join_texts([self.names, other.names]).take(order),
            keys[order],
        )

    def sections(self) -> dict[str, Array]:
        arrays = self.nodes.ravel(), texts_of(self.rank_words).text, self.merged.ravel(), self.names.text
        return dict(zip(TAXONOMY_SECTIONS, [*arrays, self.name_keys], strict=True))


def tables_of(sections: Mapping[str, Array]) -> Tables:
    """Raises ValueError if they do not fit together."""
    rank_words = Texts(sections["rank_words"], line_starts(sections["rank_words"])).strings()
    names = Texts(sections["names"], line_starts(sections["names"]))
    nodes = sections["nodes"].reshape(-1, 3)
    if names.size != len(sections["name_keys"]) or not ((nodes[:, 2] >= 0) & (nodes[:, 2] < len(rank_words))).all():
        raise ValueError
    return Tables(nodes, rank_words, sections["merged"].reshape(-1, 2), names, sections["name_keys"])


class Taxdump(Taxonomy):
    has_names = True

    def __init__(self, source: str, load: Callable[[], Tables]) -> None:
        super().__init__()
        self.source = source
        self._load = load

    @cached_property
    def tables(self) -> Tables:
        return self._load()

    @cached_property
    def tree(self) -> Tree:
        return Tree(self.source, self.tables.nodes, self.tables.rank_words, self.tables.merged)

    def _name(self, taxid: int, name_class: int) -> str:
        keys = self.tables.name_keys
        key = taxid * CLASSES + name_class
        at = int(keys.searchsorted(key))
        return self.tables.names.string(at) if at < len(keys) and keys[at] == key else ""

    def _name_or_number(self, taxid: int) -> str:
        return self._name(taxid, SCIENTIFIC) or str(taxid)

    def _look_up(self, taxid: int) -> Names:
        upwards = [each for each, _ in reversed(self.tree.lineage(taxid))]
        if not upwards:
            return Names()
        scientific = self._name(upwards[0], SCIENTIFIC)
        return Names(
            scientific,
            self._name(upwards[0], COMMON) or scientific,
            next(filter(None, (self._name(each, BLAST_NAME) for each in upwards)), ""),
            next(filter(None, map(SUPERKINGDOMS.get, upwards)), ""),
        )

    def _called(self, name: str) -> list[int]:
        """Scientific names go before all others."""
        names = self.tables.names
        starts = list(occurrences(b"\n" + names.text.tobytes(), b"\n%b\n" % name.encode(errors="replace")))
        keys = self.tables.name_keys[names.starts.searchsorted(starts)]
        scientific = keys[keys % CLASSES == SCIENTIFIC]
        return sorted(set(((scientific if len(scientific) else keys) // CLASSES).tolist()))


def joined_taxdumps(parts: Sequence[Taxdump]) -> Taxdump:
    def load() -> Tables:
        tables = parts[0].tables
        for part in parts[1:]:
            tables = tables.joined(part.tables)
        return tables

    return parts[0] if len(parts) == 1 else Taxdump(" and ".join(part.source for part in parts), load)


def open_taxdump(folder: str | os.PathLike[str]) -> Taxdump:
    nodes, names, merged = (os.path.join(folder, f"{name}.dmp") for name in ("nodes", "names", "merged"))
    for path in (nodes, names):
        if not os.path.isfile(path):
            raise DataError(f"there is no {path}; the taxonomy is the folder in which NCBI's taxdump was unpacked")
    return Taxdump(nodes, lambda: Tables(*_read_nodes(nodes), _read_merged(merged), *_read_names(names)))


def _read_nodes(path: str) -> tuple[I64, list[str]]:
    rank_numbers: dict[str, int] = {}
    parts = [np.empty((0, 3), np.int64)]
    for text, fields in _lines(path, taxids=2):
        words, which = _distinct_words(text, fields[:, 2])
        ranks = np.array([rank_numbers.setdefault(word, len(rank_numbers)) for word in words], np.int64)
        parts.append(np.column_stack([fields["taxid"][:, :2], ranks[which]]))
    if not rank_numbers:
        raise DataError(f"{path} lists no taxa")
    return np.concatenate(parts), list(rank_numbers)


def _read_merged(path: str) -> I64:
    parts = [fields["taxid"][:, :2] for _, fields in _lines(path, taxids=2)] if os.path.exists(path) else []
    return np.concatenate([np.empty((0, 2), np.int64), *parts])


def _read_names(path: str) -> tuple[Texts, I64]:
    names = []
    key_parts = [np.empty(0, np.int64)]
    for text, fields in _lines(path, taxids=1):
        words, which = _distinct_words(text, fields[:, 3])
        classes = np.array([CLASS_OF.get(word, UNKNOWN) for word in words], np.int64)[which]
        kept = fields[classes != UNKNOWN]
        names.append(lines_at(text, kept["start"][:, 1], kept["end"][:, 1]))
        key_parts.append(kept["taxid"][:, 0] * CLASSES + classes[classes != UNKNOWN])
    keys = np.concatenate(key_parts)
    if not len(keys):
        raise DataError(f"{path} has no scientific names")
    order = keys.argsort(kind="stable")
    return join_texts(names).take(order), keys[order]


def _distinct_words(text: U8, fields: Records) -> tuple[list[str], I64]:
    """And which of them each field is."""
    _, firsts, which = np.unique(fields["hash"], return_index=True, return_inverse=True)
    return lines_at(text, fields["start"][firsts], fields["end"][firsts]).strings(), which


def _lines(path: str, taxids: int) -> Iterator[tuple[U8, Records]]:
    """Blocks of text, with a row of fields for each line that is not blank. So many fields must be taxids."""
    lines_before = 0
    for block in TextSource(path).blocks():
        text = np.frombuffer(block, np.uint8)
        found = Buffer(_FIELD)
        _split_lines(text, found)
        fields = found.take().reshape(-1, FIELDS)
        is_blank = (fields["start"] == fields["end"]).all(axis=1)
        if len(bad := np.flatnonzero((fields["taxid"][:, :taxids] < 0).any(axis=1) & ~is_blank)):
            raise DataError(f"{path}, line {lines_before + bad[0] + 1}: a taxid is missing; is it from a taxdump?")
        lines_before += len(fields)
        yield text, fields[~is_blank]


@kernel
def _split_lines(text: U8, fields: Buffer) -> None:
    at = 0
    while at < len(text):
        for _ in range(FIELDS):
            while text[at] != NEWLINE and is_space(text[at]):
                at += 1
            start = end = at
            while text[at] != NEWLINE and text[at] != BAR:
                at += 1
                if not is_space(text[at - 1]):
                    end = at
            field = fields.append_record()
            field.start, field.end = start, end
            field.taxid = taxid_in(text[start:end])
            field.hash = hash_of(text[start:end])
            if text[at] == BAR:
                at += 1
        while text[at] != NEWLINE:
            at += 1
        at += 1
