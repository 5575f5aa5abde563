"""The letters that a report shows, which are not always those that were scored."""

from functools import cache
from typing import Any, NamedTuple

from ....core.alphabet import CODES, PROTEIN
from ....core.arrays import I64, U8
from ....core.jit.kernel import kernel
from ....stats.scoring import Matrix
from ...common.translation import as_shown
from ...transcript import Lettering, describe, lettering


class Shown(NamedTuple):
    """Both sides with no mask, and each one's codons for B, Z and J."""

    query: U8
    query_either: I64
    subjects: U8
    subject_either: I64
    style: Lettering


@cache
def shown_style(matrix: Matrix, translated: bool) -> Lettering:
    """In a translated search, BLAST+ counts no positive for J."""
    style = lettering(matrix)
    if not translated:
        return style
    scores, code = style.scores.reshape(CODES, CODES).copy(), PROTEIN.letters.index("J")
    scores[code, :] = scores[:, code] = 0
    return style._replace(scores=scores.ravel())


@kernel
def describe_shown(transcript: U8, shown: Shown, segment: Any, text: U8, at: int) -> int:
    """As `describe`."""
    top = as_shown(shown.query, segment.query_start, segment.query_end, shown.query_either)
    bottom = as_shown(shown.subjects, segment.subject_start, segment.subject_end, shown.subject_either)
    return describe(transcript, top, bottom, shown.style, segment, text, at)
