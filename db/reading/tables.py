"""Tables of names and sequences, as spreadsheets save them. The first lines show which columns are which."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...core.text import LONGEST_LINE, decode
from .log import InputLog, warn
from .typed import in_regular_groups, without_end_marks

SAMPLE_ROWS = 200
SPACES, LAST_SPACE = "spaces", "last space"
DELIMITERS = ("\t", ",", ";", "|", SPACES, LAST_SPACE)  # of two that fit as many rows, the earlier is chosen
MOST_NAME_WORDS = 4  # a longer name is a whole FASTA title, with the id as its first word
FEWEST_BASES = 6
LEAST_PLAIN = 0.6  # share of A, C, G, T, U and N in a degenerate primer
PEPTIDE_LETTERS = 7  # on average in a column with no heading; gene symbols are shorter
PROTEIN_LETTERS = 25  # no word is so long, so any letters in either case make a protein

_SEQUENCE_HEADING = r"(?i).*(seq|primer|oligo|peptide|probe|forward|reverse|fwd|protein).*"
_NAME_HEADING = r"(?i)(.*[\W_])?(name|id|accession|entry|label|identifier|header)s?([\W_].*)?"
_DESCRIPTION_HEADING = r"(?i)description|title|product|protein names?"
_AMINO_ACID = r"(?i)[EFJLOPQZ]"  # one would have the whole table judged to be protein
_MISSING = r"(?i)#?n/?a|nan|null|none|\W*"


class Layout(NamedTuple):
    delimiter: str
    is_dna: bool
    sequences: dict[int, str]  # for each column of them, what is added to the row's name
    name: int | None
    description: int | None
    heading: list[str]
    first_line: int  # of the data, from 1
    is_doubtful: bool  # nothing tells its peptides from words in capitals


class _Row(NamedTuple):
    line: int  # its last
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


def table_layout(head: bytes) -> Layout | None:
    """None if the text is no such table."""
    lines = decode(head).split("\n", 5 * SAMPLE_ROWS)[:-1]
    if _is_numbered_sequence(lines):
        return None
    layouts = []
    for delimiter in DELIMITERS:
        rows = [row for row in _rows(lines, delimiter) if any(row.cells)][:SAMPLE_ROWS]
        if found := _layout(rows, delimiter):
            layouts.append(found)
    return max(layouts, key=lambda found: found[0])[1] if layouts else None


def table_as_fasta(blocks: Iterator[bytes], layout: Layout, log: InputLog) -> Iterator[bytes]:
    log.expansion = 2 * len(layout.sequences)
    if layout.is_doubtful:
        warn(f"{log.name}: column {min(layout.sequences) + 1} is read as peptides; if it is, head it 'sequence'")
    last_line = 0  # of the blocks that have been taken

    def lines() -> Iterator[str]:
        nonlocal last_line
        for block in blocks:
            last_line += block.count(b"\n")
            yield from decode(block).split("\n")[:-1]

    fasta = []
    line = 0
    for row in _rows(lines(), layout.delimiter):
        fasta.append("\n" * log.expansion * (row.line - line - 1))
        line = row.line
        is_data = line >= layout.first_line and re.search(r"\w", "".join(row.cells)) and row.cells != layout.heading
        fasta += [_record(row, column, layout, log) if is_data else "\n\n" for column in layout.sequences]
        if line == last_line:
            yield "".join(fasta).encode()
            fasta = []


def _record(row: _Row, column: int, layout: Layout, log: InputLog) -> str:
    """Two lines. A name's spaces would cut its id short, so they become underscores."""
    words = row.cell(layout.name).removeprefix(">").split()
    in_name = len(words) if len(words) <= MOST_NAME_WORDS else 1
    name = "_".join(words[:in_name]) + layout.sequences[column] if words else ""
    about = " ".join(words[in_name:] + row.cell(layout.description).split())
    letters = " ".join(row.cell(column).split())
    if re.fullmatch(_MISSING, letters):
        if row.cells[0].startswith("#"):
            return "\n\n"
        letters = ""
    elif not _may_be_sequence(letters, layout.is_dna) or (layout.is_dna and re.search(_AMINO_ACID, letters)):
        if not row.cells[0].startswith("#"):
            log.bad_record(f"{log.name}, line {row.line}", name, f"{letters[:40]!r} is not a sequence")
        return "\n\n"
    return f">{name} {about}\n{letters}\n"


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[_Row]:
    """Comments are empty rows, except for a heading that begins with "#"."""
    if delimiter in (SPACES, LAST_SPACE):
        for number, line in enumerate(lines, 1):
            line = re.sub(r"(?<=\b[A-Z]{3}) (?=[A-Z]{1,3}\b)", "", _unmarked(line))  # joins codons
            cells = line.split() if delimiter == SPACES else line.strip().rsplit(None, 1)
            yield _Row(number, [cell.rstrip(":") for cell in cells])
        return
    csv.field_size_limit(LONGEST_LINE)
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        yield _Row(reader.line_num, [cell.strip() for cell in cells])


def _unmarked(line: str) -> str:
    """Spaces within 5' - ACGT - 3' part no columns."""
    return re.sub(r"(?<=5['’′])[ –-]+|[ –-]+(?=3['’′])", "-", line)


def _layout(rows: list[_Row], delimiter: str) -> tuple[int, Layout] | None:
    """With the number of rows that it fits."""
    wide = [row for row in rows if len(row.cells) > 1]
    if delimiter in (SPACES, LAST_SPACE):
        wide = [row for row in wide if not _is_spaced_sequence(row.cells)]
    columns = range(max((len(row.cells) for row in wide), default=0))
    for is_dna in (True, False):
        fits = _is_dna if is_dna else _is_protein
        fitting = {column: [row for row in wide if fits(row.cell(column))] for column in columns}
        chosen = [column for column in columns if _holds_sequences(rows, column, fitting[column], is_dna)]
        if chosen and not is_dna:  # any word in capitals may be a peptide
            chosen = [max(chosen, key=lambda column: sum(len(row.cell(column)) for row in fitting[column]))]
        if chosen:
            return len(fitting[chosen[0]]), _with_headings(rows, chosen, delimiter, is_dna)
    return None


def _holds_sequences(rows: list[_Row], column: int, fitting: list[_Row], is_dna: bool) -> bool:
    if not fitting:
        return False
    below = [row for row in rows if row.line >= fitting[0].line and not re.fullmatch(_MISSING, row.cell(column))]
    if 2 * len(fitting) < len(below) or 3 * len(fitting) < sum(row.line >= fitting[0].line for row in rows):
        return False
    if is_dna or any(_is_heading(row.cell(column)) for row in rows if row.line < fitting[0].line):
        return True
    peptides = {row.cell(column) for row in fitting}  # a column of labels such as TREATED repeats itself
    letters = sum(map(len, peptides))
    return letters >= PEPTIDE_LETTERS * len(fitting)


def _with_headings(rows: list[_Row], chosen: list[int], delimiter: str, is_dna: bool) -> Layout:
    first = next(at for at, row in enumerate(rows) if any(_may_be_sequence(row.cell(c), is_dna) for c in chosen))
    headed = [at for at in range(first) if all(rows[at].cell(column) for column in chosen)]
    named = [at for at in headed if any(_is_heading(rows[at].cell(column)) for column in chosen)]
    heading = rows[named[-1]] if named else rows[headed[-1]] if headed else _Row(0, [])
    data = rows[first:]
    others = [column for column in range(len(data[0].cells)) if column not in chosen]
    others = [column for column in others if any(row.cell(column) for row in data)]

    def unfitness_as_name(column: int) -> tuple[bool, ...]:
        is_numeric = all(re.fullmatch(r"[\d.,]*", row.cell(column)) for row in data)
        return not re.fullmatch(_NAME_HEADING, heading.cell(column)), is_numeric

    name = min(others, key=unfitness_as_name, default=None)
    described = [column for column in others if re.fullmatch(_DESCRIPTION_HEADING, heading.cell(column))]
    description = next((column for column in described if column != name), None)
    endings = {column: _ending(heading.cell(column), number) for number, column in enumerate(chosen, 1)}
    sequences = endings if len(chosen) > 1 else {chosen[0]: ""}
    first_line = heading.line + 1 if named else data[0].line
    is_doubtful = not (is_dna or named) and all(len(row.cell(chosen[0])) < PROTEIN_LETTERS for row in data)
    return Layout(delimiter, is_dna, sequences, name, description, heading.cells, first_line, is_doubtful)


def _ending(heading: str, number: int) -> str:
    """It tells a row's forward primer from its reverse."""
    return "_" + ("_".join(re.findall(r"\w+", re.sub(r"\(.*", "", heading))) or str(number))


def _letters(cell: str) -> str:
    return re.sub(r"[\s.-]", "", without_end_marks(cell.encode()).decode(errors="replace"))


def _is_heading(cell: str) -> bool:
    """Peptides may hold the letters SEQ too."""
    is_word = not cell.isupper() or re.search(r"SEQUENCE|PEPTIDE|PR[IO]|OLIGO|FORWARD|REVERSE|^SEQ$|^FWD$", cell)
    return bool(is_word and re.fullmatch(_SEQUENCE_HEADING, cell) and not re.search(r"[A-Za-z]{20}", cell))


def _is_dna(cell: str) -> bool:
    letters = _letters(cell).upper()
    is_iupac = len(letters) >= FEWEST_BASES and re.fullmatch(r"[ACGTUNRYSWKMBDHVI]+", letters)
    return bool(is_iupac) and _plain_share(letters) >= LEAST_PLAIN and (cell.isupper() or _has_no_words(cell))


def _has_no_words(cell: str) -> bool:
    """Canada and "standard" are in IUPAC codes too."""
    return _plain_share(re.sub("[nN]", "?", _letters(cell))) >= LEAST_PLAIN and not cell.istitle()


def _is_protein(cell: str) -> bool:
    pattern = rf"[AC-IK-NP-TV-Y]{{4,}}\*?|[A-Za-z*]{{{PROTEIN_LETTERS},}}"
    return bool(re.fullmatch(pattern, _letters(cell))) and in_regular_groups(cell.encode()) and not _is_heading(cell)


def _may_be_sequence(cell: str, is_dna: bool) -> bool:
    """Perhaps with a slip, which the FASTA parser then names."""
    letters = re.sub(r"[^A-Za-z]", "", cell)
    if not letters or cell.startswith((">", ";", "#")) or _is_heading(cell):
        return False
    if is_dna:
        return _plain_share(letters) >= LEAST_PLAIN or bool(re.fullmatch(r"[ACGTUNRYSWKMBDHVI]{10,}", letters))
    return in_regular_groups(cell.encode()) and (letters.isupper() or len(letters) >= PROTEIN_LETTERS)


def _plain_share(letters: str) -> float:
    return sum(map(letters.upper().count, "ACGTUN")) / max(len(letters), 1)


def _is_spaced_sequence(words: list[str]) -> bool:
    """Whether the first word, far from being a name, begins the same sequence as the others."""
    words = " ".join(words).split()
    is_numbered = words[0].isdigit() and len(words) > 2
    letters = "".join(words[is_numbered:])
    if not re.fullmatch(r"[A-Z*.~-]+|[a-z*.~-]+", re.sub(r"\d+$", "", letters)):
        return False
    return _is_dna(letters) or not _is_dna(words[-1])


def _is_numbered_sequence(lines: list[str]) -> bool:
    """Whether the numbers beside the lines are positions in one sequence."""
    filled = [line for line in lines if re.search(r"[A-Za-z]", line) and not line.lstrip().startswith(("#", ";"))]
    position = 0
    for line in filled[:2]:
        parts = re.fullmatch(r"\s*+(?:(\d+)\s)?([A-Za-z\s*.~-]++)(\d*)\s*", line)
        if not parts or not (parts[1] or parts[3]):
            return False
        position = position or int(parts[1] or 1)
        if parts[1] and int(parts[1]) != position:
            return False
        position += len(re.findall(r"[A-Za-z*]", parts[2]))
        if parts[3] and not parts[1] and int(parts[3]) != position - 1:
            return False
    return True
