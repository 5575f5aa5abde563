"""The database as FASTA compares it: stretches of each subject, or of each of its six frames."""

from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from ....core.alphabet import COMPLEMENT
from ....core.arrays import I64, U8, Records, record
from ....core.jit.kernel import kernel
from ....db.database import Database
from ....db.sequence_set import MARGIN, SPACER
from ...common.translation import FRAMES, codon_table
from ...side import cut
from .regions import STRETCH, Targets
from .settings import Settings

OVERLAP = 1024  # of neighbouring stretches
SHUFFLES = 600
_BLOCK = 1 << 14  # subjects
_KEPT_BLOCKS = 128
_TASK_LETTERS = 1 << 21
_TASK_BYTES = 64  # of memory for a letter, if the subjects are very short

# Places count letters of the frame, which is 0 unless it is a translation. `serial` spreads a sample evenly.
SPAN = record("subject", "frame", "start", "end", "serial")


def stretches(starts: I64, ends: I64) -> I64:
    return cut(starts, ends, STRETCH, OVERLAP)


def frame_lengths(lengths: I64, frames: I64) -> I64:
    return np.where(frames, np.maximum(lengths - abs(frames) + 1, 0) // 3, lengths)


class Library:
    """Letters are copied or translated as they are needed, so that no subject is ever held whole."""

    def __init__(self, database: Database, settings: Settings, threads: int) -> None:
        self.database, options = database, settings.options
        self._frames = FRAMES if settings.translates_subjects else np.zeros(1, np.int64)
        self._codons = codon_table(options.subject_code or 1) if settings.translates_subjects else np.empty(0, np.uint8)
        self._task_letters = max(STRETCH, min(_TASK_LETTERS, (options.memory or 1 << 60) // threads // _TASK_BYTES))
        self.blocks = range(0, database.sequence_count, _BLOCK)
        self.span_count = sum(len(self._block_spans(block)) for block in self.blocks)
        self.portions = lru_cache(_KEPT_BLOCKS)(self._portions)

    def _portions(self, block: int, step: int, sampled: bool) -> list[Records]:
        """The spans of a sample of one in `step`, or else the rest, as tasks in which neighbours are of like length."""
        spans = self._block_spans(block)
        spans = spans[(spans["serial"] % step == 0) == sampled]
        spans = spans[(spans["end"] - spans["start"]).astype(np.int16).argsort(kind="stable")]
        return [spans[task] for task in self.tasks(spans)]

    def _block_spans(self, block: int) -> Records:
        return self._spans_of(np.arange(block, min(block + _BLOCK, self.database.sequence_count)))

    def _spans_of(self, subjects: I64) -> Records:
        lengths = frame_lengths(self.database.lengths(subjects)[:, None], self._frames).ravel()
        ends = lengths.cumsum()
        edges = stretches(ends - lengths, ends)
        owners = ends.searchsorted(edges[:, 0], "right")
        spans, (rows, frames) = np.empty(len(edges), SPAN), np.divmod(owners, len(self._frames))
        spans["subject"], spans["frame"] = subjects[rows], self._frames[frames]
        spans["start"], spans["end"] = edges.T - (ends - lengths)[owners]
        spans["serial"] = subjects[rows] + np.arange(len(rows)) - rows.searchsorted(rows)
        return spans

    def tasks(self, spans: Records) -> list[slice]:
        """Runs of spans that have a bounded number of letters."""
        marks = (spans["end"] - spans["start"]).cumsum() // self._task_letters
        edges = [0, *(np.flatnonzero(marks[1:] != marks[:-1]) + 1).tolist(), len(spans)]
        return [slice(*edge) for edge in pairwise(edges) if len(spans)]

    def gather(self, spans: Records) -> Targets:
        """The letters of records that have a span's fields."""
        starts = np.zeros(len(spans) + 1, np.int64)
        np.cumsum(spans["end"] - spans["start"], out=starts[1:])
        targets, subjects = Targets(np.empty(starts[-1] + MARGIN, np.uint8), starts), spans["subject"]
        volumes = self.database.volumes
        if len(volumes) > 1 and len(spans):
            low, high = subjects.min(), subjects.max()
            volumes = [volume for volume in volumes if volume.first <= high and low < volume.first + volume.count]
        for volume in volumes:
            _gather(volume.residues, volume.starts, volume.first, spans, self._codons, targets)
        return targets

    @cached_property
    def shuffled(self) -> Targets:
        """Stretches of evenly spaced subjects, each with its letters in a seeded random order."""
        random = np.random.default_rng(0)
        spans = self._spans_of(np.unique(np.arange(SHUFFLES) * self.database.sequence_count // SHUFFLES))
        targets = self.gather(spans[np.arange(SHUFFLES if len(spans) else 0) * len(spans) // SHUFFLES])
        for start, end in pairwise(targets.starts.tolist()):
            random.shuffle(targets.letters[start:end])
        return targets


@kernel
def _gather(residues: U8, starts: I64, first: int, spans: Records, codons: U8, targets: Targets) -> None:
    """Fill in the spans that lie in one volume."""
    for number in range(len(spans)):
        span, out = spans[number], targets.letters[targets.starts[number] : targets.starts[number + 1]]
        if not 0 <= span.subject - first < len(starts) - 1:
            continue
        own = residues[starts[span.subject - first] : starts[span.subject - first + 1] - SPACER]
        if span.frame == 0:
            out[:] = own[span.start : span.end]
        elif span.frame > 0:
            for k in range(len(out)):
                at = span.frame - 1 + 3 * (span.start + k)
                out[k] = codons[own[at] << 8 | own[at + 1] << 4 | own[at + 2]]
        else:
            for k in range(len(out)):
                at = len(own) + span.frame - 3 * (span.start + k)
                out[k] = codons[COMPLEMENT[own[at]] << 8 | COMPLEMENT[own[at - 1]] << 4 | COMPLEMENT[own[at - 2]]]
