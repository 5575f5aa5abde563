"""The bit scores and E-values of local alignments, as BLAST gives them for a database of the one subject."""

from ...core.arrays import I64, Records
from ...core.errors import UsageError
from ...core.jit.kernel import kernel
from ...stats.evalues import bit_score, classic_evalue, search_space, spouge_evalue
from ...stats.karlin import Parameters
from ..calibration import parameters_for
from .method import PairMethod


def local_parameters(method: PairMethod) -> Parameters | None:
    """None unless the method is local alignment with affine gaps, under which chance alignments are short."""
    scheme = method.scheme
    gaps_are_free = scheme.gap_open + scheme.gap_extend == 0
    if method.mode != "local" or not method.is_affine or gaps_are_free:
        return None
    try:
        return parameters_for(scheme)
    except UsageError:
        return None


@kernel
def set_evalues(
    rows: Records, query_lengths: I64, subject_lengths: I64, nucleotide: bool, parameters: Parameters
) -> None:
    for k in range(len(rows)):
        row = rows[k]
        m, n = query_lengths[row.query], subject_lengths[row.subject]
        row.bits = bit_score(row.score, parameters)
        if nucleotide:
            row.evalue = classic_evalue(row.score, search_space(m, n, 1, parameters), parameters)
        else:
            row.evalue = spouge_evalue(row.score, m, n, n, parameters)
