"""Tables of exact matches and tandem repeats. Positions count from 1, include the end, and ascend on either strand."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...core.arrays import I64, Records
from ...engine.common.whole_input import WholeInput
from .text.escaping import plain
from .text.strings import encode

ROWS_AT_A_TIME = 1 << 14

Columns = dict[str, list[Any]]


def match_table(
    matches: Records, first: WholeInput, second: WholeInput, header: bool, letters: bool
) -> Iterator[bytes]:
    def columns(rows: Records) -> Columns:
        starts, ends = rows["first"], rows["first"] + rows["length"]
        return {
            **places(first, starts, ends, "{}1"),
            **places(second, *second.forward(rows["second"], rows["second"] + rows["length"]), "{}2"),
            "strand": np.where(second.is_minus(rows["second"]), "-", "+").tolist(),
            "length": rows["length"].tolist(),
            **({"letters": _letters(first, starts, ends)} if letters else {}),
        }

    seconds = second.forward(matches["second"], matches["second"] + matches["length"])[0]
    return table(
        matches[np.lexsort((matches["length"], matches["second"], seconds, matches["first"]))], columns, header
    )


def run_table(runs: Records, sequences: WholeInput, header: bool, letters: bool) -> Iterator[bytes]:
    def columns(rows: Records) -> Columns:
        starts = rows["start"]
        ends = rows["end"]
        periods = rows["period"]
        return {
            **places(sequences, starts, ends, "{}"),
            "length": (ends - starts).tolist(),
            "period": periods.tolist(),
            "copies": [f"{copies:.1f}" for copies in ((ends - starts) / periods).tolist()],
            "unit": _letters(sequences, starts, starts + periods),
            **({"letters": _letters(sequences, starts, ends)} if letters else {}),
        }

    return table(runs, columns, header)


def table(rows: Records, columns: Callable[[Records], Columns], header: bool) -> Iterator[bytes]:
    names = list(columns(rows[:0]))
    if header:
        yield encode("\t".join(names) + "\n")
    line = "\t".join(["{}"] * len(names)) + "\n"
    for at in range(0, len(rows), ROWS_AT_A_TIME):
        yield encode("".join(map(line.format, *columns(rows[at : at + ROWS_AT_A_TIME]).values())))


def places(sequences: WholeInput, starts: I64, ends: I64, naming: str) -> Columns:
    numbers = sequences.number_at(starts)
    origins = sequences.starts[numbers]
    distinct, which = np.unique(numbers, return_inverse=True)
    ids = np.array(list(map(plain, sequences.ids(distinct).strings())), object)[which]
    columns = {"id": ids, "start": starts - origins + 1, "end": ends - origins}
    return {naming.format(name): column.tolist() for name, column in columns.items()}


def _letters(sequences: WholeInput, starts: I64, ends: I64) -> list[str]:
    return [sequences.alphabet.decode(sequences.residues[start:end]) for start, end in zip(starts, ends, strict=True)]
