"""E-values of nucleotide alignments (Karlin and Altschul 1990): each query's cut-offs, and each HSP's row."""

from typing import Any, NamedTuple

import numpy as np

from ....core.alphabet import CODES, COMPLEMENT, DNA
from ....core.arrays import F64, I32, I64, U8, Records
from ....core.jit import vector as v
from ....core.jit.kernel import inline, kernel
from ....db.database import Database
from ....db.sequence_set import SequenceSet, context_end
from ....stats.evalues import bit_score, classic_evalue, classic_lowest_score, search_space
from ....stats.karlin import BACKGROUND, Parameters, solve_ungapped
from ...common.cigar import cigar_of
from ...common.hsp import RowBuffers, add_row
from ...common.query_block import QueryBlock
from .settings import NucleotideSettings, trigger_score
from .strands import BASES, Strands, query_of

UNKNOWN = DNA.unknown
SHORTEST_EXACT_MATCH = 15  # that is reported whatever its E-value; a shorter one is expected once in a gigabase
# A stricter limit on the E-value plays no part until the rows are chosen, so it cannot change any alignment.
STRICTEST_WORKING_EVALUE = 1e-3


class EvalueRules(NamedTuple):
    parameters: Parameters
    follows_composition: bool
    limit: float
    reward: int
    favours_exact_matches: bool
    gapped: bool
    database_letters: int
    database_sequences: int


def evalue_rules(settings: NucleotideSettings, database: Database) -> EvalueRules:
    options = settings.options
    return EvalueRules(
        parameters=settings.parameters._replace(fixed_space=float(options.search_space or 0)),
        follows_composition=settings.follows_composition,
        limit=options.evalue_limit,
        reward=settings.reward,
        favours_exact_matches=options.favours_exact_matches,
        gapped=settings.gapped,
        database_letters=options.database_size or database.total_letters,
        database_sequences=database.sequence_count,
    )


def set_statistics(block: QueryBlock, settings: NucleotideSettings, rules: EvalueRules) -> None:
    """Fill in the block's queries, and the triggers of its contexts."""
    counted = UNKNOWN + 1 if settings.matrix.degenerate else UNKNOWN
    _set_ungapped_parameters(block, settings.ungapped[:3], BACKGROUND[DNA], counted)
    _set_cutoffs(block.queries, block.contexts, rules)


@kernel
def _set_ungapped_parameters(
    block: QueryBlock, usual: tuple[float, float, float], background: F64, counted: int
) -> None:
    """λ, K and H, as in NCBI's Blast_ScoreBlkKbpUngappedCalc. Only ambiguity codes below `counted` change them."""
    for number in range(len(block.queries)):
        query = block.queries[number]
        context = 2 * number + block.searched[0]
        bases = block.score_rows[block.sequences.starts[context] : context_end(block.sequences, context)]
        query.lam, query.k, query.h = usual
        if _is_degenerate(bases, counted):
            lam, k, h = _solve_for_composition(bases, context % 2 == 1, block.scores, background, counted)
            if lam:
                query.lam, query.k, query.h = lam, k, h


@inline
def _is_degenerate(bases: U8, counted: int) -> bool:
    found = False
    for at in range(len(bases)):
        found |= (bases[at] >= BASES) & (bases[at] < counted)
    return found


@inline
def _solve_for_composition(
    bases: U8, is_minus: bool, scores: I32, background: F64, counted: int
) -> tuple[float, float, float]:
    counts = v.local_array(np.float64, CODES)
    counts[:] = 0.0
    for at in range(len(bases)):
        counts[COMPLEMENT[bases[at]] if is_minus else bases[at]] += 1.0
    return solve_ungapped(scores, counts[:counted], background)


@kernel
def _set_cutoffs(queries: Records, contexts: Records, rules: EvalueRules) -> None:
    """As in NCBI's BLAST_CalcEffLengths and BlastInitialWordParametersUpdate."""
    for number in range(len(queries)):
        query = queries[number]
        if number and _has_same_statistics(query, queries[number - 1]):  # as most reads have
            masked_throughout = query.masked_throughout
            queries[number] = queries[number - 1]
            query.masked_throughout = masked_throughout
            trigger = contexts[2 * number - 1].trigger
        else:
            _set_min_score(query, rules)
            trigger = min(trigger_score(query.lam, query.k), query.min_score) if rules.gapped else query.min_score
        contexts[2 * number].trigger = contexts[2 * number + 1].trigger = trigger


@inline
def _has_same_statistics(query: Any, other: Any) -> bool:
    return bool(query.length == other.length and query.lam == other.lam and query.k == other.k and query.h == other.h)


@inline
def _set_min_score(query: Any, rules: EvalueRules) -> None:
    parameters = _parameters_of(query, rules)
    query.gapped_lam, query.gapped_k, query.gapped_h = parameters.lam, parameters.k, parameters.h
    query.search_space = search_space(query.length, rules.database_letters, rules.database_sequences, parameters)
    query.min_score = classic_lowest_score(max(rules.limit, STRICTEST_WORKING_EVALUE), query.search_space, parameters)
    if rules.favours_exact_matches and query.length >= SHORTEST_EXACT_MATCH:
        query.favours_exact_match = 1
        query.min_score = min(query.min_score, rules.reward * query.length)


@inline
def _parameters_of(query: Any, rules: EvalueRules) -> Parameters:
    """Those that give a query's bit scores and E-values."""
    usual = rules.parameters
    if not rules.follows_composition:
        return usual
    return Parameters(
        query.lam,
        query.k,
        query.h,
        query.lam / query.h,
        usual.beta,
        0.0,
        0.0,
        0.0,
        0.0,
        0.0,
        usual.even,
        usual.fixed_space,
    )


@kernel
def add_significant_rows(
    hsps: Records, cigars: I64, strands: Strands, subjects: SequenceSet, rules: EvalueRules, out: RowBuffers
) -> None:
    for k in range(len(hsps)):
        hsp = hsps[k]
        query = strands.queries[query_of(hsp)]
        parameters = _parameters_of(query, rules)
        hsp.bits = bit_score(hsp.score, parameters)
        hsp.evalue = classic_evalue(hsp.score, query.search_space, parameters)
        if hsp.evalue <= rules.limit or (query.favours_exact_match and hsp.score == rules.reward * query.length):
            add_row(hsp, cigar_of(hsp, cigars), strands.sequences, subjects, out)
