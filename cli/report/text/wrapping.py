"""Titles fitted to the lines of BLAST's pairwise view. Widths count characters, not the bytes of UTF-8."""

from ....core.arrays import U8
from ....core.jit.kernel import inline, kernel
from .strings import StringBuffer, Strings, bytes_of, end_string, string_at, written_by

TITLE_WIDTH = 68
HEADING_WIDTH = 60
NEWLINE, SPACE, COMMA, HYPHEN = b"\n ,-"
ELLIPSIS = bytes_of("...")


def wrapped_titles(titles: Strings) -> Strings:
    """Break at the last space that fits, else after a comma, else after a hyphen."""
    return written_by(_wrap_titles, titles)


def wrapped_headings(titles: Strings) -> Strings:
    """Break after the first space at or beyond each multiple of the width."""
    return written_by(_wrap_headings, titles)


def fitted_titles(titles: Strings) -> Strings:
    """Padded or cut to the width."""
    return written_by(_fit_titles, titles)


@inline
def _continues_character(byte: int) -> bool:
    return byte & 0xC0 == 0x80


@kernel
def _first_characters(text: U8, most: int) -> tuple[int, int]:
    """Their size in bytes, and their number."""
    count = 0
    for at in range(len(text)):
        if not _continues_character(text[at]):
            if count == most:
                return at, count
            count += 1
    return len(text), count


@kernel
def _find_last(text: U8, byte: int) -> int:
    """-1 if there is none."""
    at = len(text) - 1
    while at >= 0 and text[at] != byte:
        at -= 1
    return at


@kernel
def _wrap_titles(titles: Strings, out: StringBuffer) -> None:
    for number in range(len(titles.starts)):
        rest = string_at(titles, number)
        while len(rest):
            cut = _line_end(rest)
            out.text.extend(rest[:cut])
            while cut < len(rest) and rest[cut] == SPACE:
                cut += 1
            rest = rest[cut:]
            if len(rest):
                out.text.append(NEWLINE)
        end_string(out)


@inline
def _line_end(text: U8) -> int:
    fitting, _ = _first_characters(text, TITLE_WIDTH)
    if fitting == len(text):
        return fitting
    cut = _find_last(text[: fitting + 1], SPACE)
    if cut <= 0:
        cut = _find_last(text[:fitting], COMMA) + 1
    if cut == 0:
        cut = _find_last(text[:fitting], HYPHEN) + 1
    return cut if cut else fitting


@kernel
def _wrap_headings(titles: Strings, out: StringBuffer) -> None:
    for number in range(len(titles.starts)):
        title = string_at(titles, number)
        characters = copied = 0
        break_after = HEADING_WIDTH
        for at in range(len(title)):
            if not _continues_character(title[at]):
                characters += 1
            if title[at] == SPACE and characters > break_after:
                out.text.extend(title[copied : at + 1])
                out.text.append(NEWLINE)
                copied = at + 1
                break_after = (characters + HEADING_WIDTH - 1) // HEADING_WIDTH * HEADING_WIDTH
        out.text.extend(title[copied:])
        end_string(out)


@kernel
def _fit_titles(titles: Strings, out: StringBuffer) -> None:
    for number in range(len(titles.starts)):
        title = string_at(titles, number)
        size, characters = _first_characters(title, TITLE_WIDTH)
        if size == len(title):
            out.text.extend(title)
            out.text.grow(TITLE_WIDTH - characters)[:] = SPACE
        else:
            size, _ = _first_characters(title, TITLE_WIDTH - len(ELLIPSIS))
            out.text.extend(title[:size])
            out.text.extend(ELLIPSIS)
        end_string(out)
