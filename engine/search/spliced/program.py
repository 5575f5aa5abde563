"""`--spliced` as a program for the driver. A first pass over the genome finds chains, and a second aligns the best."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ....core.alphabet import DNA, PROTEIN
from ....core.arrays import I64, Records, joined
from ....core.errors import DataError
from ....core.jit.buffers import Buffer
from ....core.sorting import counting_sort
from ....core.threads import Workers
from ....db.database import Database
from ....db.sequence_batch import SequenceBatch
from ....stats.composition.adjustment import OPTIMISED, RESCALED
from ....stats.karlin import ungapped_parameters
from ....stats.matrices.substitution import choose_matrix, default_gaps
from ...align.splice_model import check_score_range, splice_model
from ...calibration import parameters_for
from ...common.hsp import Alignments, row_buffers
from ...common.masking import Masking
from ...common.query_block import Reading, build_query_block
from ...common.results import KarlinBlock, Results, Scoring
from ...option_table import OPTIONS
from ...options import RANK_SCORE, SearchOptions
from ..program import BlockLetters, BlockSearch, BlockTooLarge, Program, Subjects
from ..stages import Stages
from .anchors import ANCHOR, SEEDINGS, WINDOW, AnchorRules, anchor_rules, chunks_of, find_anchors, query_kmers
from .chains import LOCUS, ChainRules, chain_queries, mark_near_best
from .evalues import composition_ratios, set_cutoffs, set_evalues
from .genes import GeneRules, Genes, align_loci

HONOURED = {
    *("spliced", "max_intron", "program", "evalue", "database_size", "threads", "memory"),
    *("taxids", "exclude_taxids", "taxonomy"),
    *("max_targets", "max_hsps", "min_identity", "min_query_cover", "min_subject_cover"),
    *("culling_limit", "best_per_region", "mask", "mask_parameters", "mask_lower_case", "strand", "subject_code"),
    *("matrix", "match", "mismatch", "gap_open", "gap_extend", "frameshift", "composition"),
}
USUAL, SHORT = range(2)  # the kinds of query
LONGEST_QUERY = 250_000  # letters, twice titin's transcript; each locus takes some 250 bytes for each
# The longest introns of yeasts, nematodes, flies and mammals are about this many times the root of their genomes' size.
INTRON_PER_ROOT = 10
USUAL_MAX_INTRONS = (10_000, 500_000)

# A block shares one scan of the genome. Beyond these sizes its table of k-mers misses the cache.
BLOCK_LETTERS = {PROTEIN: 1 << 20, DNA: 1 << 22}
LETTER_BYTES = 1 << 8  # of the budget; most are for the anchors
ANCHOR_COPIES = 3  # as they are found, joined and sorted
TASK_BASES = 1 << 21


def usual_max_intron(genome_size: int) -> int:
    least, most = USUAL_MAX_INTRONS
    return min(max(INTRON_PER_ROOT * math.isqrt(genome_size), least), most)


class SplicedProgram(Program[Subjects]):
    def __init__(self, database: Database, options: SearchOptions, workers: Workers, stages: Stages) -> None:
        super().__init__(database, options, workers, stages)
        options.refuse("--spliced", *(name for name in OPTIONS if name not in HONOURED))
        if options.mask not in ("none", "soft"):
            options.refuse("--spliced unless it is none or soft", "mask")
        if options.composition == OPTIMISED:
            options.refuse("--spliced unless it is none or rescale", "composition")
        self.alphabet = PROTEIN if options.program == "tblastn" else DNA
        self.rescales = self.alphabet is PROTEIN and options.composition != 0
        code = (options.subject_code or 1) if self.alphabet is PROTEIN else 0
        matrix = choose_matrix(options.matrix, options.match, options.mismatch, self.alphabet)
        scheme = options.scheme(matrix, default_gaps(matrix))
        self.ungapped, self.gapped = ungapped_parameters(matrix), parameters_for(scheme)
        self.scoring = Scoring(
            scheme, subject_code=code, ungapped=KarlinBlock(*self.ungapped[:3]), gapped=KarlinBlock(*self.gapped[:3])
        )
        self.model = splice_model(scheme, code, options.frameshift)
        genome_size = options.database_size or database.total_letters
        self.max_intron = options.max_intron or usual_max_intron(genome_size)
        self.searched_letters = 2 * genome_size  # two strands, or six frames
        letters = BLOCK_LETTERS[self.alphabet]
        self.block_letters = BlockLetters(letters, self.memory // LETTER_BYTES, letters)
        self.first_block_runs_alone = False

    def divide(self, batch: SequenceBatch) -> I64:
        return np.where(batch.lengths < WINDOW, SHORT, USUAL)

    def prepare(self, batch: SequenceBatch, kind: int) -> "SplicedBlockSearch":
        longest = int(batch.lengths.argmax())
        name, length = batch.ids.string(longest), int(batch.lengths[longest])
        if length > LONGEST_QUERY:
            raise DataError(f"{name} has {length:,} letters, and --spliced takes queries of up to {LONGEST_QUERY:,}")
        check_score_range(self.model, name, length)
        return SplicedBlockSearch(batch, self, anchor_rules(self.alphabet, self.model, kind == SHORT))

    def subject_sets(self) -> Iterator[Subjects]:
        volumes = (volume for volume in self.database.volumes if volume.count)
        return (Subjects(volume, range(volume.count), self.database.allowed) for volume in volumes)


class SplicedBlockSearch(BlockSearch[Subjects]):
    def __init__(self, batch: SequenceBatch, program: SplicedProgram, rules: AnchorRules) -> None:
        options = program.options
        masking = Masking(
            low_complexity=options.mask != "none",
            parameters=options.mask_parameters or (),
            lower_case=options.mask_lower_case,
            shortest_unmasked=SEEDINGS[program.alphabet].least_alike,
        )
        block = build_query_block(batch, Reading(), masking, program.model.scores, program.workers)
        super().__init__(batch, block, program.scoring)
        self.program = program
        shortest = len(rules.words.pattern)
        is_too_short = (batch.lengths > 0) & (batch.lengths < shortest)
        self.warn_about(is_too_short, f"is too short for --spliced, which needs {shortest} letters")

        queries = block.queries
        queries["lam"], queries["k"], queries["h"] = program.ungapped[:3]
        queries["gapped_lam"], queries["gapped_k"] = program.gapped[:2]
        queries["favours_exact_match"] = options.evalue is None
        set_cutoffs(block, program.searched_letters, program.gapped, program.ungapped)
        self._chain_rules = ChainRules(
            step=program.model.step,
            max_intron=program.max_intron,
            bit=program.model.bit,
            least_scores=queries["min_score"].copy(),
            query_starts=batch.offsets,
            best=np.zeros(len(batch.letters), np.int64),
        )
        self._anchor_rules = rules
        self._kmers = query_kmers(block, program.alphabet, rules)
        self._chains: dict[int, list[tuple[Records, Records]]] = {}  # loci and their anchors, by volume

    def passes(self) -> Iterator[Callable[[Subjects], None]]:
        yield self._find_chains
        del self._kmers
        yield self._align_chains

    def _find_chains(self, subjects: Subjects) -> None:
        found = self._anchors(subjects)
        order, starts = np.empty(len(found), np.int64), np.empty(len(self.batch) + 2, np.int64)
        counting_sort(found["query"].copy(), np.arange(len(found)), starts, order)

        def chain(queries: slice) -> tuple[Records, Records]:
            with self.program.stages.timed("chain") as counts:
                loci, anchors = Buffer(LOCUS), Buffer(ANCHOR)
                chain_queries(found, order, starts[queries.start : queries.stop + 1], self._chain_rules, loci, anchors)
                counts["chains"] = len(loci)
            return loci.take(), anchors.take()

        workers = self.program.workers
        self._chains[subjects.first] = workers.split(chain, workers.slices(len(self.batch), workers.threads))

    def _anchors(self, subjects: Subjects) -> Records:
        program, volume = self.program, subjects.volume
        numbers = np.arange(volume.count)
        if len(subjects.allowed):
            ordinals = volume.first + numbers
            numbers = numbers[subjects.allowed[ordinals >> 3] >> (ordinals & 7) & 1 == 1]
        chunks = chunks_of(numbers, volume.lengths(numbers))
        sizes: list[int] = []

        def scan(some: slice) -> Records:
            if ANCHOR_COPIES * sum(sizes) * program.workers.threads > program.memory and len(self.batch) > 1:
                raise BlockTooLarge
            with program.stages.timed("anchor") as counts:
                found = Buffer(ANCHOR)
                queries = self.block.sequences
                find_anchors(chunks[some], volume.sequences, queries, self._kmers, self._anchor_rules, found)
                counts["anchors"] = len(found)
            sizes.append(len(found) * ANCHOR.itemsize)
            return found.take()

        tasks = program.workers.slices(len(chunks), 1 + volume.letters // TASK_BASES)
        return joined([np.empty(0, ANCHOR), *program.workers.split(scan, tasks)])

    def _align_chains(self, subjects: Subjects) -> None:
        workers = self.program.workers
        tasks = []
        for loci, anchors in self._chains.pop(subjects.first):
            is_near_best = np.empty(len(loci), bool)
            mark_near_best(loci, self._chain_rules, is_near_best)
            loci = loci[is_near_best]
            loci = loci[np.lexsort((-loci["score"], loci["subject"], loci["query"]))]
            tasks += [(loci[some], anchors) for some in workers.slices(len(loci), groups=loci["query"].copy())]
        self.found += workers.split(lambda task: self._align(subjects, *task), tasks)

    def _align(self, subjects: Subjects, loci: Records, anchors: Records) -> Alignments:
        program = self.program
        orientations = {"plus": (0, 1), "minus": (1, 2)}.get(program.options.strand or "", self.block.searched)
        rules = GeneRules(program.model, program.max_intron, orientations)
        with program.stages.timed("align") as counts:
            genes = Genes(row_buffers(), Buffer(np.int64))
            align_loci(loci, anchors, self.block.sequences, subjects.volume.sequences, rules, genes)
            rows, cigars, _ = self.described(genes.written, subjects)
            counts["chains"] = len(loci)
        ratios = np.ones(len(rows))
        if program.rescales and len(rows):
            results = Results(self.batch, program.database, rows, cigars, (self.scoring,))
            ratios = composition_ratios(results, program.ungapped.lam)
            rows["adjustment"] = RESCALED
        significant = Buffer(np.int64)
        set_evalues(rows, ratios, self.block.queries, program.gapped, program.options.evalue_limit, significant)
        return Alignments(rows, cigars, {RANK_SCORE: genes.rank_scores.take()}).take(significant.take())
