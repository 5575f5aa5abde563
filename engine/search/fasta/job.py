"""One query's pass over the database: a sample gives the statistics, and then the rest is held to them."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ....core.alphabet import PROTEIN
from ....core.arrays import F64, I64, Array, Records, record
from ....core.jit import isa
from ....core.scratch import Scratch
from ....core.threads import Workers
from ...align.simd_local import bound_scores
from ...hits import KarlinBlock, QueryStatistics
from ...options import DEFAULT_EVALUE
from ..stages import Stages
from .band import optimise
from .library import SPAN, Library
from .query import NEVER, Query
from .regions import SCORES, Targets, initial_scores
from .regression import GUMBEL_SCALE, Fit, could_be_chance, from_theory, log_expected, regress, z_of

NO_THRESHOLD = 1e30
MOST_SAMPLED = 60_000  # comparisons
FEWEST_SPANS = 1000  # in a sample, however long the query
SPARSEST_SAMPLE = 16  # one comparison in so many, unless that makes too many
FEWEST_OWN = 500  # opt scores; with fewer, shuffles take their place
MOST_RELATED = 0.25  # and so they do if a larger share of the scores cannot be chance
NARROWEST_FOR_SCREENING = 32  # bytes in a vector

# A span that met a piece of the query. `compared` is its length at first, and no alignment of it may leave the
# letters from `floor` to `ceiling`.
CANDIDATE = record(*SPAN.names or (), *SCORES.names or (), "piece", "compared", "floor", "ceiling", floats=("z",))

Result = TypeVar("Result")


class Context(NamedTuple):
    library: Library
    workers: Workers
    stages: Stages
    scratch: Scratch


class Batch(NamedTuple):
    piece: int
    spans: Records
    lengths: I64
    scores: Records


def joined(tables: list[Records]) -> Records:
    """Of candidates. As bytes, since NumPy is slow to compare the types of records."""
    return np.concatenate([np.empty(0, np.uint8), *(table.view(np.uint8) for table in tables)]).view(CANDIDATE)


class Job:
    def __init__(self, query: Query, context: Context) -> None:
        self.query, self.context, self.settings, options = query, context, query.settings, query.settings.options
        spans, letters = context.library.span_count, context.library.database.total_letters
        comparisons = spans * len(query.pieces)
        self.comparisons = max(1, comparisons) * (options.database_size or letters or 1) / (letters or 1)
        self.screened = self.settings.alphabet is PROTEIN and query.rules.ktup <= 2
        self.thorough = comparisons < self.settings.enough_comparisons
        fewest = self.settings.enough_comparisons if self.screened else MOST_SAMPLED
        step = max(-(-comparisons // MOST_SAMPLED), min(comparisons // fewest, SPARSEST_SAMPLE))
        self.step = max(1, min(step, spans // FEWEST_SPANS))
        # A stricter limit only cuts the finished rows. A weak comparison may lead to a strong row: what its alignment
        # leaves over is compared again, and a frameshift may join it to another.
        self.evalue_limit = max(options.evalue_limit, DEFAULT_EVALUE)
        self.lowest_z = z_of(self.evalue_limit / self.comparisons)
        self.sample = self._scan(True, lambda batch: batch, self.thorough)
        with context.stages.timed("regression"):
            own = self._own_fit()
        self.fit, self.from_shuffles = own or self._shuffled_fit(), not own

    def candidates(self) -> Records:
        """The comparisons that may be reported, in no set order."""
        found = [
            *map(self._promising, self.sample),
            *(self._scan(False, self._promising, self.thorough) if self.step > 1 else ()),
        ]
        candidates = joined(found)
        self.rescore(candidates, np.arange(len(candidates)))
        return candidates[self.passes(candidates["z"], candidates["init1"])]

    def passes(self, z: F64, init1: I64) -> Array:
        return np.asarray(((z >= self.lowest_z) & (init1 > 0)) | (init1 >= self.query.sure_score))

    def is_favoured(self, rows: Records) -> Array:
        """Whether each is an exact match of the whole query that needs no E-value."""
        length = self.query.length
        return np.asarray((rows["identities"] == length) & (rows["length"] == length) & (self.query.sure_score < NEVER))

    def rescore(self, candidates: Records, which: I64) -> None:
        """Compare these again, thoroughly."""
        pieces = candidates["piece"][which]
        for piece in set(pieces.tolist()):
            chosen = which[pieces == piece]
            some = candidates.take(chosen)
            for task in self.context.library.tasks(some):
                own = some[task]
                scores = self._compare(piece, self.context.library.gather(own), thorough=True)
                _copy_fields(scores, own)
                own["z"] = self.fit.z(scores["opt"], own["compared"])
            candidates[chosen] = some

    def _scan(self, sampled: bool, keep: Callable[[Batch], Result], thorough: bool) -> list[Result]:
        """The sample, or else the rest. Ordinals decide which is which, so volumes and threads play no part."""
        library, workers = self.context.library, self.context.workers

        def scan_spans(spans: Records) -> list[Result]:
            kept, everything = [], library.gather(spans)
            for piece in range(len(self.query.pieces)):
                own = spans if sampled else self._screen(piece, spans, everything)
                targets = everything if own is spans else library.gather(own)
                kept.append(keep(Batch(piece, own, targets.lengths, self._compare(piece, targets, thorough))))
            return kept

        def scan_block(block: int) -> list[Result]:
            portions = library.portions(block, self.step, sampled)
            return [each for part in workers.split(scan_spans, portions) for each in part]

        return [each for part in workers.split(scan_block, library.blocks) for each in part]

    def _screen(self, piece: int, spans: Records, targets: Targets) -> Records:
        """Drop the spans that not even Smith-Waterman would make significant, where that is the quicker test.

        No result changes. A row needs a z from opt, or an exact match's init1. Each is the score of one local
        alignment within the span, so neither exceeds Smith-Waterman's, and z rises with the score.
        """
        if not self.screened or (self.query.rules.ktup > 1 and isa.chosen().width < NARROWEST_FOR_SCREENING):
            return spans
        letters, (_, _, stages, _) = self.query.pieces[piece].words.letters, self.context
        with stages.timed("gapped filter") as counts:
            counts["comparisons"], bounds = len(spans), np.empty(len(spans), np.int64)
            regions = targets.starts.repeat(2)[1:-1]
            bound_scores(letters, targets.letters, regions, self.settings.byte_costs, bounds)
            return spans.compress(self.passes(self.fit.z(bounds, targets.lengths), bounds))

    def _compare(self, piece: int, targets: Targets, thorough: bool) -> Records:
        """A thorough comparison has no thresholds for joining and optimising."""
        words, rules, (_, _, stages, scratch) = self.query.pieces[piece].words, self.query.rules, self.context
        rules = rules._replace(optimised_evalue=NO_THRESHOLD) if thorough else rules
        with stages.timed("init1 and initn") as counts:
            scores = initial_scores(words, targets, rules, scratch)
            counts["comparisons"] = len(scores)
        with stages.timed("opt") as counts:
            optimise(words.letters, targets, scores, rules.half_band, self.settings, scratch)
            counts["comparisons"] = int(scores["optimised"].sum())
        return scores

    def _promising(self, batch: Batch) -> Records:
        """Not yet with their scores."""
        z = self.fit.z(batch.scores["opt"], batch.lengths)
        chosen = np.flatnonzero(self.passes(z, batch.scores["init1"]))
        found = np.zeros(len(chosen), CANDIDATE)
        _copy_fields(batch.spans.take(chosen), found)
        found["piece"], found["compared"] = batch.piece, batch.lengths[chosen]
        return found

    def _own_fit(self) -> Fit | None:
        scores, lengths = _optimised([(batch.scores, batch.lengths) for batch in self.sample])
        unrelated = could_be_chance(scores, lengths, self.query.piece_length, self.settings.ungapped)
        if unrelated.sum() < max(FEWEST_OWN, (1 - MOST_RELATED) * len(scores)):
            return None
        share = len(scores) / sum(len(batch.scores) for batch in self.sample)
        return regress(scores[unrelated], lengths[unrelated], share)

    def _shuffled_fit(self) -> Fit:
        targets, query, ungapped = self.context.library.shuffled, self.query, self.settings.ungapped
        pieces = range(0, len(query.pieces), max(1, len(query.pieces) // 6))
        batches = self.context.workers.split(lambda piece: self._compare(piece, targets, True), pieces)
        scores, lengths = _optimised([(each, targets.lengths) for each in batches])
        unrelated = could_be_chance(scores, lengths, query.piece_length, ungapped)
        share = len(scores) / max(1, sum(map(len, batches)))
        return regress(scores[unrelated], lengths[unrelated], share) or from_theory(query.piece_length, ungapped)

    def histogram(self) -> str:
        from .histogram import histogram

        # Like is shown with like: shuffles are all optimised.
        sample = (
            self._scan(True, lambda batch: batch, thorough=True)
            if self.from_shuffles and not self.thorough
            else self.sample
        )
        z = self.fit.z(*_optimised([(batch.scores, batch.lengths) for batch in sample]))
        source = f"{self.fit.size:,} {'shuffles' if self.from_shuffles else 'scores of the search'}"
        return histogram(self.query.record.id, z, self.fit, source if self.fit.size else "Karlin-Altschul theory")

    def summary(self) -> QueryStatistics:
        """The fit as λ and K, for a stretch of average length."""
        library, own = self.context.library, self.settings.ungapped
        letters = library.database.total_letters * (2 if self.settings.translates_subjects else 1)
        length = max(1, letters // max(1, library.span_count))
        area, at_zero = self.query.piece_length * length, self.fit.z(np.zeros(1, np.int64), np.array([length]))
        k = math.exp(min(float(log_expected(at_zero)[0]), 700)) / area
        fitted = KarlinBlock(GUMBEL_SCALE / self.fit.deviation, k, 0.0)
        return QueryStatistics(KarlinBlock(own.lam, own.k, own.h), fitted, int(area * self.comparisons))


def _copy_fields(source: Records, target: Records) -> None:
    for name in source.dtype.names or ():
        target[name] = source[name]


def _optimised(batches: list[tuple[Records, I64]]) -> tuple[I64, I64]:
    """The opt scores that were computed, and their subjects' lengths."""
    scores, lengths = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for own_scores, own_lengths in batches:
        chosen = np.flatnonzero(own_scores["optimised"])
        scores.append(own_scores["opt"][chosen])
        lengths.append(own_lengths[chosen])
    return np.concatenate(scores), np.concatenate(lengths)
