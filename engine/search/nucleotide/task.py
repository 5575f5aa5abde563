"""A task's settings, and what follows from them for one database. All its blocks share it."""

from ....db.sequence_batch import SequenceBatch
from ...common.query_block import QueryBlock, Reading, build_query_block
from ..program import Program, Subjects
from .banded_prefilter import banded_costs
from .evalues import evalue_rules, set_statistics
from .extension import extension_rules
from .settings import NucleotideSettings

SEED_BYTES = 1 << 9  # of the budget for each seed that is held: itself, its copies while it is sorted, and its row


class NucleotideTask:
    def __init__(self, settings: NucleotideSettings, program: Program[Subjects]) -> None:
        self.settings = settings
        self.database = program.database
        self.workers = program.workers
        self.stages = program.stages
        self.most_seeds = program.memory // SEED_BYTES // program.workers.threads  # of a block with one volume
        self.scoring = settings.scoring
        self.evalues = evalue_rules(settings, program.database)
        self.extension = extension_rules(settings)
        self.banded = banded_costs(settings)

    def query_block(self, batch: SequenceBatch) -> QueryBlock:
        settings = self.settings
        reading = Reading(strand=settings.options.strand)
        block = build_query_block(batch, reading, settings.masking, settings.matrix.scores, self.workers)
        set_statistics(block, settings, self.evalues)
        return block
