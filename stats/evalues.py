"""From raw scores to bit scores and E-values, as BLAST+ computes them.

Karlin and Altschul (1990) give E = K·m·n·exp(-λS). An alignment cannot start near a sequence's end, so m·n is too
large. Gapped protein searches correct that by Spouge's method, and all others by a length adjustment.
"""

import math

import numpy as np

from ..core.arrays import F64
from ..core.jit import vector as v
from ..core.jit.kernel import inline, kernel
from .karlin import Parameters

LN2 = math.log(2)
SMALLEST_EVALUE = 1e-300  # limits are held within these two, which a float can still multiply
LARGEST_EVALUE = 1e300
SMALLEST_VARIANCE = 1e-12  # keeps a scoring without Spouge's terms from dividing by 0

# Linked alignments may overlap by 9 residues or lie 40 apart, so the next one has 50 positions to start at.
LINK_OVERLAP = 9
LINK_GAP = 40
_LINK_STARTS = LINK_OVERLAP + LINK_GAP + 1
# The share of the chance of a hit that is set aside for sets of more alignments (NCBI's BLAST_GapDecayDivisor).
GAPPED_DECAY = 0.1
UNGAPPED_DECAY = 0.5
_ROMBERG_LEVELS = 20  # the two are those of NCBI's BLAST_RombergIntegrate and its callers
_ROMBERG_TOLERANCE = 0.002
_MOST_TABULATED = 4
# BLAST+'s table of `sum_probability` for 2, 3 and 4 scores, at each half nat from an excess of -2 times their number.
_SUM_TABLE = np.array([
    0.9989, 0.9944, 0.9806, 0.9490, 0.8931, 0.8114, 0.7092, 0.5965, 0.4836, 0.3794, 0.2890, 0.2146, 0.1559, 0.1111,
    0.07794, 0.05390, 0.03683, 0.0249, 0.01669,

    0.9980, 0.9939, 0.9846, 0.9667, 0.9367, 0.8922, 0.8326, 0.7596, 0.6765, 0.5881, 0.4994, 0.4145, 0.3368, 0.2682,
    0.2097, 0.1612, 0.1220, 0.09103, 0.06704, 0.04880, 0.03514, 0.02505, 0.01770, 0.01240, 0.008627, 0.005958,
    0.004088, 0.002789, 0.001893, 0.001278, 0.0008587, 0.0005745, 0.0003829, 0.0002542, 0.0001682,

    0.9963, 0.9915, 0.9827, 0.9679, 0.9451, 0.9127, 0.8699, 0.8168, 0.7544, 0.6849, 0.6110, 0.5355, 0.4612, 0.3906,
    0.3254, 0.2669, 0.2157, 0.1719, 0.1352, 0.1051, 0.08068, 0.06128, 0.04607, 0.03431, 0.02532, 0.01853, 0.01346,
    0.009702, 0.006948, 0.004942, 0.003494, 0.002457, 0.001718, 0.001195, 0.0008275, 0.0005704, 0.0003915, 0.0002677,
    0.0001823, 0.0001237, 8.368e-05, 5.641e-05, 3.791e-05, 2.541e-05, 1.698e-05, 1.132e-05, 7.524e-06, 4.990e-06,
    3.302e-06, 2.181e-06, 1.437e-06, 9.450e-07, 6.203e-07, 4.064e-07, 2.658e-07,
])  # fmt: skip
_SUM_TABLE_STARTS = np.array([0, 19, 54])


@kernel
def bit_score(score: float, parameters: Parameters) -> float:
    return (parameters.lam * score - math.log(parameters.k)) / LN2


@kernel
def spouge_evalue(
    score: float, query_length: int, subject_length: int, database_letters: int, parameters: Parameters
) -> float:
    """The E-value with the finite-size correction of Park, Sheetlin, Ma, Madden and Spouge (2012).

    The length of a chance alignment with this score is taken to be normal. NCBI's function is BLAST_SpougeStoE.
    """
    p = parameters
    if p.fixed_space:
        return classic_evalue(score, p.fixed_space, p)
    length = p.alpha * score + p.length_offset
    variance = max(2 * p.variance_slope / p.lam, p.variance_slope * score + p.variance_offset, SMALLEST_VARIANCE)
    covariance = max(2 * p.covariance_slope / p.lam, p.covariance_slope * score + p.covariance_offset)
    query_starts, query_fits = _positive_part(query_length - length, math.sqrt(variance))
    subject_starts, subject_fits = _positive_part(subject_length - length, math.sqrt(variance))
    area = query_starts * subject_starts + covariance * query_fits * subject_fits
    return area * p.k * math.exp(-p.lam * score) * (database_letters / max(1, subject_length))


@kernel
def _positive_part(mean: float, deviation: float) -> tuple[float, float]:
    """For a normal variable: the mean of its positive part, and the chance that it is positive."""
    z = mean / deviation
    chance = 0.5 * math.erfc(-z / math.sqrt(2.0))
    return max(0.0, mean * chance + deviation * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)), chance


@kernel
def lowest_score(
    evalue: float, query_length: int, subject_length: int, database_letters: int, parameters: Parameters
) -> int:
    """The lowest whole score, from 1 up, whose `spouge_evalue` is within the limit."""
    limit = min(max(evalue, SMALLEST_EVALUE), LARGEST_EVALUE)
    # The uncorrected score is a near guess. Steps from it double until they pass the answer, which is then bisected.
    score = classic_lowest_score(limit, float(query_length) * database_letters, parameters)
    too_low = 0
    enough = -1  # none is known yet
    step = 2
    while enough != too_low + 1:
        if spouge_evalue(float(score), query_length, subject_length, database_letters, parameters) <= limit:
            enough = score
        else:
            too_low = score
        if enough < 0:
            score = too_low + step
        else:
            score = max(enough - step, (too_low + enough) // 2)
        step *= 2
    return enough


@kernel
def length_adjustment(query_length: int, database_letters: int, sequences: int, parameters: Parameters) -> int:
    """The length of a chance alignment: so many letters at the end of each sequence cannot start one.

    That length depends on the search space that it leaves (Altschul and Gish 1996), so the two are solved together.
    NCBI's function is BLAST_ComputeLengthAdjustment.
    """
    p = parameters
    low = 0
    high = query_length - 1
    while low < high:
        length = (low + high + 1) // 2
        trials = p.k * (query_length - length) * (database_letters - float(sequences) * length)
        leaves_enough = trials >= max(query_length, database_letters)
        if leaves_enough and length <= p.alpha / p.lam * math.log(trials) + p.beta:
            low = length
        else:
            high = length - 1
    return low


@kernel
def search_space(query_length: int, database_letters: int, sequences: int, parameters: Parameters) -> float:
    """The effective one, as in NCBI's BLAST_CalcEffLengths."""
    if parameters.fixed_space:
        return parameters.fixed_space
    length = length_adjustment(query_length, database_letters, sequences, parameters)
    return float(query_length - length) * max(1, database_letters - sequences * length)


@kernel
def classic_evalue(score: float, space: float, parameters: Parameters) -> float:
    """Karlin and Altschul's, for an effective search space."""
    counted = 2.0 * math.floor(score / 2) if parameters.even else float(score)
    return space * parameters.k * math.exp(-parameters.lam * counted)


@kernel
def classic_lowest_score(evalue: float, space: float, parameters: Parameters) -> int:
    """The lowest whole score, from 1 up, whose `classic_evalue` is within the limit."""
    limit = min(max(evalue, SMALLEST_EVALUE), LARGEST_EVALUE)
    score = max(1, int((math.log(max(1.0, space) * parameters.k) - math.log(limit)) / parameters.lam))
    while classic_evalue(float(score), space, parameters) > limit:
        score += 1
    return score


@kernel
def nats(score: float, parameters: Parameters) -> float:
    """The normalised score, which adds up over linked alignments."""
    return parameters.lam * score - math.log(parameters.k)


@kernel
def linked_evalue(count: int, total_nats: float, area: float, space: float, decay: float) -> float:
    """The E-value of `count` alignments in order, each within LINK_GAP of the next (Karlin and Altschul 1993).

    `area` is the product of the query's and the subject's lengths, each less the length adjustment and at least 1.
    NCBI's function is BLAST_SmallGapSumE.
    """
    if count == 1:
        return _lone_evalue(total_nats, space, decay)
    excess = total_nats - math.log(area) - 2 * (count - 1) * math.log(_LINK_STARTS) - math.lgamma(count + 1.0)
    return _set_evalue(count, excess, space / area, decay)


@kernel
def ordered_evalue(count: int, total_nats: float, area: float, space: float, decay: float) -> float:
    """As `linked_evalue`, for alignments in order at any distance: NCBI's BLAST_LargeGapSumE."""
    if count == 1:
        return _lone_evalue(total_nats, space, decay)
    return _set_evalue(count, total_nats - count * math.log(area) + math.lgamma(count + 1.0), space / area, decay)


@kernel
def _lone_evalue(nats: float, space: float, decay: float) -> float:
    """The area cancels out. It is left out so that subjects with the same score tie exactly."""
    return min(LARGEST_EVALUE, space * math.exp(-nats) / (1 - decay))


@kernel
def _set_evalue(count: int, excess: float, pairs: float, decay: float) -> float:
    """From the chance in one pair of sequences to the number expected in so many pairs."""
    chance = min(max(sum_probability(count, excess), 0.0), 1.0)
    expected = -math.log1p(-chance)
    if expected == 0:
        return 0.0
    return min(LARGEST_EVALUE, expected * pairs / ((1 - decay) * decay ** (count - 1.0)))


@kernel
def sum_probability(count: int, excess: float) -> float:
    """The chance that the `count` best normalised scores, two or more, add up to `excess`.

    It is approximated as in NCBI's s_BlastSumP, whose errors of up to a tenth show in the E-values that it prints.
    """
    if count > _MOST_TABULATED:
        return _sum_integral(count, excess)
    if excess >= count * count + count - 1:  # the tail
        return math.exp((count - 1) * math.log(excess) - excess - math.lgamma(count + 1.0) - math.lgamma(float(count)))
    if excess <= -2 * count:
        return 1.0
    row = 2 * excess + 4 * count  # in half nats
    below = _SUM_TABLE_STARTS[count - 2] + int(row)
    return float((row - int(row)) * _SUM_TABLE[below + 1] + (1 - row + int(row)) * _SUM_TABLE[below])


@kernel
def _sum_integral(count: int, excess: float) -> float:
    """Karlin and Altschul's density of the sum, integrated from `excess` up, as in NCBI's s_BlastSumPCalc."""
    spread = math.sqrt(count)
    mean = count * (1 - math.log(count)) - 0.5
    if excess <= mean - 4 * spread or _is_certain(count, excess):
        return 1.0
    width = max(excess, mean) + 6 * spread - excess
    estimates = v.local_array(np.float64, _ROMBERG_LEVELS)
    estimates[0] = width * (_sum_density(count, excess) + _sum_density(count, excess + width)) / 2
    fewest_levels = 1 if excess >= mean else 2
    for level in range(1, _ROMBERG_LEVELS):
        points = 1 << level - 1
        step = width / points
        total = 0.0
        for k in range(points):
            total += _sum_density(count, excess + (k + 0.5) * step)
        settled = _refine(estimates, level, step * total) and level >= fewest_levels
        suspect = excess < mean and estimates[0] < 0.4 and level < 4  # below the mean, the chance is large
        if settled and not suspect:
            break
    return min(float(estimates[0]), 1.0)


@inline
def _is_certain(count: int, excess: float) -> bool:
    """NCBI's bounds, below which the chance is taken for 1."""
    for below, nats_each in ((8, -2.3), (15, -2.5), (27, -3.0), (51, -3.4), (101, -4.0)):
        if count < below:
            return excess <= nats_each * count
    return False


@kernel
def _sum_density(count: int, total_nats: float) -> float:
    """It is itself an integral."""
    scale = (count - 2) * math.log(count) - math.lgamma(count - 1.0) - math.lgamma(float(count)) - total_nats
    centre = total_nats / count
    width = max(centre, 0.0) + 3
    estimates = v.local_array(np.float64, _ROMBERG_LEVELS)
    estimates[0] = width * (_integrand(0.0, count, centre, scale) + _integrand(width, count, centre, scale)) / 2
    for level in range(1, _ROMBERG_LEVELS):
        points = 1 << level - 1
        step = width / points
        total = 0.0
        for k in range(points):
            total += _integrand((k + 0.5) * step, count, centre, scale)
        if _refine(estimates, level, step * total):
            break
    return float(estimates[0])


@inline
def _integrand(x: float, count: int, centre: float, scale: float) -> float:
    if x == 0:
        return 0.0
    return math.exp((count - 2) * math.log(x) + scale - math.exp(x - centre))


@kernel
def _refine(estimates: F64, level: int, midpoint_estimate: float) -> bool:
    """A step of Romberg's integration, which leaves the best estimate first. True if the best two agree."""
    estimates[level] = (estimates[level - 1] + midpoint_estimate) / 2
    weight = 4.0
    for k in range(level - 1, -1, -1):
        estimates[k] = (weight * estimates[k + 1] - estimates[k]) / (weight - 1)
        weight *= 4
    return bool(abs(estimates[1] - estimates[0]) <= _ROMBERG_TOLERANCE * abs(estimates[0]))
