"""The seed step of a fast search: which words of a block are heavy seeds, and one pass over a volume for them all."""

import os
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ....core.alphabet import BOUNDARY, STOP
from ....core.arrays import U8, Array, Records
from ....core.jit.buffers import Buffer
from ....core.jit.kernel import kernel
from ....core.threads import Workers
from ....db.sequence_set import SequenceSet, context_end
from ...common.hsp import SEED
from ...common.query_block import QueryBlock
from ...seed.heavy_join import HeavyJoin, join_heavy_seeds
from ...seed.heavy_seeds import ListedWords, SeedShape, positions_of, seed_table, to_groups, words_of_block
from ..stages import Stages
from .settings import SHORT_QUERY
from .subjects import ProteinSubjects

# Each is one of DIAMOND's two shapes less its last letter, so it hits wherever that one does.
SHAPES = tuple(SeedShape(p, int(os.environ.get("X_ID", 11)), int(os.environ.get("X_EQ", 17))) for p in os.environ.get("X_SH", "11110111011,11101101001011").split(","))
# A peptide has few words and must find its exact matches, so its words are short and none is left out.
PEPTIDE_SHAPE = SeedShape("111111", min_identities=6, most_equal_pairs=15)
SHORTEST_ORF = 20  # codons; five frames in six are noise, and a hit between two close stop codons is seldom significant

TASK_LETTERS = 1 << 24  # of subjects: 50 ms or more
MOST_SEEDS = 1 << 19  # that a thread holds before it hands them on: 40 MB


class HeavySeeding:
    def __init__(self, block: QueryBlock, workers: Workers) -> None:
        self.block = block
        self.workers = workers
        is_translated = block.sequences.contexts_each > 1
        is_peptide = (block.queries["length"] < SHORT_QUERY) & (not is_translated)
        shapes = [(shape, ~is_peptide) for shape in SHAPES] + [(PEPTIDE_SHAPE, is_peptide)]
        listed = workers.split(lambda pair: self._words(*pair), shapes)
        self.has_words = np.zeros(len(block.queries), bool)
        for words in listed:
            firsts = positions_of(words).searchsorted(block.sequences.starts[:: block.sequences.contexts_each])
            self.has_words |= np.diff(firsts) > 0
        self._tables = tuple(workers.split(seed_table, listed))

    def _words(self, shape: SeedShape, queries: Array) -> ListedWords:
        """Of the queries whose flag is set."""
        if not queries.any():
            return ListedWords(shape, np.empty(0, np.int64))
        grouped = np.empty_like(self.block.seedable)
        to_groups(self.block.seedable, grouped)
        _hide_words(self.block.sequences, queries.view(np.uint8), grouped)
        return words_of_block(grouped, shape)

    def find_seeds(self, subjects: ProteinSubjects, stages: Stages, take: Callable[[Records], None]) -> None:
        """`take` gets the seeds of some whole contexts of the subjects at a time, in any thread."""
        if not self.has_words.any():
            return
        join = HeavyJoin(self.block, subjects.sequences, subjects.seedable, subjects.first, subjects.allowed)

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
    """Write BOUNDARY over the queries that are not wanted, and over the short open reading frames of the others."""
    for context in range(len(queries.starts) - 1):
        start, end = queries.starts[context], context_end(queries, context)
        if not wanted[context // queries.contexts_each]:
            grouped[start:end] = BOUNDARY
        elif queries.contexts_each > 1:
            shortest = min(SHORTEST_ORF, (end - start) // 2)
            for at in range(start, end + 1):
                if at == end or queries.residues[at] == STOP:
                    if at - start < shortest:
                        grouped[start:at] = BOUNDARY
                    start = at + 1
