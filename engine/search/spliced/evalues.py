"""The cut-offs and E-values of a spliced search. They are those of gapped alignment without introns."""

import numpy as np

from ....core.alphabet import AMINO_ACIDS, CODES, PROTEIN
from ....core.arrays import F64, U8, Records
from ....core.jit import vector as v
from ....core.jit.buffers import Buffer
from ....core.jit.kernel import inline, kernel
from ....stats.composition.model import ROW
from ....stats.composition.solvers import Margins, lambda_ratio
from ....stats.evalues import bit_score, classic_evalue, classic_lowest_score, search_space
from ....stats.karlin import Parameters
from ...common.columns import AlignedText, aligned_text
from ...common.query_block import QueryBlock
from ...common.results import Results

CHAIN_EVALUE = 1.0  # a chain that scores as low as chance ungapped alignments do is not aligned
CODE_OF_SYMBOL = PROTEIN.codes


@kernel
def set_cutoffs(block: QueryBlock, letters: int, gapped: Parameters, ungapped: Parameters) -> None:
    """An exact match of the whole query is aligned however short it is."""
    sequences = block.sequences
    for number in range(len(block.queries)):
        query = block.queries[number]
        query.search_space = search_space(max(query.length, 1), letters, 1, gapped)
        residues = sequences.residues[sequences.starts[number * sequences.contexts_each] :]
        self_score = 0
        for at in range(query.length):
            self_score += max(block.scores[residues[at] * CODES + residues[at]], 0)
        query.min_score = min(classic_lowest_score(CHAIN_EVALUE, query.search_space, ungapped), max(self_score, 1))


def composition_ratios(results: Results, lam: float) -> F64:
    """For each row, λ for the composition of its aligned residues over the matrix's own, which is `lam`."""
    nats = np.zeros((AMINO_ACIDS, ROW))
    nats[:, :AMINO_ACIDS] = lam * results.scorings[0].scheme.matrix.scores[:AMINO_ACIDS, :AMINO_ACIDS]
    ratios = np.empty(len(results.rows))
    _find_ratios(aligned_text(results), nats.ravel(), ratios)
    return ratios


@kernel
def _find_ratios(aligned: AlignedText, nats: F64, ratios: F64) -> None:
    frequencies = Margins(v.local_array(np.float64, ROW), v.local_array(np.float64, ROW))
    for number in range(len(ratios)):
        lines = aligned.text[aligned.starts[number] : aligned.starts[number + 1]]
        length = len(lines) // 3
        _set_frequencies(lines[:length], frequencies.rows)
        _set_frequencies(lines[2 * length :], frequencies.columns)
        ratios[number] = lambda_ratio(frequencies, nats)


@inline
def _set_frequencies(line: U8, frequencies: F64) -> None:
    frequencies[:] = 0.0
    total = 0
    for at in range(len(line)):
        if CODE_OF_SYMBOL[line[at]] < AMINO_ACIDS:
            frequencies[CODE_OF_SYMBOL[line[at]]] += 1
            total += 1
    for letter in range(AMINO_ACIDS):
        frequencies[letter] /= max(total, 1)


@kernel
def set_evalues(
    rows: Records, ratios: F64, queries: Records, parameters: Parameters, limit: float, significant: Buffer
) -> None:
    """Each score counts for its ratio. Appends the numbers of the rows to report."""
    for number in range(len(rows)):
        row = rows[number]
        query = queries[row.query]
        row.bits = bit_score(ratios[number] * row.score, parameters)
        row.evalue = classic_evalue(ratios[number] * row.score, query.search_space, parameters)
        if row.evalue <= limit or (query.favours_exact_match and row.identities == query.length == row.length):
            significant.append(number)
