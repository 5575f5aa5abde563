"""The steps of blastn for one block of queries and one volume.

    prepare     strands, masks, cut-offs                strands.py, tandem_cap.py, evalues.py
    seed        word hits                               word_lookup.py, posting_lists.py, seeding.py, degenerate.py
                two-hit rule, ungapped X-drop           two_hit.py, ungapped_prefilter.py, ungapped_xdrop.py
    prefilter   of seeds too weak to report             banded_prefilter.py, gapped_prefilter.py
                of subjects beyond the limit            top_k.py
    extend      greedy or affine X-drop, redundancy     gapped.py, extension.py, redundancy.py
                E-values                                evalues.py

No step lets one query's rows depend on another's.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from ....core.arrays import Records, joined
from ....core.jit.buffers import Buffer
from ....core.jit.isa import WIDEST
from ....db.index import SeedIndex
from ....db.sequence_batch import SequenceBatch
from ....db.sequence_set import MARGIN
from ....db.volume import Volume
from ...align.simd_banded import NO_BOUND
from ...common.hsp import SEED, Alignments, join_alignments, row_buffers
from ...options import DEFAULT_TARGETS
from ..program import MASKED_THROUGHOUT, BlockSearch, BlockTooLarge, Subjects
from .banded_prefilter import keep_hopeful
from .degenerate import find_degenerate_seeds, list_degenerate_words
from .evalues import add_significant_rows
from .exact_match import find_exact_matches, full_index, wordless_contexts
from .gapped import ALIGN_SEEDS, HspBuffers
from .gapped_prefilter import KEEP_STRONG_SEEDS
from .redundancy import NUCLEOTIDE_HSP
from .seed_order import number_pairs, sort_seeds
from .seeding import SeededVolume, find_seeds, seed_rules
from .strands import pack_strands, strands_of
from .tandem_cap import TANDEM_COPIES, cap_tandem_arrays
from .task import NucleotideTask
from .top_k import TopK, has_many_subjects, may_prune
from .ungapped_prefilter import PackedSides
from .word_lookup import WordLookup, index_queries, lookup_by_scan, lookup_in_index, scan_is_quicker, serving_index

# Work is cut into tasks of about 0.1 s, so that a thread that falls idle can still join in. Python's cost for each is
# then about 0.5%.
TASK_HITS = 1 << 23
HITS_PER_LISTING = 0.25  # what listing the word at one letter costs, in hits
TASK_SEEDS = 1 << 16
TASK_BANDS = 32 * WIDEST

TANDEM = f"has over {TANDEM_COPIES:,} copies of a repeat in a row; the later ones do not seed, so rows may be missing"
CROWDED = "is so repetitive that only its best alignments are reported"
VAGUE = "has so many ambiguity codes together that some words do not seed, and chance matches may score high"

# It adds the seeds of an interval, and returns the position that it has come to and the number of hits.
SeedFinder = Callable[[tuple[int, int], Buffer], tuple[int, int]]


class NucleotideBlockSearch(BlockSearch[Subjects]):
    def __init__(self, batch: SequenceBatch, task: NucleotideTask) -> None:
        block = task.query_block(batch)
        # Such a query may still find itself, so its warning waits for the end of the search.
        self._is_masked = block.queries["masked_throughout"] != 0
        block.queries["masked_throughout"] = 0
        super().__init__(batch, block, task.scoring)
        self.task = task
        self.settings = task.settings
        self.workers = task.workers
        self.strands = strands_of(block)
        self._is_capped = np.zeros(len(batch), np.uint8)
        self._is_crowded = np.zeros(len(batch), np.uint8)
        self.step_flags = [self._is_crowded]
        cap_tandem_arrays(self.strands, task.database.total_letters, self._is_capped)
        self._packed, self._definite = pack_strands(self.strands)
        self._wordless = wordless_contexts(self.strands, task.settings)
        self._seed_rules = seed_rules(task.settings, block.contexts)

    def passes(self) -> Iterator[Callable[[Subjects], None]]:
        yield self._search_volume
        for alignments in self.found:
            self._is_masked[alignments.rows["query"]] = False
        self.warn_about(self._is_masked, MASKED_THROUGHOUT)
        self.warn_about(self._is_capped, TANDEM)
        self.warn_about(self._is_crowded, CROWDED)

    def _search_volume(self, subjects: Subjects) -> None:
        self.drop_outranked(self.task.database, self.settings.options)
        seeds = self._sorted_seeds(subjects)
        wanted = min(self.settings.options.max_targets or DEFAULT_TARGETS, len(seeds))
        if may_prune(self.settings) and has_many_subjects(seeds, wanted):
            self._extend_best(TopK(seeds, self.strands, self.settings), subjects)
        else:
            self.found += self._extend(seeds, subjects)

    def _sorted_seeds(self, subjects: Subjects) -> Records:
        volume = subjects.volume
        seeded = SeededVolume(volume.sequences, volume.seedable, subjects.allowed, subjects.first)
        found = self._word_seeds(volume, seeded)
        find_exact = partial(self._exact_matches, volume, seeded)
        found += self.workers.split(find_exact, self.workers.slices(len(self._wordless)))
        with self.task.stages.timed("seed: sorting"):
            seeds = joined(found)
            ordered = np.empty_like(seeds)
            return ordered[: sort_seeds(seeds, volume.starts, ordered)]

    def _word_seeds(self, volume: Volume, seeded: SeededVolume) -> list[Records]:
        lookup = self._lookup(volume)
        if lookup.scans:
            packed = PackedSides(volume.packed, self._packed, self._definite, lists_queries=False)
        else:
            packed = PackedSides(self._packed, volume.packed, self._definite, lists_queries=True)

        def find(interval: tuple[int, int], seeds: Buffer) -> tuple[int, int]:
            return find_seeds(lookup, interval, packed, self.strands, seeded, self._seed_rules, seeds)

        task_letters = lookup.chunk if lookup.copies else TASK_HITS / (HITS_PER_LISTING + lookup.hits_per_letter)
        return self._seeds_by(find, len(lookup.words.residues) - 2 * MARGIN, task_letters, volume)

    def _seeds_by(self, find: SeedFinder, letters: int, task_letters: float, volume: Volume) -> list[Records]:
        """Threads share the letters whose words are looked up."""
        counts: list[int] = []

        def seeds_of(letters: slice) -> list[Records]:
            found = []
            start, end = MARGIN + letters.start, MARGIN + letters.stop
            while start < end:
                seeds = Buffer(SEED)
                with self.task.stages.timed("seed") as noted:
                    start, noted["hits"] = find((start, end), seeds)
                    noted["seeds"] = len(seeds)
                found.append(self._strong_seeds(seeds.take(), volume))
                counts.append(len(found[-1]))
                if sum(counts) > self.task.most_seeds and len(self.batch) > 1:
                    raise BlockTooLarge
            return found

        parts = self.workers.split(seeds_of, self.workers.slices(letters, math.ceil(letters / task_letters)))
        return [seeds for part in parts for seeds in part]

    def _lookup(self, volume: Volume) -> WordLookup:
        index = serving_index(volume, self.settings, self.task.database.total_letters)
        if index is None or scan_is_quicker(self.strands, index, self.settings):
            return lookup_by_scan(volume, self._query_index, self.settings)
        return lookup_in_index(self.strands, index, self.settings)

    @cached_property
    def _query_index(self) -> SeedIndex:
        with self.task.stages.timed("seed: query index"):
            return index_queries(self.strands, self.settings, self.workers)

    def _strong_seeds(self, seeds: Records, volume: Volume) -> Records:
        count = len(seeds)
        if not count or not self.settings.gapped:
            return seeds
        with self.task.stages.timed("prefilter: gapped") as noted:
            if self.task.banded:
                count = noted["past the band"] = keep_hopeful(seeds, self.strands, volume.residues, self.task.banded)
            keep_strong = KEEP_STRONG_SEEDS[self.task.extension.method]
            count = noted["seeds"] = keep_strong(seeds[:count], self.strands, volume.sequences, self.task.extension)
        return seeds[:count] if 2 * count > len(seeds) else joined([seeds[:count]])  # a copy frees the rest

    def _exact_matches(self, volume: Volume, seeded: SeededVolume, contexts: slice) -> Records:
        with self.task.stages.timed("seed: exact") as noted:
            seeds = Buffer(SEED)
            wordless = self._wordless[contexts]
            find_exact_matches(wordless, self.strands, seeded, full_index(volume), self.settings.reward, seeds)
            noted["seeds"] = len(seeds)
        return seeds.take()

    def _extend_best(self, top: TopK, subjects: Subjects) -> None:
        def bound(part: slice) -> None:
            with self.task.stages.timed("prefilter: bounds") as noted:
                bands = top.bands[part]
                top.bound(bands, subjects.volume.residues)
                noted["subjects"] = len(bands)
                noted["without a bound"] = int((bands["bound"] == NO_BOUND).sum())

        self.workers.split(bound, self.workers.slices(len(top.bands), len(top.bands) // TASK_BANDS + 1))
        top.rank()
        while len(seeds := top.next_round()):
            alignments = join_alignments(self._extend(seeds, subjects))
            top.note_scores(alignments.rows, subjects.first)
            self.found.append(alignments)

    def _extend(self, seeds: Records, subjects: Subjects) -> list[Alignments]:
        pairs = np.empty(len(seeds), np.int64)
        number_pairs(seeds, pairs)
        parts = self.workers.slices(len(seeds), len(seeds) // TASK_SEEDS + 1, pairs)
        return self.workers.split(partial(self._rows_of, subjects), [seeds[part] for part in parts])

    def _rows_of(self, subjects: Subjects, seeds: Records) -> Alignments:
        sequences = subjects.volume.sequences
        with self.task.stages.timed("extend") as noted:
            out = HspBuffers(Buffer(NUCLEOTIDE_HSP), Buffer(np.int64), self._is_crowded)
            ALIGN_SEEDS[self.task.extension.method](seeds, self.strands, sequences, self.task.extension, out)
            noted["HSPs"] = len(out.hsps)
            rows = row_buffers()
            add_significant_rows(out.hsps.take(), out.cigars.take(), self.strands, sequences, self.task.evalues, rows)
            return self.described(rows, subjects)


class DegenerateBlockSearch(NucleotideBlockSearch):
    """For queries with ambiguity codes, under --degenerate. Only their word hits are found in another way."""

    def __init__(self, batch: SequenceBatch, task: NucleotideTask) -> None:
        super().__init__(batch, task)
        is_vague = np.zeros(len(batch), np.uint8)
        self._words = list_degenerate_words(self.strands, self.block.seedable, self._seed_rules, is_vague)
        self.warn_about(is_vague, VAGUE)

    def _word_seeds(self, volume: Volume, seeded: SeededVolume) -> list[Records]:
        def find(interval: tuple[int, int], seeds: Buffer) -> tuple[int, int]:
            return find_degenerate_seeds(self._words, interval, self.strands, seeded, self._seed_rules, seeds)

        hits_per_letter = len(self._words.positions) / len(self._words.offsets)
        task_letters = TASK_HITS / (HITS_PER_LISTING + hits_per_letter)
        return self._seeds_by(find, len(volume.seedable) - 2 * MARGIN, task_letters, volume)
