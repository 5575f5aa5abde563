"""Free overhangs as part of an alignment, as EMBOSS's needle reports them: gaps that cost nothing."""

import numpy as np

from ...core.arrays import I64, Records
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import kernel
from ..align.problem import Paths
from ..common.cigar import DELETION, INSERTION, add_operation, add_operations, cigar_of


def with_end_gaps(paths: Paths, a_limits: tuple[I64, I64], b_limits: tuple[I64, I64]) -> Paths:
    """Each path, run on to the start and the end of its two sequences."""
    whole = paths.table.copy()
    whole["a_start"], whole["a_end"] = a_limits
    whole["b_start"], whole["b_end"] = b_limits
    cigars = Buffer(np.int64)
    _add_end_gaps(paths.table, paths.cigars, whole, cigars)
    return Paths(whole, cigars.take())


@kernel
def _add_end_gaps(paths: Records, cigars: I64, wholes: Records, out: Buffer) -> None:
    for number in range(len(paths)):
        path, whole = paths[number], wholes[number]
        start = len(out)
        add_operation(out, start, INSERTION, path.a_start - whole.a_start)
        add_operation(out, start, DELETION, path.b_start - whole.b_start)
        add_operations(out, start, cigar_of(path, cigars))
        add_operation(out, start, INSERTION, whole.a_end - path.a_end)
        add_operation(out, start, DELETION, whole.b_end - path.b_end)
        whole.cigar_start, whole.cigar_end = start, len(out)
