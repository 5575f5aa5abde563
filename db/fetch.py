"""Finding records and ranges by name, and writing them as FASTA."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..core.alphabet import DNA, reverse_complement
from ..core.errors import DataError, UsageError
from .database import Database
from .record import SequenceRecord
from .volume import Volume

RANGE = re.compile(r"(.+):(\d[\d,]{0,24})-(\d[\d,]{0,24})?")
# These two keep memory at a few megabytes, whatever the size of a record or a database.
LETTERS_AT_ONCE = 1 << 22
IDS_AT_ONCE = 1 << 16
NAMED = 5  # missing ids in a message
LOWER_CASE_BIT = 0x20  # in ASCII


def fetch(database: Database, names: Sequence[str]) -> Iterator[SequenceRecord]:
    """Each name is an id or ID:START-END. A fault in any is raised before the first record comes."""
    found = dict(zip(names, database.find_each(names), strict=True))
    ranges = {name: parts for name in names if not found[name] and (parts := RANGE.fullmatch(name))}
    ids = {name: ranges[name][1] if name in ranges else name for name in names}
    ranged = [ids[name] for name in ranges]
    found |= dict(zip(ranged, database.find_each(ranged), strict=True))
    found |= _find_by_field(database, {name for name in ids.values() if not found[name]})
    if missing := list(dict.fromkeys(name for name in ids.values() if not found[name])):
        more = f" and {len(missing) - NAMED:,} more" if len(missing) > NAMED else ""
        raise DataError(f"the database has no sequence called {', '.join(missing[:NAMED])}{more}")
    wanted = [
        (ordinal, _limits(database, ordinal, ranges[name]) if name in ranges else None)
        for name in names
        for ordinal in found[ids[name]]
    ]
    return (
        cut(database.record(ordinal), *limits) if limits else database.record(ordinal) for ordinal, limits in wanted
    )


def _find_by_field(database: Database, names: set[str]) -> dict[str, list[int]]:
    """P12345 and ALBU_HUMAN both name sp|P12345|ALBU_HUMAN, and NC_000913 names NC_000913.3. This reads every id."""
    found: dict[str, list[int]] = {}
    unsearched = [volume for volume in database.volumes if names and not volume.finds_ids]
    for ordinal, whole in every_id(database, unsearched):
        fields = whole.split("|")[1:] or [whole]
        for name in names.intersection(fields + [field.rpartition(".")[0] for field in fields]):
            found.setdefault(name, []).append(ordinal)
    return found


def every_id(database: Database, volumes: Sequence[Volume]) -> Iterator[tuple[int, str]]:
    """The ordinal and id of each allowed sequence of these volumes."""
    for volume in volumes:
        ordinals = database.ordinals_in(volume)
        for some in np.split(ordinals, range(IDS_AT_ONCE, len(ordinals), IDS_AT_ONCE)):
            yield from zip(some.tolist(), volume.ids.take(some - volume.first).strings(), strict=True)


def _limits(database: Database, ordinal: int, parts: re.Match[str]) -> tuple[int, int]:
    length = int(database.lengths(np.array([ordinal]))[0])
    start, end = (int(number.replace(",", "")) for number in (parts[2], parts[3] or str(length)))
    if not 1 <= min(start, end) <= length or (start > end and not parts[3]):
        raise UsageError(f"{parts[0]}: the range must lie within 1-{length}")
    if start > end and database.alphabet is not DNA:
        raise UsageError(f"{parts[0]}: a protein has no reverse strand")
    return min(start, length), min(end, length)


def cut(record: SequenceRecord, start: int, end: int) -> SequenceRecord:
    """Both ends are included and count from 1. A start above the end gives the reverse strand."""
    low, high = min(start, end) - 1, max(start, end)
    letters = record.letters[low:high]
    lower_case = record.lower_case.clip(low, high) - low
    lower_case = lower_case[lower_case[:, 0] < lower_case[:, 1]]
    if start > end:
        letters = reverse_complement(letters)
        lower_case = len(letters) - lower_case[::-1, ::-1]
    title = record.title.replace(record.id, f"{record.id}:{start}-{end}", 1)
    return SequenceRecord(title, letters, record.alphabet, lower_case)


def fasta(record: SequenceRecord, width: int = 60) -> Iterator[bytes]:
    """A record's text in chunks. A width of 0 puts the letters on one line."""
    yield f">{record.title}\n".encode(errors="replace")
    step = width * (LETTERS_AT_ONCE // width + 1) if width else LETTERS_AT_ONCE
    edges = record.lower_case.ravel()
    for at in range(0, len(record), step):
        symbols = record.alphabet.symbols[record.letters[at : at + step]]
        if len(edges):
            runs = np.diff(edges.clip(at, at + len(symbols)), prepend=at, append=at + len(symbols))
            is_lower = np.arange(len(runs)) % 2 == 1  # the runs alternate, from upper case
            symbols[is_lower.repeat(runs)] |= LOWER_CASE_BIT
        text = symbols.tobytes()
        yield b"\n".join([*(text[k : k + width] for k in range(0, len(text), width)), b""]) if width else text
    if not width:
        yield b"\n"
