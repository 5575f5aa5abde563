"""What the stages of a search share: for the whole run, for a task's settings, and for one query."""

import math
import threading
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ....core.alphabet import CODES, PROTEIN
from ....core.arrays import I64, U8
from ....core.scratch import Scratch
from ....core.threads import Workers
from ....db.database import Database
from ....db.index import PROTEIN_SEED, Seed, check_seed
from ....db.record import SequenceRecord
from ....stats.evalues import GAPPED_DECAY, UNGAPPED_DECAY, classic_lowest_score, lowest_score, search_space
from ....stats.karlin import Parameters, ungapped_parameters
from ...hits import KarlinBlock, QueryStatistics, Scoring
from ...options import DEFAULT_EVALUE
from ...seed.word_scan import LONGEST_STRETCH, SeedRules
from ...side import cut_one
from ..stages import Stages
from .bias import Bias, bias_of
from .sequences import OVERLAP, STRETCH, Query
from .settings import SHORT_QUERY, TRIGGER_BITS, Settings, score_of
from .significance import Limits, Statistics

SMALL_DATABASE = 4_000_000  # residues; up to here, scoring every subject is affordable and finds more weak hits
SHORTEST_FAVOURED = 8
SELF_BITS = 28  # a query too biased to reach this against itself is hidden from the index's filters
WORD_OVERLAP = 64  # between stretches of a long query, for two hits that lie across the cut
# A stricter limit than this only cuts the finished rows, so that it changes none of them.
STRICTEST_EVALUE = 1e-3
SHORTEST_SUBJECT = 10  # letters; BLAST sets its cut-offs for a subject of this length, unless it knows better
LARGEST_DROP = 1 << 19  # less than a BOUNDARY costs, so that one always ends an extension
NEVER = 1 << 60


@dataclass
class Context:
    database: Database
    workers: Workers
    stages: Stages
    pattern: str  # of the index's seed, if one is used
    scratch: Scratch = field(default_factory=Scratch)
    per_thread: threading.local = field(default_factory=threading.local)
    under_way: set["Job"] = field(default_factory=set)

    def threads_per_query(self) -> int:
        """A hint for cutting up work; results do not depend on it."""
        return max(1, self.workers.threads // max(1, len(self.under_way)))


def seed_pattern(settings: Settings, database: Database) -> str:
    stored = [] if settings.translates_subjects else [index.pattern for index in database.volumes[0].indexes]
    pattern = settings.options.seed or "1" * (settings.options.word_size or 0) or next(iter(stored), PROTEIN_SEED)
    check_seed(Seed(pattern), PROTEIN)
    return pattern


class Job:
    """One query's search. Its cached facts are worked out by whichever thread first needs them."""

    def __init__(self, record: SequenceRecord, settings: Settings, context: Context) -> None:
        self.record, self.settings, self.context, options = record, settings, context, settings.options
        self.query = Query(record, settings)
        database, per_residue = context.database, 3 if settings.translates_subjects else 1
        self.compared_letters = max(1, database.total_letters * (2 if settings.translates_subjects else 1))
        letters = max(1, (options.database_size or database.total_letters) // per_residue)
        self.statistics = Statistics(
            settings.parameters, letters, database.sequence_count, settings.linked, settings.composition
        )
        self.method = self._method()
        self.marks: dict[tuple[int, int], I64] = {}  # found ahead, by the first subject and the stretch's start

    def _method(self) -> str:
        """Chosen from the query and the whole database's size alone."""
        options, query = self.settings.options, self.query
        if self.settings.algorithm != "index":
            return self.settings.algorithm
        if options.sensitivity == "exact":
            return "exhaustive"
        if not self.settings.asks_for_index:
            if self.compared_letters <= SMALL_DATABASE or not self.settings.index_has_window:
                return "exhaustive" if options.conveniences else "blast"
            if query.length < SHORT_QUERY:
                return "exhaustive"
        if not query.seedable:
            return "exhaustive"
        own_score = self.bias.self_score * self.settings.byte_costs.unit
        finds_itself = self.settings.translates_query or own_score >= score_of(SELF_BITS, self.settings.ungapped)
        return "index" if finds_itself else "exhaustive"

    @cached_property
    def stretches(self) -> list[list[int]]:
        """The starts and ends of the parts of the query that are seeded one at a time."""
        starts, ends = self.query.starts.tolist(), self.query.ends.tolist()
        if self.method == "index":
            return cut_one(starts[0], ends[-1], STRETCH, WORD_OVERLAP)
        if self.method == "blast" and ends[-1] - starts[0] <= LONGEST_STRETCH:
            return cut_one(starts[0], ends[-1], LONGEST_STRETCH, 0)
        longest = LONGEST_STRETCH if self.method == "blast" else STRETCH
        overlap = min(max(OVERLAP, self.settings.window + self.settings.word_size), longest // 2)
        return [part for frame in zip(starts, ends, strict=True) for part in cut_one(*frame, longest, overlap)]

    @cached_property
    def bias(self) -> Bias:
        return bias_of(self.query.side, self.query.seeding, self.settings.byte_costs, self.settings.expected_scores)

    @property
    def _residues(self) -> U8:
        return self.query.side.residues[self.query.starts[0] : self.query.ends[0]]

    @cached_property
    def ungapped(self) -> Parameters:
        """For the query's own composition."""
        if self.settings.translates_query:
            return self.settings.ungapped
        return ungapped_parameters(self.settings.matrix, np.bincount(self._residues))

    @cached_property
    def frame_parameters(self) -> list[Parameters]:
        """Ungapped, for each frame that is searched. BLAST gives a translation no higher λ than the standard one."""
        settings, query = self.settings, self.query
        if not settings.translates_query or settings.options.sensitivity == "fast":
            return [self.ungapped] * len(query.starts)
        counts = (
            np.bincount(query.side.residues[start:end], minlength=1)
            for start, end in zip(query.starts, query.ends, strict=True)
        )
        own = (ungapped_parameters(settings.matrix, each) for each in counts)
        return [each if each.lam < settings.ungapped.lam else settings.ungapped for each in own]

    @cached_property
    def limits(self) -> Limits:
        settings, statistics, length = self.settings, self.statistics, max(1, self.query.length)
        options, parameters = settings.options, settings.parameters
        # Pieces that a frameshift will join need not be significant alone.
        evalue = max(options.evalue_limit, DEFAULT_EVALUE if options.frameshift else 0)
        working_evalue = max(evalue, STRICTEST_EVALUE)
        first_evalue = working_evalue * (5 if settings.composition == 2 else 1)
        shortest = max(options.shortest_subject, SHORTEST_SUBJECT) // (3 if settings.translates_subjects else 1)
        lowest = bound = max(1, lowest_score(first_evalue, length, shortest, statistics.letters, parameters) - 1)
        if settings.linked:  # a weak alignment may count as part of a set
            space = float(min(length, shortest) * shortest)
            lowest = min(lowest, classic_lowest_score(1 - GAPPED_DECAY, space, parameters))
        favours = options.favours_exact_matches and not settings.translates_query and length >= SHORTEST_FAVOURED
        sure = NEVER
        if favours:
            sure = max(1, int(settings.matrix.scores.reshape(CODES, CODES).diagonal()[self._residues].sum()))
        return Limits(
            statistics=statistics,
            evalue=evalue,
            working_evalue=working_evalue,
            first_evalue=first_evalue,
            lowest_score=lowest,
            lowest_bound=min(bound, sure),
            sure_score=sure,
            takes_exact_match=options.conveniences and not settings.translates_query,
            favours_exact_match=favours,
            unmasks=self.query.unmasks,
        )

    @cached_property
    def seed_rules(self) -> SeedRules:
        settings, frames = self.settings, self.frame_parameters
        nats = (settings.options.xdrop_ungapped or 7) * math.log(2)
        drops = np.array([min(math.ceil(nats / own.lam), LARGEST_DROP) for own in frames])
        lengths = (self.query.ends - self.query.starts).tolist()
        triggers = np.array([self._trigger(own, max(1, length)) for own, length in zip(frames, lengths, strict=True)])
        return SeedRules(settings.matrix.scores, settings.word_size, settings.window, self.query.ends, drops, triggers)

    def _trigger(self, own: Parameters, length: int) -> int:
        """The lowest score of a seed in one frame, as in NCBI's BlastInitialWordParametersUpdate."""
        settings, statistics, trigger = self.settings, self.statistics, score_of(TRIGGER_BITS, own)
        if settings.gapped:
            return max(1, min(trigger, self.limits.lowest_bound))
        space = search_space(length, statistics.letters, statistics.sequences, own)
        trigger = min(trigger, classic_lowest_score(self.limits.working_evalue, space, own), self.limits.sure_score)
        if settings.translates_query != settings.translates_subjects:
            average = max(1, self.context.database.total_letters // statistics.sequences)
            chance = 1 - UNGAPPED_DECAY if settings.linked else 1.0
            trigger = min(trigger, classic_lowest_score(chance, float(min(length, average) * average), own))
        return max(1, trigger)

    def summary(self) -> QueryStatistics:
        own, gapped, statistics = self.ungapped, self.settings.parameters, self.statistics
        with_gaps = KarlinBlock(
            gapped.lam, gapped.k, gapped.h, gapped.alpha, gapped.variance_slope, gapped.covariance_slope
        )
        return QueryStatistics(
            KarlinBlock(own.lam, own.k, own.h, own.alpha, own.variance_slope),
            with_gaps if self.settings.gapped else None,
            int(search_space(max(1, self.query.length), statistics.letters, statistics.sequences, gapped)),
            Scoring(self.settings.scheme, self.settings.threshold, self.settings.window),
        )
