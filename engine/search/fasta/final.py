"""The last step: a Smith-Waterman alignment for each significant comparison, and more in what it leaves over."""

from functools import partial

import numpy as np

from ....core.alphabet import CODES, COMPLEMENT, DNA
from ....core.arrays import I32, U8, Array, Records
from ....core.jit.kernel import kernel
from ....stats.evalues import LN2
from ...align.batch import align_windows
from ...align.problem import LOCAL, PATH, SequencePair, shift
from ...common.translation import on_bases
from ...hits import ALIGNMENT
from ...transcript import PAIR, Lettering, describe, lettering, with_transcripts
from .job import Job, joined
from .library import frame_lengths
from .regions import STRETCH
from .regression import chance, log_expected, z_of

WIDE_BAND = 256  # diagonals on each side of init1's, where a sequence is longer than a stretch
FURTHER_Z = z_of(1e-3)  # what is left of a span must reach this, or a small database would be cut to shreds
_ALIGNED_TOGETHER = 256

_OPPOSITE = np.arange(256, dtype=np.uint8)
_OPPOSITE[DNA.symbols] = DNA.symbols[COMPLEMENT]

Aligned = tuple[Records, U8, Records]  # rows, their text, and the candidate of each


def align_all(job: Job, pending: Records) -> list[Aligned]:
    """Each round aligns the best candidate between two earlier alignments, and cuts the others to either side.

    So the alignments of one pair of frames do not overlap in the subject.
    """
    library, found = job.context.library, list[Aligned]()
    frames = np.array([piece.frame for piece in job.query.pieces], np.int64)
    pending["ceiling"] = frame_lengths(library.database.lengths(pending["subject"]), pending["frame"])
    while len(pending):
        gaps = np.stack([pending["floor"], frames[pending["piece"]], pending["frame"], pending["subject"]])
        order = np.lexsort([pending["piece"], pending["start"], -pending["opt"], *gaps])
        pending, leads = pending[order], np.diff(gaps[:, order], prepend=-9).any(axis=0)
        leaders = pending[leads]
        parts = [leaders[at : at + _ALIGNED_TOGETHER] for at in range(0, len(leaders), _ALIGNED_TOGETHER)]
        aligned, paths = zip(*job.context.workers.split(partial(_align, job), parts), strict=True)
        found += aligned
        pending = _left_over(job, pending, np.concatenate(paths)[leads.cumsum() - 1])
    return found


def _left_over(job: Job, candidates: Records, paths: Records) -> Records:
    both = joined([candidates, candidates])
    sizes, (before, after) = both["end"] - both["start"], both.reshape(2, -1)
    before["ceiling"], before["end"] = paths["b_start"], np.minimum(before["end"], paths["b_start"])
    after["floor"], after["start"] = paths["b_end"], np.maximum(after["start"], paths["b_end"])
    remaining = both["end"] - both["start"]
    job.rescore(both, np.flatnonzero((remaining > 0) & (remaining < sizes)))
    strong = (both["z"] >= FURTHER_Z) | (both["init1"] >= job.query.sure_score)
    return both.compress((remaining == sizes) | ((remaining > 0) & strong & job.passes(both["z"], both["init1"])))


def _align(job: Job, candidates: Records) -> tuple[Aligned, Records]:
    """Also gives every path, with its places in the subject's frame."""
    query, settings = job.query, job.settings
    with job.context.stages.timed("Smith-Waterman") as counts:
        counts["alignments"] = len(candidates)
        frames, origins = np.array([query.pieces[piece][:2] for piece in candidates["piece"].tolist()]).T
        diagonals = candidates["diagonal"] + candidates["start"] - origins
        starts, ends = query.starts[frames], query.starts[frames + 1]
        windows, spans = _windows(candidates, diagonals, starts, ends), candidates.copy()
        spans["start"], spans["end"] = windows["b_start"], windows["b_end"]
        targets = job.context.library.gather(spans)
        moved = targets.starts[:-1] - spans["start"]
        shift(windows, 0, moved)

        pair = SequencePair(query.letters, targets.letters)
        paths, steps = with_transcripts(align_windows(pair, windows, settings.scheme, LOCAL), windows)
        if not settings.translates_query:
            _prefer_whole(pair, windows, diagonals + moved, query.length, settings.matrix.scores, paths, steps)
        rows, text = np.zeros(len(paths), ALIGNMENT), np.empty(3 * paths["length"].sum(), np.uint8)
        rows["query_frame"] = query.frames[frames]
        _spell(pair, paths, steps, lettering(settings.matrix), rows, text)
        shift(paths, -starts, -moved)
        _place(job, candidates, paths, rows)
        assess(job, candidates, rows)
        kept = (rows["evalue"] <= job.evalue_limit) | job.is_favoured(rows)
        return (rows[kept], text, candidates[kept]), paths


def _windows(candidates: Records, diagonals: Array, starts: Array, ends: Array) -> Records:
    """Everything between floor and ceiling if both sequences are short, or else a wide band."""
    floor, ceiling = candidates["floor"], candidates["ceiling"]
    banded = np.maximum(ceiling - floor, ends - starts) > STRETCH
    windows = np.zeros(len(candidates), PATH)
    windows["low"] = low = np.where(banded, diagonals - WIDE_BAND, floor - ends)
    windows["high"] = high = np.where(banded, diagonals + WIDE_BAND, ceiling - starts)
    reach = STRETCH + np.minimum(candidates["opt"], 1 << 30) ** 2  # a weak hit is not followed along a chromosome
    windows["b_start"] = np.maximum.reduce([floor, starts + low, candidates["start"] - reach])
    windows["b_end"] = np.minimum.reduce([ceiling, ends + high, candidates["end"] + reach])
    windows["a_start"] = np.maximum(starts, windows["b_start"] - high)
    windows["a_end"] = np.minimum(ends, windows["b_end"] - low)
    return windows


@kernel
def _prefer_whole(
    pair: SequencePair, windows: Records, diagonals: Array, length: int, scores: I32, paths: Records, steps: U8
) -> None:
    """Where init1's diagonal holds a copy of the query, align all of it, unknown letters included."""
    for k in range(len(paths)):
        path, first = paths[k], windows[k].a_start // length * length
        start, same, score = first + diagonals[k], 0, 0
        if windows[k].b_start <= start <= windows[k].b_end - length:
            while same < length and pair.a[first + same] == pair.b[start + same]:
                same, score = same + 1, score + scores[pair.a[first + same] * (CODES + 1)]
        if same == length:
            path.a_start, path.a_end, path.b_start, path.b_end = first, first + length, start, start + length
            path.score, path.length = score, length
            steps[path.script_start : path.script_start + length] = PAIR


@kernel
def _spell(pair: SequencePair, paths: Records, steps: U8, style: Lettering, rows: Records, text: U8) -> None:
    """A hit on the query's minus strand is turned round, so that the query reads forwards."""
    at = 0
    for k in range(len(paths)):
        path, row = paths[k], rows[k]
        transcript = steps[path.script_start : path.script_start + path.length]
        at = describe(transcript, pair.a[path.a_start :], pair.b[path.b_start :], style, row, text, at)
        for line in range(3 if style.nucleotide and row.query_frame < 0 else 0):
            own = text[row.text + line * row.length : row.text + (line + 1) * row.length]
            for left in range((len(own) + 1) // 2):
                right = len(own) - 1 - left
                own[left], own[right] = _OPPOSITE[own[right]], _OPPOSITE[own[left]]


def _place(job: Job, candidates: Records, paths: Records, rows: Records) -> None:
    """Places on the sequences as they were given."""
    settings, length, frames = job.settings, len(job.query.record), rows["query_frame"].copy()
    in_query, in_subject = (paths["a_start"], paths["a_end"]), (paths["b_start"], paths["b_end"])
    rows["subject"], rows["subject_frame"], rows["score"] = candidates["subject"], candidates["frame"], paths["score"]
    if settings.translates_query:
        in_query = on_bases(*in_query, frames, length)
    if settings.translates_subjects:
        in_subject = on_bases(*in_subject, candidates["frame"], job.context.library.database.lengths(rows["subject"]))
    if settings.alphabet is DNA:
        start, end = in_query
        in_query = np.where(frames < 0, length - end, start), np.where(frames < 0, length - start, end)
        rows["query_frame"], rows["subject_frame"] = 1, frames
    (rows["query_start"], rows["query_end"]), (rows["subject_start"], rows["subject_end"]) = in_query, in_subject


def assess(job: Job, candidates: Records, rows: Records) -> None:
    """Give rows the E-values and bits of their candidates' z."""
    rows["evalue"] = job.comparisons * chance(candidates["z"])
    rows["bits"] = (np.log(job.query.piece_length * candidates["compared"]) - log_expected(candidates["z"])) / LN2
