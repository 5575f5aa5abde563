"""Seeds from Smith-Waterman alignments, for the exhaustive prefilter's weak candidates."""

import numpy as np

from ....core.alphabet import CODES
from ....core.arrays import I64, Records
from ....core.jit.buffers import Buffer
from ....core.jit.kernel import kernel
from ....db.sequence_set import SequenceSet, context_at
from ....stats.scoring import Scheme
from ...align.batch import align_windows
from ...align.problem import LOCAL, PATH, SequencePair
from ...align.ungapped_xdrop import Diagonal, best_window
from ...common.cigar import DELETION, INSERTION, MATCH, cigar_of, kind_of, length_of
from ...common.hsp import SEED
from ...common.query_block import QueryBlock
from .seeds import has_anchor


def smith_waterman_seeds(block: QueryBlock, subjects: SequenceSet, candidates: Records, scheme: Scheme) -> Records:
    """Each candidate's best alignment, as a seed that has its anchor already."""
    windows = np.zeros(len(candidates), PATH)
    windows["a_start"], windows["a_end"] = candidates["query_start"], candidates["query_end"]
    windows["b_start"], windows["b_end"] = candidates["subject_start"], candidates["subject_end"]
    windows["low"] = windows["b_start"] - windows["a_end"]
    windows["high"] = windows["b_end"] - windows["a_start"]
    pair = SequencePair(block.score_rows, subjects.residues)
    rows = block.scores.ravel()[CODES * CODES :]
    paths, cigars = align_windows(pair, windows, scheme, LOCAL, profile_rows=rows if len(rows) else None)
    seeds = Buffer(SEED)
    _anchor_paths(block, subjects, paths, cigars, seeds)
    return seeds.take()


@kernel
def _anchor_paths(block: QueryBlock, subjects: SequenceSet, paths: Records, cigars: I64, seeds: Buffer) -> None:
    for number in range(len(paths)):
        path = paths[number]
        if path.score <= 0:
            continue
        seed = seeds.append_record()
        seed.query_context = context_at(block.sequences, path.a_start)
        seed.subject_context = context_at(subjects, path.b_start)
        seed.query_start, seed.query_end = path.a_start, path.a_end
        seed.subject_start, seed.subject_end = path.b_start, path.b_end
        seed.score = path.score
        cigar = cigar_of(path, cigars)
        i, j = path.a_start, path.b_start
        best = 0
        for k in range(len(cigar)):
            kind, length = kind_of(cigar[k]), length_of(cigar[k])
            if kind == MATCH:
                offset, score = best_window(Diagonal(block.score_rows, i, subjects.residues, j, block.scores), length)
                if not has_anchor(seed) or score > best:
                    best = score
                    seed.query_anchor, seed.subject_anchor = i + offset, j + offset
            i += 0 if kind == DELETION else length
            j += 0 if kind == INSERTION else length
