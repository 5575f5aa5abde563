"""The seed step of a fast search: which words of a block are heavy seeds, and one pass over a volume for them all."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ....core.alphabet import STOP
from ....core.arrays import U8, Array, Records
from ....core.jit.buffers import Buffer
from ....core.jit.kernel import kernel
from ....core.threads import Workers
from ....db.sequence_set import SequenceSet, context_end
from ...common.hsp import SEED
from ...common.query_block import QueryBlock
from ...seed.heavy_join import HeavyJoin, join_heavy_seeds
from ...seed.heavy_seeds import HASH_MASK, NO_GROUP, SeedShape, SeedTable, list_entries, seed_table, to_groups
from ..stages import Stages
from .cutoffs import standard_xdrop
from .settings import SHORT_QUERY, ProteinSettings
from .subjects import ProteinSubjects

# DIAMOND's two shapes, so that its hits are seldom missed here. Random words have 7 equal pairs of 45.
READ_SHAPES = (
    SeedShape("111101110111", min_identities=11, most_equal_pairs=22),
    SeedShape("111011010010111", min_identities=11, most_equal_pairs=22),
)
# Without their last letters they have six times the chance hits. Queries whose alignments cost more can afford that.
SHAPES = (
    SeedShape("11110111011", min_identities=11, most_equal_pairs=17),
    SeedShape("11101101001011", min_identities=11, most_equal_pairs=17),
)
# A peptide has few words and must find its exact matches, so its words are short and none is left out.
PEPTIDE_SHAPE = SeedShape("111111", min_identities=6, most_equal_pairs=15)
SHORTEST_ORF = 20  # codons; five frames in six are noise, and a hit between two close stop codons is seldom significant

TASK_LETTERS = 1 << 24  # of subjects: 50 ms or more
MOST_SEEDS = 1 << 17  # that a thread holds before it hands them on: 10 MB


class HeavySeeding:
    def __init__(self, block: QueryBlock, letters: QueryBlock, settings: ProteinSettings, workers: Workers) -> None:
        """The two blocks differ only for profiles, whose words are those of their queries."""
        self.block = block
        self.workers = workers
        self.xdrop = standard_xdrop(settings)
        self.query_rows, self._seedable = block.score_rows, letters.seedable
        if block is letters and settings.mask == "distant" and not settings.options.mask_lower_case:
            # A nearly identical subject meets no mask, and must be found even if the mask leaves no word.
            self.query_rows = block.sequences.residues
            self._seedable = np.where(block.score_rows == self.query_rows, block.seedable, self.query_rows)
        self.has_words = np.zeros(len(block.queries), bool)
        is_peptide = (block.queries["length"] < SHORT_QUERY) & (not settings.translates_query)
        usual = READ_SHAPES if settings.translates_query and not settings.options.frameshift else SHAPES
        shapes = [(shape, ~is_peptide) for shape in usual] + [(PEPTIDE_SHAPE, is_peptide)]
        self._tables = tuple(workers.split(lambda pair: self._table(*pair), shapes))

    def _table(self, shape: SeedShape, wanted: Array) -> SeedTable:
        """Of the queries whose flag is set."""
        sequences = self.block.sequences
        entries = np.empty(0, np.int64)
        if wanted.any():
            grouped = np.empty_like(self._seedable)
            to_groups(self._seedable, len(grouped), grouped)
            _hide_words(sequences, wanted.view(np.uint8), grouped)
            entries = list_entries(grouped, shape)
            firsts = (entries & HASH_MASK).searchsorted(sequences.starts[:: sequences.contexts_each])
            self.has_words[np.diff(firsts) > 0] = True
        return seed_table(entries, shape)

    def find_seeds(self, subjects: ProteinSubjects, stages: Stages, take: Callable[[Records], None]) -> None:
        """`take` gets the seeds of some whole contexts of the subjects at a time, in any thread."""
        if not self.has_words.any():
            return
        join = HeavyJoin(
            block=self.block,
            query_rows=self.query_rows,
            subjects=subjects.sequences,
            seedable=subjects.seedable,
            first_subject=subjects.first,
            allowed=subjects.allowed,
            xdrop=self.xdrop,
            lowest_trigger=max(1, int(self.block.contexts["trigger"].min())),
        )

        def run(contexts: tuple[int, int]) -> None:
            first, end = contexts
            while first < end:
                with stages.timed("seed: heavy seeds") as counts:
                    seeds = Buffer(SEED)
                    counted = join_heavy_seeds(self._tables, join, (first, end), MOST_SEEDS, seeds)
                    first, counts["word hits"], counts["similar"] = counted
                    counts["seeds"] = len(seeds)
                take(seeds.take())

        starts = subjects.sequences.starts
        tasks = max(int(starts[-1]) // TASK_LETTERS, len(self.workers.slices(len(starts))))
        edges = {0, *starts.searchsorted(np.linspace(starts[0], starts[-1], tasks + 1).astype(np.int64)).tolist()}
        self.workers.split(run, list(pairwise(sorted(edges))))


@kernel
def _hide_words(queries: SequenceSet, wanted: U8, grouped: U8) -> None:
    """Write NO_GROUP over the queries that are not wanted, and over the short open reading frames of the others."""
    for context in range(len(queries.starts) - 1):
        start, end = queries.starts[context], context_end(queries, context)
        if not wanted[context // queries.contexts_each]:
            grouped[start:end] = NO_GROUP
        elif queries.contexts_each > 1:
            shortest = min(SHORTEST_ORF, (end - start) // 2)
            for at in range(start, end + 1):
                if at == end or queries.residues[at] == STOP:
                    if at - start < shortest:
                        grouped[start:at] = NO_GROUP
                    start = at + 1
