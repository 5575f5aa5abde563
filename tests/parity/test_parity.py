"""A fixed set of cases, about a minute's worth. `make parity` runs more."""

import pytest

from .cases import BLAST_VERSION, PROGRAMS, blast_folder, make_case, program_of
from .comparison import compare
from .known import explain
from .rows import Row, pair_rows

FILTERED = [468, 4754]
LONG_WORDS = [2738, 2903, 4170, 4600]
RARE_CAUSES = [458, 913, 1179, 3556, 4274]
CASES = [*range(150), *FILTERED, *LONG_WORDS, *RARE_CAUSES]
needs_blast = pytest.mark.skipif(not blast_folder(), reason=f"BLAST+ {BLAST_VERSION}x is not on PATH")


@needs_blast
@pytest.mark.parametrize("program", sorted(set(PROGRAMS)))
def test_differences_from_blast_have_known_causes(program, tmp_path):
    rows = 0
    unexplained = []
    for case in (make_case(number) for number in CASES if program_of(number) == program):
        comparison = compare(case, tmp_path)
        if comparison is None:  # BLAST+ itself fails on it
            continue
        rows += comparison.significant
        for difference, cause in zip(comparison.differences, explain(case, comparison, tmp_path), strict=True):
            if not cause:
                unexplained.append((case.number, str(difference)))
    assert unexplained == []
    assert rows > 100


def test_one_copy_of_a_repeat_does_not_stand_for_another():
    first = Row("q", "s", 1, 1, 1, 100, 1, 100, 100, 185, 1e-50, 100, 100, 0)
    shifted = first._replace(subject_start=21, subject_end=120)
    assert pair_rows([first, shifted], [shifted]) == [(first, None), (shifted, shifted)]
