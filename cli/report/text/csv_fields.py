"""Fields of CSV, quoted as in RFC 4180. An apostrophe goes before text that a spreadsheet would run as a formula."""

from ....core.arrays import U8
from ....core.jit.kernel import inline, kernel
from .strings import StringBuffer, Strings, bytes_of, end_string, string_at, written_by

QUOTE, APOSTROPHE, SPACE, SLASH, ZERO, NINE = b"\"' /09"
MINUS, PLUS, EQUALS, AT_SIGN = b"-+=@"


def csv_fields(strings: Strings, separator: str) -> Strings:
    # A spreadsheet may split at commas or at semicolons, and quotes hide only the file's own separator.
    other_separators = "".join(mark for mark in ",;" if mark != separator)
    return written_by(_write_fields, strings, bytes_of(separator), bytes_of(other_separators))


@kernel
def _write_fields(strings: Strings, separator: U8, other_separators: U8, out: StringBuffer) -> None:
    for number in range(len(strings.starts)):
        field = string_at(strings, number)
        is_quoted = _needs_quotes(field, separator)
        if is_quoted:
            out.text.append(QUOTE)
        may_start_cell = True
        for at in range(len(field)):
            if may_start_cell and _is_formula(field[at:]):
                out.text.append(APOSTROPHE)
            if field[at] == QUOTE:
                out.text.append(QUOTE)
            out.text.append(field[at])
            may_start_cell = False
            for k in range(len(other_separators)):
                may_start_cell |= field[at] == other_separators[k]
        if is_quoted:
            out.text.append(QUOTE)
        end_string(out)


@inline
def _needs_quotes(field: U8, separator: U8) -> bool:
    for at in range(len(field)):
        matched = 0
        while matched < min(len(separator), len(field) - at) and field[at + matched] == separator[matched]:
            matched += 1
        if matched == len(separator) or field[at] == QUOTE:
            return True
    return False


@inline
def _is_formula(cell: U8) -> bool:
    for at in range(len(cell)):
        if cell[at] not in (SPACE, QUOTE):
            return cell[at] in (MINUS, PLUS, EQUALS, AT_SIGN) and not _is_frame_pair(cell[at + 1 :])
    return False


@inline
def _is_frame_pair(rest: U8) -> bool:
    """What follows the first sign of -1/2 or -1/-2, which are harmless."""
    if len(rest) != 3 and not (len(rest) == 4 and rest[2] == MINUS):
        return False
    return bool(ZERO <= rest[0] <= NINE and rest[1] == SLASH and ZERO <= rest[len(rest) - 1] <= NINE)
