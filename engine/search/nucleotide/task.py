"""Settings, and all that follows from them for one database."""

import copy
import threading
from functools import cached_property

import numpy as np

from ....core.alphabet import CODES
from ....core.scratch import Scratch
from ....core.threads import Workers
from ....db.database import Database
from ....db.volume import Volume
from ...align.xdrop import Costs, cell_type, narrow_scores, new_trellis
from ..stages import Stages
from .gapped import AFFINE, GREEDY, NO_GAPS, Extender
from .greedy import new_fronts
from .paths import BLOCK, Scoring
from .seeding import serving_index
from .settings import Settings
from .ungapped import Subjects

FIRST_BLOCKS = 1 << 17  # a task that needs more room runs again


class Task:
    def __init__(self, settings: Settings, database: Database, workers: Workers, stages: Stages) -> None:
        self.settings, self.database, self.workers, self.stages = settings, database, workers, stages
        stored = [volume.indexes if settings.options.algorithm == "index" else [] for volume in database.volumes]
        self.indexes = [serving_index(indexes, settings, database.total_letters) for indexes in stored]
        self.scans = any(index is None for index in self.indexes)
        self.scratch, self._local = Scratch(), threading.local()

    @cached_property
    def with_longer_word(self) -> "Task":
        settings = copy.copy(self.settings)
        settings.pattern += "1"
        return Task(settings, self.database, self.workers, self.stages)

    def extender(self, longest_query: int, blocks: int = FIRST_BLOCKS) -> Extender:
        """This thread's."""
        if not hasattr(self._local, "extender"):
            self._local.extender = _new_extender(self.settings)
        extender: Extender = self._local.extender
        columns = longest_query * (2 + self.settings.reward) + 2 * self.settings.final_drop
        transcript = self.scratch("transcript", columns if extender.method == AFFINE else 0, np.uint8)
        return extender._replace(transcript=transcript, path=self.scratch("path", blocks, BLOCK))


def _new_extender(settings: Settings) -> Extender:
    matrix, gap_open, gap_extend = settings.matrix, settings.scheme.gap_open, settings.scheme.gap_extend
    scoring = Scoring(matrix.scores, settings.reward, settings.penalty, int(2 * gap_open), int(2 * gap_extend))
    gaps = (int(gap_open), int(gap_extend), settings.final_drop)
    element = cell_type(settings.reward, *gaps)
    costs = Costs(np.empty(CODES * CODES, element), *gaps)
    narrow_scores(matrix.scores, costs.scores)
    method = NO_GAPS if not settings.gapped else GREEDY if settings.greedy else AFFINE
    room = (new_trellis(element, *gaps[1:]), new_fronts(), np.empty(0, np.uint8), np.empty(0, BLOCK))
    finds_itself = settings.options.conveniences
    return Extender(
        method, scoring, costs, settings.gapped_drop, settings.separation, settings.starts_in_seed, finds_itself, *room
    )


def subjects_of(volume: Volume) -> Subjects:
    return Subjects(volume.residues, volume.seedable, volume.packed, volume.starts, volume.blocks)
