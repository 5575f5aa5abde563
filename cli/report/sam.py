"""SAM (Li et al. 2009, Bioinformatics 25:2078)."""

import re
import warnings

import numpy as np

from ...core.alphabet import COMPLEMENT, DNA
from ...core.arrays import F64, I64, U8, Array, Records
from ...core.errors import SalignWarning
from ...core.jit.buffers import temporary, temporary_buffer
from ...core.jit.kernel import kernel
from ...core.sorting import order_by_keys
from ...engine.common.results import Catalogue, Results
from ...engine.options import RANK_SCORE
from ..version import salign_version
from .base import Report
from .block import grouping, on_opposite_strands, query_ids
from .mapping import NO_QUALITY, Mappings, mappings_of
from .text.escaping import plain, plain_strings
from .text.strings import StringBuffer, Strings, either, encode, end_string, lines_of, string_at, strings_of, written_by
from .text.template import Part, fill, join, join_groups

PRIMARY, REVERSE, SECONDARY, SUPPLEMENTARY = 0, 16, 256, 2048
MOST_OVERLAP = 0.5  # of a supplementary alignment with better ones, on the query; minimap2's default mask level
LONGEST_NAME = 254
IS_UNPRINTABLE = np.array([not ord(" ") <= byte <= ord("~") for byte in range(256)], np.uint8)
IS_INTRON = (np.arange(256) == ord("N")).astype(np.uint8)
BASES = DNA.symbols
NO_LETTERS = ord("*")
HASH_FACTOR = 1_000_003  # a prime that mixes bytes well, and is small enough for the product to fit 64 bits
HASH_MASK = (1 << 43) - 1

MAPPED = "{name}\t{flag}\t{subject}\t{position}\t{quality}\t{cigar}\t*\t0\t0\t{letters}\t*\t{tags}\n"
UNMAPPED = "{name}\t4\t*\t0\t0\t*\t*\t0\t0\t{letters}\t*\n"


class Sam(Report):
    """SAM cannot hold amino acids, so only blastn gives letters."""

    accepted_words = ("SR", "SQ")  # what BLAST needs to write SAM this way
    holds_frameshifts = False

    def head(self) -> bytes:
        references = _reference_lines(self.run.subjects) if self.run.subjects else b""
        program = encode(f"@PG\tID:salign\tPN:salign\tVN:{salign_version()}\n")
        return b"@HD\tVN:1.6\tSO:unsorted\tGO:query\n" + references + program

    def query_parts(self, results: Results) -> Strings:
        queries = results.queries
        names = _read_names(results)
        mappings = mappings_of(results, self.run, self.run.subject_step)
        if not mappings.columns.all():
            mappings = mappings.take(np.flatnonzero(mappings.columns))
        by_query = grouping(mappings.rows["query"], len(queries))
        roles = _roles(mappings.rows, by_query.starts, results.extra.get(RANK_SCORE, mappings.rows["score"]))
        mapped = self._mapped(results, mappings, names, roles)

        without_hits = np.flatnonzero(by_query.sizes == 0)
        reads = Strings(queries.letters, queries.offsets[without_hits], queries.offsets[without_hits + 1])
        unmapped = fill(
            UNMAPPED, name=names.take(without_hits), letters=self._letters(reads, np.zeros(reads.size, bool))
        )
        return join(join_groups(mapped, by_query.starts), unmapped.spread(without_hits, len(queries)))

    def _mapped(self, results: Results, mappings: Mappings, names: Strings, roles: I64) -> Strings:
        rows = mappings.rows
        is_reversed = on_opposite_strands(rows)
        is_soft_clipped = (roles == PRIMARY) & (self.run.program == "blastn")
        read_starts = results.queries.offsets[rows["query"]]
        read_ends = results.queries.offsets[rows["query"] + 1]
        before = rows["query_start"]
        after = read_ends - read_starts - rows["query_end"]

        cigars = mappings.cigars
        if self.run.query_step == self.run.subject_step:
            clip = either(is_soft_clipped, "S", "H")
            left = np.where(is_reversed, after, before)
            right = np.where(is_reversed, before, after)
            cigars = join(join(left, clip).only(left > 0), cigars, join(right, clip).only(right > 0))
        shown = Strings(
            results.queries.letters,
            np.where(is_soft_clipped, read_starts, read_starts + before),
            np.where(is_soft_clipped, read_ends, read_ends - after),
        )
        tags = mappings.tags()
        if self.run.introns:  # transcript assemblers need the strand of the splice sites
            strands = either(rows["subject_frame"] < 0, "\tXS:A:-", "\tXS:A:+")
            tags = join(tags, strands.only(cigars.count_bytes(IS_INTRON) > 0))
        return fill(
            MAPPED,
            name=names.take(rows["query"]),
            flag=np.where(is_reversed, roles | REVERSE, roles),
            subject=plain_strings(lines_of(results.subjects.ids(rows["subject"]))),
            position=rows["subject_start"] + 1,
            quality=NO_QUALITY,
            cigar=cigars,
            letters=self._letters(shown, is_reversed),
            tags=tags,
        )

    def _letters(self, codes: Strings, is_reversed: Array) -> Part:
        return written_by(_write_bases, codes, is_reversed) if self.run.program == "blastn" else chr(NO_LETTERS)


@kernel
def _write_bases(codes: Strings, is_reversed: Array, out: StringBuffer) -> None:
    for number in range(len(is_reversed)):
        read = string_at(codes, number)
        text = out.text.grow(len(read))
        if not len(read):
            out.text.append(NO_LETTERS)
        elif is_reversed[number]:
            for at in range(len(read)):
                text[at] = BASES[COMPLEMENT[read[len(read) - 1 - at]]]
        else:
            for at in range(len(read)):
                text[at] = BASES[read[at]]
        end_string(out)


def _roles(rows: Records, row_starts: I64, scores: Array) -> I64:
    """A query's best row is primary. Another is supplementary if it places a new part of the query, else secondary."""
    roles = np.full(len(rows), PRIMARY)
    _assign_roles(rows, row_starts, -scores.astype(float), roles)
    return roles


@kernel
def _assign_roles(rows: Records, row_starts: I64, sort_keys: F64, roles: I64) -> None:
    order = temporary(np.int64, len(rows))
    placed = temporary_buffer(np.uint8)  # for each position of the query
    for query in range(len(row_starts) - 1):
        first, end = row_starts[query], row_starts[query + 1]
        if end - first < 2:
            continue
        placed.resize(0)
        order_by_keys(sort_keys[first:end], 1, order[: end - first])
        for rank in range(end - first):
            number = first + order[rank]
            row = rows[number]
            placed.grow(max(row.query_end - len(placed), 0))[:] = 0
            part: U8 = placed[row.query_start : row.query_end]
            overlap = 0
            for at in range(len(part)):
                overlap += part[at]
            if overlap <= MOST_OVERLAP * len(part):
                roles[number] = SUPPLEMENTARY if rank else PRIMARY
                part[:] = 1
            else:
                roles[number] = SECONDARY


def _read_names(results: Results) -> Strings:
    names = query_ids(results)
    is_doubtful = names.count_bytes(IS_UNPRINTABLE) > 0
    is_doubtful |= (names.lengths > LONGEST_NAME) | (names.text[names.starts] == ord("@"))
    doubtful = np.flatnonzero(is_doubtful)
    return names.replaced(doubtful, strings_of(map(_allowed_name, names.take(doubtful).decoded())))


def _allowed_name(name: str) -> str:
    allowed = re.sub("^@", "_", encode(plain(name))[:LONGEST_NAME].decode(errors="ignore"))
    if allowed != name:
        warnings.warn(f"SAM does not allow the name {name}; it is written as {allowed}", SalignWarning, stacklevel=1)
    return allowed


def _reference_lines(subjects: Catalogue) -> bytes:
    """SAM allows no empty reference, and no name twice: subjects that share one get a line with the greatest length."""
    numbers = subjects.ordinals()
    names = lines_of(subjects.ids(numbers))
    lengths = subjects.lengths(numbers).copy()
    first_with_name: dict[str, int] = {}
    suspects = _possible_repeats(names)
    for number, name in zip(suspects.tolist(), names.take(suspects).decoded(), strict=True):
        first = first_with_name.setdefault(name, number)
        if first != number:
            lengths[first] = max(lengths[first], lengths[number])
            lengths[number] = 0
    listed = np.flatnonzero(lengths)
    return join("@SQ\tSN:", plain_strings(names.take(listed)), "\tLN:", lengths[listed], "\n").text.tobytes()


def _possible_repeats(names: Strings) -> I64:
    """The numbers of the names that share their hash with another."""
    hashes = np.empty(names.size, np.int64)
    _hash_names(names, hashes)
    ascending = np.sort(hashes)
    return np.flatnonzero(np.isin(hashes, ascending[1:][ascending[1:] == ascending[:-1]]))


@kernel
def _hash_names(names: Strings, hashes: I64) -> None:
    for number in range(len(hashes)):
        name = string_at(names, number)
        value = 0
        for at in range(len(name)):
            value = (value ^ name[at]) * HASH_FACTOR & HASH_MASK
        hashes[number] = value
