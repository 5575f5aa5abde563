"""Marks for subjects that have no index: a batch of queries at a time is joined to them by streaming."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from ....core.alphabet import PROTEIN
from ....core.arrays import I64
from ....db.index import Seed, words_of
from ...seed.pairs import Piece
from ...seed.stream_join import SHEET_PLACES, room_on_sheet, share_marks, sheet_of, stream_marks
from ...seed.word_scan import WordTable, word_table
from .indexed import pair_rules, piece_of
from .job import Job
from .sequences import Subjects

SPAN = 1 << 25  # residues in a task; each ends by scoring its queues, however short they are
MOST_ENTRIES = 1 << 26  # in a sheet's table, at two bytes each; it may take an eighth of the memory budget
BYTES_PER_PLACE = 4 * 320  # each thread has a queue for each; they may take a quarter of it


def batches(jobs: Iterable[Job]) -> Iterator[list[Job]]:
    """Each about fills a sheet."""
    batch: list[Job] = []
    places = 0
    for job in jobs:
        room = sum(room_on_sheet(end - first) for first, end in job.stretches)
        if batch and places + room > SHEET_PLACES:
            yield batch
            batch, places = [], 0
        batch.append(job)
        places += room
    if batch:
        yield batch


def mark(jobs: list[Job], everything: list[Subjects]) -> bool:
    """Leave each job its marks. False if some query has too many words for that."""
    for settings in dict.fromkeys(job.settings for job in jobs):
        alike = [job for job in jobs if job.settings is settings]
        if not _mark_parts([(job, piece_of(job, *stretch)) for job in alike for stretch in job.stretches], everything):
            return False
    return True


def _mark_parts(parts: list[tuple[Job, Piece]], everything: list[Subjects]) -> bool:
    """On one sheet or, if they do not fit, in halves."""
    settings, context, pieces = parts[0][0].settings, parts[0][0].context, [piece for _, piece in parts]
    table, affordable = None, settings.memory // (BYTES_PER_PLACE * context.workers.threads)
    if len(pieces) == 1 or sum(room_on_sheet(len(piece.thresholds)) for piece in pieces) <= min(
        SHEET_PLACES, affordable
    ):
        with context.stages.timed("word table"):
            sheet, words = sheet_of(pieces), settings.index_words(context.pattern)
            most = min(MOST_ENTRIES, settings.memory // 16)
            table = word_table(sheet.seeding, sheet.first, sheet.thresholds, words, context.scratch, most)
    if table is None:
        half = len(parts) // 2
        return half > 0 and _mark_parts(parts[:half], everything) and _mark_parts(parts[half:], everything)
    for subjects in everything:
        marks = _stream(parts[0][0], sheet, table, subjects)
        for (job, piece), own in zip(parts, share_marks(marks, pieces), strict=True):
            job.marks[subjects.first, piece.first] = own
    return True


def _stream(job: Job, sheet: Piece, table: WordTable, subjects: Subjects) -> I64:
    context, rules = job.context, pair_rules(job.settings)
    words = words_of(subjects.side.residues, Seed(context.pattern), PROTEIN)

    def stream(span: tuple[int, int]) -> I64:
        with context.stages.timed("stream") as counts:
            marks, counts["word hits"], counts["pairs"] = stream_marks(
                sheet, table, words, subjects.side, rules, span, context.scratch
            )
        return marks

    size, threads = int(words.runs[-1]), context.workers.threads
    tasks = -(-size // (SPAN * threads)) * threads
    return np.concatenate(context.workers.split(stream, list(pairwise(size * k // tasks for k in range(tasks + 1)))))
