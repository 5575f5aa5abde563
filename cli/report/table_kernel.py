"""The kernel that writes a query's rows. A row is a list of steps, each a string or a number from the alignment."""

import numpy as np

from ...core.arrays import I64, U8, Records, record
from ...core.jit import vector as v
from ...core.jit.kernel import kernel
from ...engine.hits import ALIGNMENT
from .digits import put_decimal, put_scientific, scaled

# Strings are numbered: first those that all rows share, then one for each row, column by column.
SHARED_TEXT, ROW_TEXT, FIELD, FIRST, LAST, MISMATCHES, IDENTITY, POSITIVITY, EVALUE, BITS, SCORE = range(11)
STEP = record("kind", "argument", "then")  # then: a byte that follows, or 0
NOT_A_NUMBER = 0  # the shared string that stands for one
FIELDS = ALIGNMENT.names or ()
FIELD_COUNT = len(FIELDS)
SCORE_PLACES = 6


@kernel
def write_rows(steps: Records, alignments: Records, strings: U8, shared: int, starts: I64, out: U8) -> int:
    """Return the size written. Each string ends in a zero byte; `starts` is scratch, one more than there are strings.

    FIRST and LAST name the field where a start, an end and a frame follow one another.
    """
    starts[0] = found = 0
    for place in range(len(strings)):
        starts[found + 1] = place + 1
        found += strings[place] == 0
    fields, at = v.reinterpret(alignments, np.int64), 0
    for row in range(len(alignments)):
        alignment = alignments[row]
        for index in range(len(steps)):
            kind, argument = steps[index].kind, steps[index].argument
            field = row * FIELD_COUNT + argument
            string, number, places, value = -1, 0, 0, 0.0
            if kind <= ROW_TEXT:
                string = argument if kind == SHARED_TEXT else shared + argument * len(alignments) + row
            elif kind == FIELD:
                number = fields[field]
            elif kind <= LAST:
                number = fields[field] + 1 if (kind == FIRST) == (fields[field + 2] >= 0) else fields[field + 1]
            elif kind == MISMATCHES:
                number = alignment.length - alignment.identities - alignment.gaps
            elif kind <= POSITIVITY:
                places = 3 if kind == IDENTITY else 2
                number = scaled(fields[field] / max(alignment.length, 1) * 100.0, places)
            else:
                value = alignment.evalue if kind == EVALUE else alignment.bits if kind == BITS else alignment.score
                if not abs(value) < 1e190:
                    string = NOT_A_NUMBER
                elif kind == SCORE:
                    places = 0 if value == int(value) else SCORE_PLACES
                elif kind == BITS:
                    places = -3 if value > 99999 else 0 if value > 99.9 else 1
                    value = float(int(value)) if places == 0 else value
                elif value < 0.0009:
                    places = 1 if value < 1e-180 else -2
                else:
                    places = 3 if value < 0.1 else 2 if value < 1 else 1 if value < 10 else 0 if value < 1e15 else -2
                if places >= 0 and string < 0:
                    number = scaled(abs(value), places) * (-1 if value < 0 else 1)
                    while kind == SCORE and places and number % 10 == 0:
                        number, places = number // 10, places - 1
            if string >= 0:
                size = starts[string + 1] - 1 - starts[string]
                out[at : at + size] = strings[starts[string] : starts[string] + size]
                at += size
            elif places < 0:
                at = put_scientific(out, at, value, -places)
            else:
                at = put_decimal(out, at, number, places)
            out[at] = steps[index].then
            at += steps[index].then != 0
    return at
