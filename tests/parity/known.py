"""The differences from BLAST+ that docs/guide/from-blast.md lists, each recognised by an experiment on its cause.

A cause is taken out of the case, and both tools run again. It explains a difference only if that difference is of the
kind that it can bring about, and the two tools then agree on that query and subject.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from Bio.Seq import Seq
from support.inputs import DNA_SUBJECT

from salign.core.alphabet import PROTEIN
from salign.stats.masking.seg import seg_ranges

from .cases import segmasker_ranges
from .comparison import compare

AMBIGUOUS_BASE = re.compile("[^ACGTacgt]")
RIVAL_FILTERS = ("-culling_limit", "-best_hit_overhang", "-best_hit_score_edge", "-subject_besthit")
WIDE_XDROP = 400  # bits
PROTEIN_XDROP = 25  # bits; the default
REPEATED = "repeated row"


class Cause(NamedTuple):
    name: str
    without: Callable  # the case without this cause, or None if it has none
    fits: Callable = lambda case, difference, found: True
    # Whether BLAST+ alone may change. salign's rows must then stay, or a fault of salign's could hide here.
    only_blast_changes: bool = False


def _with_flags(case, **flags):
    return case._replace(flags=case.flags | {f"-{name}": value for name, value in flags.items()})


def _without_flags(case, *names):
    flags = {name: value for name, value in case.flags.items() if name not in names}
    return case._replace(flags=flags) if flags != case.flags else None


def _with_database(case):
    return case._replace(uses_database=True) if "-db_gencode" in case.flags and not case.uses_database else None


def _with_loose_limit(case):
    is_strict = float(case.flags.get("-evalue", 10)) < 1e-3
    return _with_flags(case, evalue="1e-3") if is_strict else None


def _without_greedy_extension(case):
    is_affine_megablast = case.flags.get("-task") == "megablast" and "-gapopen" in case.flags
    return case._replace(blast_only=("-no_greedy",)) if is_affine_megablast else None


def _with_usual_words(case):
    if case.flags.get("-task", "").endswith("-fast"):
        return _without_flags(case, "-task")
    if case.program != "blastn" and case.flags.get("-word_size", 3) > 4:
        return _without_flags(case, "-word_size", "-threshold")
    return None


def _unambiguous(sequences):
    return {name: AMBIGUOUS_BASE.sub("A", sequence) for name, sequence in sequences.items()}


def _with_plain_subjects(case):
    plain = _unambiguous(case.subjects)
    return case._replace(subjects=plain) if case.program in DNA_SUBJECT and plain != case.subjects else None


def _subject_is_ambiguous(case, difference, found):
    return bool(AMBIGUOUS_BASE.search(case.subjects[difference.expected.subject]))


def _with_plain_queries(case):
    plain = _unambiguous(case.queries)
    return case._replace(queries=plain) if case.flags.get("-task") == "megablast" and plain != case.queries else None


def _is_other_alignment(case, difference, found):
    """Not the same columns with another score."""
    theirs, ours = difference.expected, difference.found
    return ours is not None and theirs._replace(score=0, bits=0, evalue=0) != ours._replace(score=0, bits=0, evalue=0)


def _may_be_other_path(case, difference, found):
    """The table does not show where a gap lies."""
    return _is_other_alignment(case, difference, found) or (difference.found is not None and difference.found.gaps > 0)


def _with_wide_xdrop(case):
    is_gapped = case.program != "tblastx" and "-ungapped" not in case.flags
    return _with_flags(case, xdrop_gap_final=WIDE_XDROP) if is_gapped else None


def _with_slightly_lower_xdrop(case):
    has_usual_xdrop = case.program in ("blastp", "blastx", "tblastn") and "-ungapped" not in case.flags
    return _with_flags(case, xdrop_gap_final=PROTEIN_XDROP - 0.2) if has_usual_xdrop else None


def _without_seg(case):
    return _with_flags(case, seg="no")


def _has_other_mask(case, difference, found):
    """Whether segmasker and salign mask a frame of the row's strand differently. Linking joins its frames."""
    row = difference.expected
    if case.program not in ("blastx", "tblastx") or case.flags.get("-seg") == "no":
        return False
    bases = Seq(case.queries[row.query].upper())
    strand = bases if row.query_frame > 0 else bases.reverse_complement()
    codons = [strand[first : len(strand) - (len(strand) - first) % 3] for first in range(3)]
    return any(_masks_differ(str(each.translate(case.flags.get("-query_gencode", 1)))) for each in codons)


def _masks_differ(frame):
    ours = {at for start, end in seg_ranges(PROTEIN.encode(frame)) for at in range(start, end)}
    return ours != {at for positions in segmasker_ranges(frame) for at in positions}


def _with_whole_equal_frames(case):
    """With a wide X-drop BLAST+ translates all of a subject; and its frames are equally long at 2 bases over."""
    if case.program != "tblastn" or case.flags.get("-comp_based_stats") != 0 or "-ungapped" in case.flags:
        return None
    subjects = {name: bases + "A" * ((2 - len(bases)) % 3) for name, bases in case.subjects.items()}
    return _with_wide_xdrop(case._replace(subjects=subjects))


def _has_other_evalue_only(case, difference, found):
    return difference.kind == "E-value" and not _is_other_alignment(case, difference, found)


def _ties_with_a_kept_row(case, difference, found):
    theirs = difference.expected
    ties = [row for row in found if (_pair(row), row.score, row.evalue) == (_pair(theirs), theirs.score, theirs.evalue)]
    return difference.kind == "missing" and bool(ties)


def _is_linked_or_has_a_rival(case, difference, found):
    if difference.kind == "E-value":
        return case.program not in ("blastp", "blastn")
    start, end = difference.expected.query_range
    ranges = [row.query_range for row in found if row.query == difference.expected.query]
    return any(2 * (min(end, last) - max(start, first)) >= end - start for first, last in ranges)


CAUSES = (
    Cause("-db_gencode with -subject", _with_database, only_blast_changes=True),
    Cause("strict -evalue", _with_loose_limit, only_blast_changes=True),
    Cause("affine megablast", _without_greedy_extension, only_blast_changes=True),
    Cause("long protein words", _with_usual_words),
    Cause("ambiguous bases in a subject", _with_plain_subjects, _subject_is_ambiguous),
    Cause("ambiguous bases in a megablast query", _with_plain_queries, _may_be_other_path),
    Cause("preliminary rivals", lambda case: _without_flags(case, *RIVAL_FILTERS), _is_linked_or_has_a_rival),
    Cause("length of a translated subject", _with_whole_equal_frames, _has_other_evalue_only),
    Cause("tie at -max_hsps", lambda case: _without_flags(case, "-max_hsps"), _ties_with_a_kept_row),
    Cause("edge of the X-drop", _with_slightly_lower_xdrop),
    Cause("tie in SEG", _without_seg, _has_other_mask),
)


def explain(case, comparison, folder, cache_folder=None):
    """The name of each difference's cause, or None."""
    names = [REPEATED if _is_repeated(difference, comparison) else None for difference in comparison.differences]
    _take_out(CAUSES, case, comparison, names, folder, cache_folder)
    for cause in CAUSES:  # taking out another may have hidden it
        _take_out([cause], case, comparison, names, folder, cache_folder)
    return names


def _is_repeated(difference, comparison):
    """BLAST+ prints this row more than once, and salign agrees with one copy."""
    row = difference.expected
    differing = sum(other.expected == row for other in comparison.differences)
    return difference.kind == "missing" and comparison.expected.count(row) > differing


def _take_out(causes, case, comparison, names, folder, cache_folder):
    """One after another, as several may meet. Fills in `names`."""
    differences = comparison.differences
    changed = case
    before = comparison
    for cause in causes:
        waiting = [
            number
            for number, difference in enumerate(differences)
            if not names[number] and difference.expected and cause.fits(case, difference, comparison.found)
        ]
        variant = cause.without(changed) if waiting else None
        after = variant and compare(variant, folder, cache_folder)
        if not after or any(difference.expected is None for difference in after.differences):
            continue
        for number in waiting:
            pair = _pair(differences[number].expected)
            disagreed = any(_pair(other.expected) == pair for other in before.differences)
            agrees = not any(_pair(other.expected) == pair for other in after.differences)
            limit = float(case.flags.get("-evalue", 10))
            salign_stays = _rows(before.found, pair, limit) == _rows(after.found, pair, limit)
            if disagreed and agrees and (salign_stays or not cause.only_blast_changes):
                names[number] = cause.name
        changed, before = variant, after


def _pair(row):
    return row.query, row.subject


def _rows(rows, pair, evalue):
    return [row for row in rows if _pair(row) == pair and row.evalue <= evalue]
