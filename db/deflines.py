"""What a database says of some sequences besides their letters: the ids, title and taxids of each defline.

A sequence of a BLAST database has several deflines if identical ones were merged, as in nr. Any other has one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.arrays import I64, U8, Array, Records, record
from ..core.jit.buffers import Buffer
from ..core.jit.kernel import inline, kernel
from ..core.texts import Texts, starts_of
from .taxonomy.accessions import is_digit, lines_at, taxid_in

DECODED_AT_ONCE = 1 << 16  # sequences, where all of a volume are read
SPACE, EQUALS = b" ="
TAXID_TAGS = np.array([int.from_bytes(b" OX="), int.from_bytes(b" TaxID=")])  # of UniProt and of UniRef

# Positions are in the text of all deflines. A header is an accession, a space and a title. If ids were not parsed, the
# title is the whole header, the accession is its first word, and the ranges of ids are empty.
DEFLINE = record(
    "sequence",  # its rank among those that were asked for
    "ids_start",  # all its ids, in FASTA form
    "ids_end",  # up to `start`: its GI and best id
    "seqid_start",  # the same without any "lcl|", which is BLAST's sseqid
    "best_start",  # up to `start`: the best id alone
    "start",  # of the header
    "accession_end",
    "column_start",  # the accession as BLAST's tables print it: pir||X is X, and a title loses a final mark
    "version_start",  # in that, or else its end
    "column_end",
    "title_start",
    "end",
    "gi",
    "memberships",  # bits, for an alias's MEMB_BIT
    "taxid_start",  # its own taxid is the first; those of a multi-species protein follow
    "taxid_end",
)


class DeflineBuffers(NamedTuple):
    """Where volumes write. A volume ends each sequence by appending the number of deflines to `ends`."""

    text: Buffer
    lines: Buffer
    taxids: Buffer
    ends: Buffer

    def take(self) -> "Deflines":
        return Deflines(self.text.take(), self.lines.take(), self.taxids.take(), np.append(0, self.ends.take()))


def defline_buffers() -> DeflineBuffers:
    return DeflineBuffers(Buffer(np.uint8), Buffer(DEFLINE), Buffer(np.int64), Buffer(np.int64))


class Deflines(NamedTuple):
    """Sequence s has lines[starts[s] : starts[s + 1]], and at least one."""

    text: U8
    lines: Records
    taxids: I64
    starts: I64

    @property
    def firsts(self) -> Records:
        return self.lines.take(self.starts[:-1])

    @property
    def naming(self) -> Records:
        """For each sequence, the line whose ids BLAST+'s reports give: the first with a GI, or else the first."""
        chosen = self.starts[:-1].copy()
        with_gi = np.flatnonzero(self.lines["gi"])
        owners = self.lines["sequence"][with_gi]
        is_first = np.diff(owners, prepend=-1) > 0
        chosen[owners[is_first]] = with_gi[is_first]
        return self.lines.take(chosen)

    def texts(self, lines: Records, start: str, end: str) -> Texts:
        """For each of these lines, its text between the two fields."""
        return lines_at(self.text, lines[start], lines[end])

    def taxids_by_line(self) -> tuple[I64, I64]:
        """The taxids of all lines, side by side, and the line of each."""
        counts = self.lines["taxid_end"] - self.lines["taxid_start"]
        owners = np.arange(len(counts)).repeat(counts)
        shifts = self.lines["taxid_start"] - starts_of([counts])[:-1]
        return self.taxids[np.arange(len(owners)) + shifts[owners]], owners

    def taxids_by_sequence(self) -> tuple[I64, I64]:
        """Each sequence's distinct taxids, ascending; and where each sequence's begin, and the last end."""
        taxids, lines = self.taxids_by_line()
        return distinct_taxids(taxids, self.lines["sequence"][lines], len(self.starts) - 1)

    def any_by_sequence(self, passes: Array) -> Array:
        """From a truth value for each line."""
        return np.bincount(self.lines["sequence"][passes], minlength=len(self.starts) - 1) > 0

    def only(self, passes: Array) -> "Deflines":
        """The lines that are marked true. A sequence with none keeps them all."""
        lines = self.lines[passes | ~self.any_by_sequence(passes)[self.lines["sequence"]]]
        return self._replace(lines=lines, starts=lines["sequence"].searchsorted(np.arange(len(self.starts))))


def distinct_taxids(taxids: I64, owners: I64, count: int) -> tuple[I64, I64]:
    """Those of each of so many owners, ascending; and where each owner's begin, and the last end."""
    pairs = np.sort(owners << 32 | taxids & 0xFFFFFFFF)
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    return pairs & 0xFFFFFFFF, (pairs >> 32).searchsorted(np.arange(count + 1))


def taxids_in_chunks(numbers: range, add_deflines: Callable[[I64, DeflineBuffers], None]) -> tuple[I64, I64]:
    """As `Deflines.taxids_by_sequence`, for many sequences."""
    taxids = []
    counts = []
    for first in numbers[::DECODED_AT_ONCE]:
        out = defline_buffers()
        add_deflines(np.arange(first, min(first + DECODED_AT_ONCE, numbers.stop)), out)
        own, starts = out.take().taxids_by_sequence()
        taxids.append(own)
        counts.append(np.diff(starts))
    return np.concatenate([np.empty(0, np.int64), *taxids]), starts_of(counts)


class TaxonFilter:
    """Which taxids a search may use."""

    def __init__(self, included: I64 | None, excluded: I64 | None = None) -> None:
        """None includes all, or excludes none."""
        given = [taxids for taxids in (included, excluded) if taxids is not None]
        # A flag for each taxid, and a last one for all that are higher. Each says that it differs from that last.
        self._is_listed = np.zeros(2 + max(int(taxids.max(initial=0)) for taxids in given), bool)
        self._others_pass = included is None
        if included is not None:
            self._is_listed[included] = True
        if excluded is not None:
            self._is_listed[excluded] = self._others_pass

    def passes(self, taxids: Array) -> Array:
        passing: Array = self._is_listed.take(taxids, mode="clip") != self._others_pass
        return passing

    def sequences(self, taxids: Array, starts: I64) -> Array:
        """Whether any of each one's passes. Each has at least one."""
        passing = self.passes(taxids)
        return passing if len(taxids) == len(starts) - 1 else np.logical_or.reduceat(passing, starts[:-1])

    def lines(self, deflines: Deflines) -> Array:
        taxids, lines = deflines.taxids_by_line()
        return np.bincount(lines[self.passes(taxids)], minlength=len(deflines.lines)) > 0


@inline
def first_word_end(text: U8, start: int, end: int) -> int:
    while start < end and text[start] > SPACE:
        start += 1
    return start


@kernel
def add_titles(titles: Texts, taxids: Array, taxid_starts: I64, numbers: I64, out: DeflineBuffers) -> None:
    """A defline for each of these titles. Without stored taxids, a title may name its own."""
    for k in range(len(numbers)):
        number = numbers[k]
        title = titles.text[titles.starts[number] : titles.starts[number + 1] - 1]
        line = out.lines.append_record()
        line.sequence = len(out.ends)
        line.ids_start = line.ids_end = line.seqid_start = line.best_start = len(out.text)
        line.start = line.column_start = line.title_start = len(out.text)
        line.accession_end = line.version_start = line.column_end = line.start + first_word_end(title, 0, len(title))
        line.end = line.start + len(title)
        out.text.extend(title)
        line.taxid_start = len(out.taxids)
        if len(taxid_starts):
            for at in range(taxid_starts[number], taxid_starts[number + 1]):
                out.taxids.append(taxids[at])
        else:
            out.taxids.append(_taxid_of_title(title))
        line.taxid_end = len(out.taxids)
        out.ends.append(len(out.lines))


@inline
def _taxid_of_title(title: U8) -> int:
    recent = 0  # the last eight bytes
    for at in range(len(title)):
        recent = recent << 8 | title[at]
        if title[at] == EQUALS and (recent & 0xFFFFFFFF == TAXID_TAGS[0] or recent & (1 << 56) - 1 == TAXID_TAGS[1]):
            end = at + 1
            while end < len(title) and is_digit(title[end]):
                end += 1
            return max(taxid_in(title[at + 1 : end]), 0)
    return 0
