"""psiblast's way from an alignment to target frequencies.

Rows get position-based weights (Henikoff and Henikoff 1994) within each column's block. Pseudocounts come from the
matrix, and their number from the column's entropy (Altschul et al. 2009). NCBI has this in blast_psi_priv.c.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.alphabet import AMINO_ACIDS, CODES, UNKNOWN_RESIDUE
from ...core.arrays import F64, I64
from ...core.jit import vector as v
from ...core.jit.buffers import temporary
from ...core.jit.kernel import inline, kernel
from ...db.sequence_batch import OBSERVED, SequenceBatch
from .anchored import DELETED, UNCOVERED, Alignment, AnchoredAlignments, alignment_of, row_of
from .purging import purge
from .scaling import ProfileModel

# All are NCBI's.
MOST_OBSERVATIONS = 400
ENTROPY_PSEUDOCOUNTS = 5.5  # added to a column before its relative entropy H is measured
# With t = NUMERATOR / H ** EXPONENT, a column gets MULTIPLIER * t / (1 - t) pseudocounts.
NUMERATOR, EXPONENT, MULTIPLIER = 0.0457, 0.8, 500.0
ONLY_PSEUDOCOUNTS = 30.0  # their number where t reaches 1, and the observations count for nothing
EPSILON = 1e-4


class PsiblastRules(NamedTuple):
    pseudocounts: float = 0.0  # 0 lets each column have its own number
    ignores_query: bool = False  # the query's row only says which columns there are


class _Block(NamedTuple):
    """What the rows that cover a column have in common, over the range that all of them cover."""

    mean_kinds: float  # of letter in a column
    observations: float  # the number of independent sequences that would be as varied, less one


def psiblast_profiles(
    queries: SequenceBatch, alignments: AnchoredAlignments, model: ProfileModel, rules: PsiblastRules
) -> SequenceBatch:
    """The alignments are purged in place."""
    draws = np.arange(MOST_OBSERVATIONS)[:, None]
    expected_kinds = AMINO_ACIDS - ((1 - model.matrix_background) ** draws).sum(1)
    out = queries.with_blank_profile()
    _build_each(alignments, queries.offsets, model, rules, expected_kinds, out.profile, out.observed)
    return out


@kernel
def _build_each(
    alignments: AnchoredAlignments,
    offsets: I64,
    model: ProfileModel,
    rules: PsiblastRules,
    expected_kinds: F64,
    profile: F64,
    observed: F64,
) -> None:
    for query in range(len(offsets) - 1):
        start = offsets[query]
        alignment = alignment_of(alignments, query, offsets[query + 1] - start)
        purge(alignment)
        _build(alignment, model, rules, expected_kinds, profile[AMINO_ACIDS * start :], observed[OBSERVED * start :])


@kernel
def _build(
    alignment: Alignment, model: ProfileModel, rules: PsiblastRules, expected_kinds: F64, profile: F64, observed: F64
) -> None:
    members = temporary(np.int64, alignment.rows)
    weights = temporary(np.float64, alignment.rows)
    frequencies = v.local_array(np.float64, CODES)
    count = 0
    block = _Block(0.0, 0.0)
    for column in range(alignment.columns):
        count, has_changed = _covering_rows(alignment, column, int(rules.ignores_query), members, count)
        if count < (1 if rules.ignores_query else 2):
            continue
        if has_changed:
            block = _weigh_block(alignment, column, members[:count], expected_kinds, weights)
        frequencies[:] = 0.0
        for member in range(count):
            frequencies[row_of(alignment, members[member])[column]] += weights[member]
        own = observed[OBSERVED * column : OBSERVED * (column + 1)]
        is_known = rules.ignores_query or alignment.cells[column] != UNKNOWN_RESIDUE
        for code in range(AMINO_ACIDS):
            frequencies[code] += frequencies[DELETED] * model.background[code] if is_known else 0.0
            own[code] = frequencies[code]
        if not is_known:
            continue
        target = profile[AMINO_ACIDS * column :]
        pseudocounts = _add_pseudocounts(frequencies, block.observations, model, rules, target)
        weight = max(1 - frequencies[DELETED], 0.0) * (block.mean_kinds - 1) / pseudocounts
        own[AMINO_ACIDS] = weight if count > 1 and alignment.cells[column] != UNKNOWN_RESIDUE else math.nan


@inline
def _covering_rows(alignment: Alignment, column: int, first: int, members: I64, earlier_count: int) -> tuple[int, bool]:
    """Replace the members with the rows that cover a column. Returns their number, and whether they are others."""
    count = 0
    has_changed = False
    for row in range(first, alignment.rows):
        if alignment.cells[row * alignment.stride + column] != UNCOVERED:
            has_changed |= count >= earlier_count or members[count] != row
            members[count] = row
            count += 1
    return count, has_changed or count != earlier_count


@kernel
def _weigh_block(alignment: Alignment, first: int, members: I64, expected_kinds: F64, weights: F64) -> _Block:
    """Fill in the members' weights, which sum to 1."""
    start = 0
    end = alignment.columns
    for member in range(len(members)):
        cells = row_of(alignment, members[member])
        left = right = first
        while left > start and cells[left - 1] != UNCOVERED:
            left -= 1
        while right < end and cells[right] != UNCOVERED:
            right += 1
        start, end = left, right

    counts = v.local_array(np.int64, CODES)
    columns_by_kinds = v.local_array(np.int64, CODES)  # not counting X and the gap
    columns_by_kinds[:] = 0
    weights[:] = 0.0
    all_kinds = known_columns = 0
    for column in range(start, end):
        counts[:] = 0
        kinds = 0
        for member in range(len(members)):
            letter = alignment.cells[members[member] * alignment.stride + column]
            kinds += counts[letter] == 0
            counts[letter] += 1
        for member in range(len(members)):
            weights[member] += 1 / (kinds * counts[alignment.cells[members[member] * alignment.stride + column]])
        columns_by_kinds[min(kinds - (counts[DELETED] > 0) - (counts[UNKNOWN_RESIDUE] > 0), AMINO_ACIDS)] += 1
        all_kinds += kinds
        known_columns += alignment.cells[column] != UNKNOWN_RESIDUE
    for member in range(len(members)):
        weights[member] /= end - start
    independent = _independent_sequences(columns_by_kinds, end - start, expected_kinds)
    return _Block(all_kinds / max(known_columns, 1), max(0.0, min(independent, len(members)) - 1))


@inline
def _independent_sequences(columns_by_kinds: I64, columns: int, expected_kinds: F64) -> float:
    """How many random letters show as many kinds as the more varied half of the columns do."""
    half = (columns + 1) // 2
    counted = total = 0
    for kinds in range(AMINO_ACIDS, -1, -1):
        taken = min(columns_by_kinds[kinds], half - counted)
        counted += taken
        total += taken * kinds
    mean = total / half
    for draws in range(1, MOST_OBSERVATIONS):
        if expected_kinds[draws] > mean:
            return float(draws - (expected_kinds[draws] - mean) / (expected_kinds[draws] - expected_kinds[draws - 1]))
    return float(MOST_OBSERVATIONS)


@kernel
def _add_pseudocounts(
    frequencies: F64, observations: float, model: ProfileModel, rules: PsiblastRules, target: F64
) -> float:
    """Fill in a column's target frequencies. Returns the number of pseudocounts."""
    pseudocounts = rules.pseudocounts
    if not pseudocounts:
        share = NUMERATOR / _relative_entropy(frequencies, observations, model.matrix_background) ** EXPONENT
        if share < 1 - EPSILON:
            pseudocounts = MULTIPLIER * share / (1 - share)
        else:
            pseudocounts = ONLY_PSEUDOCOUNTS
            observations = 0.0
    target[:AMINO_ACIDS] = 0.0
    for seen in range(DELETED):
        if frequencies[seen]:
            for code in range(AMINO_ACIDS):
                target[code] += frequencies[seen] * model.odds[CODES * seen + code]
    for code in range(AMINO_ACIDS):
        expected = model.background[code] * target[code]
        target[code] = (observations * frequencies[code] + pseudocounts * expected) / (observations + pseudocounts)
    return pseudocounts


@inline
def _relative_entropy(frequencies: F64, observations: float, background: F64) -> float:
    total = 0.0
    for code in range(AMINO_ACIDS):
        total += observations * frequencies[code] + ENTROPY_PSEUDOCOUNTS * background[code]
    entropy = 0.0
    for code in range(AMINO_ACIDS):
        chance = (observations * frequencies[code] + ENTROPY_PSEUDOCOUNTS * background[code]) / total
        if chance > EPSILON:
            entropy += chance * math.log(chance / background[code])
    return max(entropy, EPSILON)
