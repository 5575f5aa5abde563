"""Gapped Karlin-Altschul parameters for any scheme: from BLAST's tables, or else simulated once and cached."""

from functools import lru_cache

import numpy as np

from ..core.cache import blake2b, read_cached, write_cached
from ..stats.karlin import Parameters, gapped_parameters
from ..stats.matrices.substitution import standard_scores
from ..stats.scoring import Scheme

METHOD_VERSION = 3  # raise it when the simulation's estimates change, so that cached ones are dropped
NOT_LOCAL = b""  # cached too, since finding that out also takes time


@lru_cache(maxsize=32)
def parameters_for(scheme: Scheme) -> Parameters:
    """Raises UsageError for a scheme under which chance alignments are not local."""
    if published := gapped_parameters(scheme):
        return published
    from . import simulation  # it loads the alignment kernels, which most searches never need

    name = _cache_name(scheme)
    stored = read_cached(name)
    if stored is None:
        try:
            stored = np.array(simulation.simulate(scheme)).tobytes()
        except simulation.NotLocalError:
            stored = NOT_LOCAL
        write_cached(name, stored)
    if stored == NOT_LOCAL:
        raise simulation.not_local(scheme)
    return Parameters(*np.frombuffer(stored).tolist())


def _cache_name(scheme: Scheme) -> str:
    costs = repr((METHOD_VERSION, float(scheme.gap_open), float(scheme.gap_extend))).encode()
    return "statistics-" + blake2b(costs + standard_scores(scheme.matrix).tobytes(), digest_size=16).hexdigest()
