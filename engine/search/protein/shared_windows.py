"""Grouping a pair's HSPs by the composition windows that they share (NCBI's s_WindowsFromTranslatedAligns)."""

from typing import Any

from ....core.arrays import Records, record
from ....core.jit.buffers import temporary
from ....core.jit.kernel import inline, kernel
from ....db.sequence_set import SequenceSet, context_end
from ..composition_window import BORDER

_UNSET = -1

# Positions in the translated side. HSPs with the same rank share the window, and BLAST takes the lowest rank first.
WINDOW = record("context", "start", "end", "rank")


@inline
def composition_windows(hsps: Records, queries: SequenceSet, subjects: SequenceSet) -> Records:
    """One for each of a pair's HSPs. If neither side is translated, they are all the whole subject."""
    windows = temporary(WINDOW, len(hsps))
    on_query = queries.contexts_each > 1
    side = queries if on_query else subjects
    for k in range(len(hsps)):
        hsp, window = hsps[k], windows[k]
        window.context = hsp.query_context if on_query else hsp.subject_context
        window.start, window.end = side.starts[window.context], context_end(side, window.context)
        window.rank = 0
        if side.contexts_each > 1:
            window.start = max(window.start, (hsp.query_start if on_query else hsp.subject_start) - BORDER)
            window.end = min(window.end, (hsp.query_end if on_query else hsp.subject_end) + BORDER)
            window.rank = _UNSET
    for k in range(len(windows)):
        if windows[k].rank == _UNSET:
            _join_touching(windows, k, side.starts[windows[k].context])
    return windows


@kernel
def _join_touching(windows: Records, number: int, frame_start: int) -> None:
    context, start, end = windows[number].context, windows[number].start, windows[number].end
    length = 0
    while length < end - start:
        length = end - start
        for k in range(len(windows)):
            if _touches(windows[k], context, start, end):
                start, end = min(start, windows[k].start), max(end, windows[k].end)
    # Windows go by their start, their end, and their frame from -3 to 3. A frame has under 2³⁰ residues.
    frame = context % 6
    rank = (start - frame_start) << 33 | (end - frame_start) << 3 | (frame + 3 if frame < 3 else 5 - frame)
    for k in range(len(windows)):
        if _touches(windows[k], context, start, end):
            windows[k].start, windows[k].end = start, end
            windows[k].rank = rank


@inline
def _touches(window: Any, context: int, start: int, end: int) -> bool:
    return bool(window.context == context and window.start <= end and start <= window.end)
