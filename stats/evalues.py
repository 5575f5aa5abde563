"""From raw scores to bit scores and E-values, as BLAST+ computes them."""

import math

from ..core.kernel import kernel
from .karlin import Parameters

LN2 = math.log(2)
SMALLEST_EVALUE, LARGEST_EVALUE = 1e-300, 1e300  # limits are held within these

# Linked alignments may overlap by 9 residues or lie 40 apart, so the next one has 50 places to start.
LINK_OVERLAP, LINK_GAP = 9, 40
_LINK_PLACES = LINK_OVERLAP + LINK_GAP + 1
# The share of the chance of a hit that is set aside for sets of more alignments.
GAPPED_DECAY, UNGAPPED_DECAY = 0.1, 0.5


@kernel
def bit_score(score: float, parameters: Parameters) -> float:
    return (parameters.lam * score - math.log(parameters.k)) / LN2


@kernel
def spouge_evalue(
    score: float, query_length: int, subject_length: int, database_letters: int, parameters: Parameters
) -> float:
    """The E-value with the finite-size correction of Park, Sheetlin, Ma, Madden and Spouge (2012)."""
    p = parameters
    length = p.alpha * score + p.length_offset
    spread = math.sqrt(max(2 * p.variance_slope / p.lam, p.variance_slope * score + p.variance_offset, 1e-12))
    covariance = max(2 * p.covariance_slope / p.lam, p.covariance_slope * score + p.covariance_offset)
    query_room, query_fits = _room(query_length - length, spread)
    subject_room, subject_fits = _room(subject_length - length, spread)
    area = query_room * subject_room + covariance * query_fits * subject_fits
    return area * p.k * math.exp(-p.lam * score) * (database_letters / max(1, subject_length))


@kernel
def _room(spare: float, spread: float) -> tuple[float, float]:
    """For a normal number of spare letters: the mean of its positive part, and the chance that it is positive."""
    z = spare / spread
    fits = 0.5 * math.erfc(-z / math.sqrt(2.0))
    return max(0.0, spare * fits + spread * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)), fits


@kernel
def lowest_score(
    evalue: float, query_length: int, subject_length: int, database_letters: int, parameters: Parameters
) -> int:
    """The lowest whole score, from 1 up, whose `spouge_evalue` is within the limit."""
    limit = min(max(evalue, SMALLEST_EVALUE), LARGEST_EVALUE)
    # The correction mostly lowers E, so the uncorrected score is a near guess.
    score = classic_lowest_score(limit, float(query_length) * database_letters, parameters)
    too_low, enough, step = 0, -1, 2
    while enough != too_low + 1:
        if spouge_evalue(float(score), query_length, subject_length, database_letters, parameters) <= limit:
            enough = score
        else:
            too_low = score
        score = too_low + step if enough < 0 else max(enough - step, (too_low + enough) // 2)
        step *= 2
    return enough


@kernel
def length_adjustment(query_length: int, database_letters: int, sequences: int, parameters: Parameters) -> int:
    """The length of a chance alignment: so many letters at the end of each sequence cannot start one."""
    p = parameters
    low, high = 0, query_length - 1
    while low < high:
        length = (low + high + 1) // 2
        chances = p.k * (query_length - length) * (database_letters - float(sequences) * length)
        if chances >= max(query_length, database_letters) and length <= p.alpha / p.lam * math.log(chances) + p.beta:
            low = length
        else:
            high = length - 1
    return low


@kernel
def search_space(query_length: int, database_letters: int, sequences: int, parameters: Parameters) -> float:
    length = length_adjustment(query_length, database_letters, sequences, parameters)
    return float(query_length - length) * max(1, database_letters - sequences * length)


@kernel
def classic_evalue(score: float, space: float, parameters: Parameters) -> float:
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
    """
    excess = total_nats - math.log(area) - 2 * (count - 1) * math.log(_LINK_PLACES) - math.lgamma(count + 1.0)
    return _set_evalue(count, excess, space / area, decay)


@kernel
def ordered_evalue(count: int, total_nats: float, area: float, space: float, decay: float) -> float:
    """As `linked_evalue`, for alignments in order at any distance."""
    return _set_evalue(count, total_nats - count * math.log(area) + math.lgamma(count + 1.0), space / area, decay)


@kernel
def _set_evalue(count: int, excess: float, pairs: float, decay: float) -> float:
    expected = math.exp(-excess) if count == 1 else -math.log1p(-min(1.0, sum_probability(count, excess)))
    if expected == 0:
        return 0.0
    return min(LARGEST_EVALUE, expected * pairs / ((1 - decay) * decay ** (count - 1.0)))


@kernel
def sum_probability(count: int, excess: float) -> float:
    """The chance that the `count` best normalised scores, two or more, add up to `excess`.

    Integrating by parts turns the usual double integral into exp(-excess) / count! times the mean of
    exp(excess + count·u), with the series of exp cut to `count` terms, where u has the density exp(u - exp(u)).
    """
    scale = -excess - math.lgamma(count + 1.0)
    if count <= 4 and excess >= count * count + count - 1:  # BLAST's approximation of the tail
        return math.exp(scale + (count - 1) * math.log(excess) - math.lgamma(float(count)))
    total, u, step = 0.0, math.log(count + 30.0) + 1, 0.25 / math.sqrt(count)
    while u > -14:
        total += math.exp(scale + u - math.exp(u) + _log_cut_exp(excess + count * u, count))
        u -= step
    return total * step


@kernel
def _log_cut_exp(z: float, terms: int) -> float:
    if z <= 0:
        return z
    term, total, shift = 1.0, 1.0, 0.0
    for k in range(1, terms):
        term *= z / k
        total += term
        if total > 1e200:
            term, total, shift = term / total, 1.0, shift + math.log(total)
    return shift + math.log(total)
