"""One alignment with frameshifts, as a row of a result."""

from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import CODES
from ....core.arrays import U8, Records
from ....core.jit.kernel import inline, kernel
from ....core.scratch import Scratch
from ....stats.scoring import Scheme
from ...hits import ALIGNMENT
from ...transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY, Lettering, describe, lettering
from .codons import (
    SHORT,
    WHOLE,
    WORDS,
    GeneticCode,
    Strand,
    best_reading,
    genetic_code,
    read_strand,
    score_words,
    translate,
    word_at,
)
from .extension import LONE_CODON, LONE_RESIDUE, Costs, Path, Trellis, extend_both_ways, trellis_from
from .marks import LONG_MARK, SHORT_MARK

_SHORT_CODE, _LONG_CODE = 29, 30  # that no residue has
_SLACK = 600  # bases


class Rules(NamedTuple):
    costs: Costs
    shift_cost: int
    code: GeneticCode
    style: Lettering
    protein_is_query: bool


class Room(NamedTuple):
    trellis: Trellis
    strand: Strand
    steps: U8
    transcript: U8
    translation: U8


def rules_for(scheme: Scheme, code: int, shift_cost: int, drop: int, protein_is_query: bool) -> Rules:
    """Gap costs must be whole. `drop` is the X-drop, in raw scores."""
    scores, style, genetic = np.empty(WORDS * CODES, np.int32), lettering(scheme.matrix), genetic_code(code)
    score_words(scheme.matrix.scores, protein_is_query, shift_cost, genetic, scores)
    symbols = style.symbols.copy()
    symbols[[_SHORT_CODE, _LONG_CODE]] = SHORT_MARK, LONG_MARK
    costs = Costs(scores, int(scheme.gap_open), int(scheme.gap_extend), drop)
    return Rules(costs, shift_cost, genetic, style._replace(symbols=symbols), protein_is_query)


def room_for(residues: int, scratch: Scratch) -> Room:
    """For proteins of up to this length."""
    size = 2 * (WHOLE * residues + _SLACK)
    bases, codons, *rest = (scratch(f"frameshift letters {number}", size, np.uint8) for number in range(5))
    return Room(trellis_from(scratch), Strand(bases, codons), *rest)


def align_through(protein: U8, dna: U8, residue: int, base: int, rules: Rules, scratch: Scratch) -> tuple[Records, U8]:
    """The best alignment through the point just before a residue and a base: one ALIGNMENT and its text.

    On the minus strand, `base` is the place in the reverse complement less len(dna). The row has its raw score,
    and no subject, bits or E-value.
    """
    room, rows = room_for(len(protein), scratch), np.zeros(1, ALIGNMENT)
    text = scratch("frameshift text", 3 * len(room.steps), np.uint8)
    rows["bits"] = rows["evalue"] = np.nan
    return rows, text[: _align_through(protein, dna, residue, base, rules, room, rows, text)].copy()


@kernel
def _align_through(
    protein: U8, dna: U8, residue: int, base: int, rules: Rules, room: Room, rows: Records, text: U8
) -> int:
    start, end = within_reach(len(protein), len(dna), residue, base)
    strand = read_strand(dna, start, end, rules.code, room.strand)
    path = extend_both_ways(protein, residue, strand, base - start, rules.costs, room.trellis, room.steps)
    place(rows[0], path, start, len(dna), rules.protein_is_query)
    return write_rows(protein, strand, path, rules, room, rows[0], text, 0)


@inline
def within_reach(residues: int, bases: int, residue: int, base: int) -> tuple[int, int]:
    """The stretch that an alignment through this point may cover: twice what the protein needs, and some more."""
    start, end = base - 2 * WHOLE * residue - _SLACK, base + 2 * WHOLE * (residues - residue) + _SLACK
    return (max(start, 0), min(end, bases)) if base >= 0 else (max(start, -bases), min(end, 0))


@inline
def place(row: Any, path: Path, origin: int, bases: int, protein_is_query: bool) -> None:
    """Note the score and the ends of a path on a strand that was read from `origin`. The frame is the first codon's."""
    start, end = origin + path.base_start, origin + path.base_end
    dna = (start, end, start % WHOLE + 1) if origin >= 0 else (-end, -start, -((bases + start) % WHOLE + 1))
    protein = path.protein_start, path.protein_end, 0
    row.query_start, row.query_end, row.query_frame = protein if protein_is_query else dna
    row.subject_start, row.subject_end, row.subject_frame = dna if protein_is_query else protein
    row.score = path.score


@kernel
def write_rows(protein: U8, strand: Strand, path: Path, rules: Rules, room: Room, row: Any, text: U8, at: int) -> int:
    """As `describe`, for the path whose steps are in the room. The text needs six bytes for each step."""
    own, other = (QUERY_ONLY, SUBJECT_ONLY) if rules.protein_is_query else (SUBJECT_ONLY, QUERY_ONLY)
    i, j, columns, letters = path.protein_start, path.base_start, 0, 0
    for k in range(path.length):
        step = room.steps[k]
        if step in (WHOLE, LONE_CODON):
            room.translation[letters] = translate(strand.bases, j, rules.code)
        elif step != LONE_RESIDUE:
            room.transcript[columns], room.translation[letters] = other, _SHORT_CODE if step == SHORT else _LONG_CODE
            columns, letters = columns + 1, letters + 1
            word = word_at(strand, j, step)
            room.translation[letters] = best_reading(word, protein[i], rules.code, rules.costs.scores)
        room.transcript[columns] = own if step == LONE_RESIDUE else other if step == LONE_CODON else PAIR
        columns, letters = columns + 1, letters + (step != LONE_RESIDUE)
        i, j = i + (step != LONE_CODON), j + bases_of(step)
    residues = protein[path.protein_start :]
    query, subject = (residues, room.translation) if rules.protein_is_query else (room.translation, residues)
    return describe(room.transcript[:columns], query, subject, rules.style, row, text, at)


@inline
def bases_of(step: int) -> int:
    return WHOLE if step == LONE_CODON else step
