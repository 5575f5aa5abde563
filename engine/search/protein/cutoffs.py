"""Each query's statistics and cut-offs, as NCBI's BlastHitSavingParametersNew and BlastInitialWordParametersUpdate."""

import math
from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import CODES, PROTEIN, UNKNOWN_RESIDUE
from ....core.arrays import F64, Records, record
from ....core.jit import vector as v
from ....core.jit.kernel import inline, kernel
from ....db.database import Database
from ....db.sequence_set import context_end, context_length
from ....stats.evalues import GAPPED_DECAY, LN2, UNGAPPED_DECAY, classic_lowest_score, lowest_score, search_space
from ....stats.karlin import BACKGROUND, Parameters, solve_ungapped
from ...common.query_block import QueryBlock, is_profile
from ..hsp_evalues import HspStatistics, letters_for, statistics_of
from .settings import ProteinSettings

TRIGGER_BITS = 22  # BLAST's: an ungapped alignment this good is extended with gaps
UNGAPPED_XDROP_BITS = 7  # BLAST's
LARGEST_XDROP = 1 << 19  # less than a BOUNDARY costs, so that one always ends an extension
SHORTEST_SUBJECT = 10  # letters; BLAST sets its cut-offs for a subject of this length, unless it knows better
SHORTEST_FAVOURED = 8  # a shorter exact match is all over a large database
# Real proteins are not random: their compositions differ, and their patterns repeat. Unadjusted optimal alignments of
# unrelated ones reach a score this many times as often as the theory says. docs/methods/statistics.md measures it.
UNADJUSTED_EXCESS = 2.0
# The same for a profile that is half rescaled. Its excess grows with the score, and this is that at E = 0.01.
PROFILE_EXCESS = 6.0
NEVER = 1 << 60

# What the protein search knows of a query, beyond its QUERY.
PROTEIN_QUERY = record(
    "significant_score",  # an alignment below this is not significant alone
    "exact_match_score",  # if an exact match of the whole query is favoured; else NEVER
    "lowest_trigger",  # of its contexts
    "unmasks",  # 1 if a nearly identical subject meets other letters than the rest do
    "prefilter",
)


class CutoffRules(NamedTuple):
    statistics: HspStatistics
    ungapped: Parameters  # for the background composition
    background: F64
    follows_composition: bool
    gapped: bool
    evalue: float
    preliminary_evalue: float
    xdrop_nats: float
    shortest_subject: int
    average_subject: int  # if one side is translated, and there are no gaps; else 0
    favours_exact_matches: bool
    unmasks: bool


def hsp_statistics(settings: ProteinSettings, database: Database, has_profiles: bool) -> HspStatistics:
    """BLAST's, except in the two searches of proteins that are salign's own: the exact one, and that with a profile."""
    options = settings.options
    letters = options.database_size or database.total_letters
    residues = max(1, letters // 3 if settings.translates_subjects else letters)
    blasts = HspStatistics(
        settings.parameters,
        residues,
        database.sequence_count,
        settings.linked,
        settings.composition,
        options.optimal_traceback,
    )
    is_unadjusted_exact = options.sensitivity == "exact" and not settings.composition
    if not (options.conveniences and options.program == "blastp" and (has_profiles or is_unadjusted_exact)):
        return blasts
    mean_subject = database.total_letters / database.sequence_count
    return blasts._replace(mean_subject=mean_subject, correction=PROFILE_EXCESS if has_profiles else UNADJUSTED_EXCESS)


def cutoff_rules(settings: ProteinSettings, database: Database, has_profiles: bool) -> CutoffRules:
    options = settings.options
    shortest_subject = max(options.shortest_subject, SHORTEST_SUBJECT)
    one_side_translated = settings.translates_query != settings.translates_subjects
    return CutoffRules(
        statistics=hsp_statistics(settings, database, has_profiles),
        ungapped=settings.ungapped,
        background=BACKGROUND[PROTEIN],
        # Six sets of parameters would cost a fast search of reads as much as its extensions do.
        follows_composition=not (settings.translates_query and options.sensitivity == "fast"),
        gapped=settings.gapped,
        evalue=settings.working_evalue,
        preliminary_evalue=settings.preliminary_evalue,
        xdrop_nats=_xdrop_nats(settings),
        shortest_subject=shortest_subject // 3 if settings.translates_subjects else shortest_subject,
        average_subject=max(1, database.total_letters // database.sequence_count) if one_side_translated else 0,
        favours_exact_matches=options.favours_exact_matches and not settings.translates_query,
        unmasks=settings.mask == "distant",
    )


def _xdrop_nats(settings: ProteinSettings) -> float:
    return (settings.options.xdrop_ungapped or UNGAPPED_XDROP_BITS) * LN2


def standard_xdrop(settings: ProteinSettings) -> int:
    """Of ungapped extension, for the background composition."""
    return min(math.ceil(_xdrop_nats(settings) / settings.ungapped.lam), LARGEST_XDROP)


@kernel
def score_of_bits(bits: float, parameters: Parameters) -> int:
    return int((bits * LN2 + math.log(parameters.k)) / parameters.lam)


@inline
def context_parameters(context: Any, standard: Parameters) -> Parameters:
    """Without gaps. BLAST has α for its own matrices; for others it follows from λ and H."""
    alpha = standard.alpha if standard.variance_slope else context.lam / context.h
    space = standard.fixed_space
    return Parameters(context.lam, context.k, context.h, alpha, standard.beta, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, space)


@kernel
def set_cutoffs(block: QueryBlock, rules: CutoffRules, protein_queries: Records) -> None:
    """Fill in the block's queries and contexts, and the first four fields of `protein_queries`."""
    each = block.sequences.contexts_each
    for number in range(len(block.queries)):
        query, own = block.queries[number], protein_queries[number]
        first = number * each + block.searched[0]
        end = number * each + block.searched[1]
        query.gapped_lam = rules.statistics.parameters.lam
        if not is_profile(block.score_rows):  # a profile comes with its own parameters
            query.gapped_k = rules.statistics.parameters.k
        _set_score_limits(block, first, rules, query, own)
        own.lowest_trigger = NEVER
        for context in range(first, end):
            if not is_profile(block.score_rows):
                _set_ungapped_parameters(block, context, rules)
            facts = block.contexts[context]
            facts.xdrop = min(math.ceil(rules.xdrop_nats / facts.lam), LARGEST_XDROP)
            length = max(1, context_length(block.sequences, context))
            facts.trigger = _trigger(context_parameters(facts, rules.ungapped), length, own, rules)
            own.lowest_trigger = min(own.lowest_trigger, facts.trigger)

        reported = rules.ungapped if each > 1 else context_parameters(block.contexts[first], rules.ungapped)
        query.lam, query.k, query.h, query.alpha = reported.lam, reported.k, reported.h, reported.alpha
        parameters, letters, sequences = statistics_of(query, rules.statistics)[:3]
        query.search_space = search_space(max(1, query.length), letters, sequences, parameters)

        own.unmasks = False
        if rules.unmasks and not is_profile(block.score_rows):
            for at in range(block.sequences.starts[first], block.sequences.starts[end]):
                own.unmasks |= block.score_rows[at] != block.sequences.residues[at]


@inline
def _set_score_limits(block: QueryBlock, context: int, rules: CutoffRules, query: Any, own: Any) -> None:
    statistics = statistics_of(query, rules.statistics)
    length = max(1, query.length)
    letters = letters_for(rules.shortest_subject, statistics)
    significant = lowest_score(rules.preliminary_evalue, length, rules.shortest_subject, letters, statistics.parameters)
    significant = max(1, significant - 1)
    query.min_score = significant
    if statistics.linked:  # a weak alignment may count as part of a set
        space = float(min(length, rules.shortest_subject) * rules.shortest_subject)
        query.min_score = min(significant, classic_lowest_score(1 - GAPPED_DECAY, space, statistics.parameters))

    is_favoured = rules.favours_exact_matches and length >= SHORTEST_FAVOURED
    query.favours_exact_match = is_favoured and not is_profile(block.score_rows)
    own.exact_match_score = NEVER
    if query.favours_exact_match:
        score = 0
        for at in range(block.sequences.starts[context], context_end(block.sequences, context)):
            score += block.scores[block.score_rows[at] * CODES + block.score_rows[at]]
        own.exact_match_score = max(1, score)
    own.significant_score = min(significant, own.exact_match_score)


@inline
def _set_ungapped_parameters(block: QueryBlock, context: int, rules: CutoffRules) -> None:
    """For the context's own composition, if that has any. BLAST gives a translation no higher λ than the standard."""
    facts, standard = block.contexts[context], rules.ungapped
    facts.lam, facts.k, facts.h = standard.lam, standard.k, standard.h
    if not rules.follows_composition:
        return
    counts = v.local_array(np.float64, CODES)
    counts[:] = 0.0
    for at in range(block.sequences.starts[context], context_end(block.sequences, context)):
        counts[block.score_rows[at]] += 1
    counts[UNKNOWN_RESIDUE] = 0.0
    lam, k, h = solve_ungapped(block.scores, counts, rules.background)
    if lam > 0 and (block.sequences.contexts_each == 1 or lam < standard.lam):
        facts.lam, facts.k, facts.h = lam, k, h


@inline
def _trigger(parameters: Parameters, length: int, own: Any, rules: CutoffRules) -> int:
    """The lowest score of a seed in one context."""
    trigger = score_of_bits(TRIGGER_BITS, parameters)
    if rules.gapped:
        return int(max(1, min(trigger, own.significant_score)))
    statistics = rules.statistics
    space = search_space(length, statistics.letters, statistics.sequences, parameters)
    trigger = min(trigger, classic_lowest_score(rules.evalue, space, parameters), own.exact_match_score)
    if rules.average_subject:
        chance = 1 - UNGAPPED_DECAY if statistics.linked else 1.0
        space = float(min(length, rules.average_subject) * rules.average_subject)
        trigger = min(trigger, classic_lowest_score(chance, space, parameters))
    return max(1, trigger)
