"""Target frequencies from a column and its neighbours, after Biegert and Söding's context-specific pseudocounts (2009).

A glycine in a turn is replaced by other letters than one in a helix. A network with one hidden layer reads the weighted
frequencies of eleven columns. It corrects the matrix's pseudocounts for the middle one, and says what share they get.
bench/train_context_prior.py fits it to predict the distant members of Swiss-Prot's families from the close ones.
"""

import math
import os
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.alphabet import AMINO_ACIDS, CODES, PROTEIN
from ...core.arrays import F64, I64
from ...core.jit import vector as v
from ...core.jit.buffers import temporary
from ...core.jit.kernel import inline, kernel
from ...stats.karlin import BACKGROUND
from ...stats.matrices.substitution import load_matrix
from .anchored import Alignment, AnchoredAlignments, alignment_of, row_of
from .scaling import profile_model

WEIGHTS_FILE = os.path.join(os.path.dirname(__file__), "data", "context_prior.txt")
REACH = 5  # columns on either side that the network reads; a helix turns once in 3.6
DIVERSITY_REACH = 10  # columns on either side whose mean entropy tells how varied the alignment is
# A column's features are its frequencies and these three. The last is 1, and 0 beyond the query's ends.
ENTROPY, MEAN_ENTROPY, PRESENCE = range(AMINO_ACIDS, AMINO_ACIDS + 3)
FEATURES = PRESENCE + 1
ENTROPY_UNIT = 2.0  # nats, so that the features are of like size
INPUTS = (2 * REACH + 1) * FEATURES
HIDDEN = 48
OUTPUTS = AMINO_ACIDS + 1  # the log of a factor for each pseudocount, and the logit of their share


class Network(NamedTuple):
    """Each layer has a row of weights for each of its inputs, and then a row of biases."""

    first_layer: F64
    second_layer: F64
    substitutions: F64


def substitution_chances() -> F64:
    """By BLOSUM62: for each amino acid, the chance of each in a homologue."""
    odds = profile_model(load_matrix("BLOSUM62")).odds.reshape(CODES, CODES)[:AMINO_ACIDS, :AMINO_ACIDS]
    chances: F64 = odds * BACKGROUND[PROTEIN]
    chances /= chances.sum(1, keepdims=True)
    return chances


@cache
def _network() -> Network:
    with open(WEIGHTS_FILE, encoding="ascii") as file:
        weights = np.array([word for line in file if not line.startswith("#") for word in line.split()], float)
    first_layer, second_layer = np.split(weights, [(INPUTS + 1) * HIDDEN])
    return Network(first_layer, second_layer, substitution_chances().ravel())


def column_features(alignments: AnchoredAlignments, offsets: I64) -> F64:
    """A row for each column."""
    features = np.zeros((offsets[-1], FEATURES))
    _describe_each(alignments, offsets, BACKGROUND[PROTEIN], features)
    return features


def predicted_frequencies(alignments: AnchoredAlignments, offsets: I64) -> F64:
    """A row for each column."""
    frequencies = np.empty((offsets[-1], AMINO_ACIDS))
    _predict_each(column_features(alignments, offsets), offsets, _network(), frequencies)
    return frequencies


@kernel
def _describe_each(alignments: AnchoredAlignments, offsets: I64, background: F64, features: F64) -> None:
    for query in range(len(offsets) - 1):
        alignment = alignment_of(alignments, query, offsets[query + 1] - offsets[query])
        _describe(alignment, background, features[FEATURES * offsets[query] :])


@kernel
def _describe(alignment: Alignment, background: F64, features: F64) -> None:
    _add_weighted_letters(alignment, features)
    for column in range(alignment.columns):
        own = features[FEATURES * column :]
        total = 0.0
        for code in range(AMINO_ACIDS):
            total += own[code]
        for code in range(AMINO_ACIDS):
            own[code] = own[code] / total if total else background[code]
            if own[code]:
                own[ENTROPY] -= own[code] * math.log(own[code]) / ENTROPY_UNIT
        own[PRESENCE] = 1.0
    for column in range(alignment.columns):
        start = max(column - DIVERSITY_REACH, 0)
        end = min(column + DIVERSITY_REACH + 1, alignment.columns)
        for other in range(start, end):
            features[FEATURES * column + MEAN_ENTROPY] += features[FEATURES * other + ENTROPY] / (end - start)


@inline
def _add_weighted_letters(alignment: Alignment, features: F64) -> None:
    """A row's weight is the mean, over its amino acids, of Henikoff and Henikoff's share in each column."""
    counts = temporary(np.int64, AMINO_ACIDS * alignment.columns)
    kinds = temporary(np.int64, alignment.columns)
    counts[:] = 0
    kinds[:] = 0
    for row in range(alignment.rows):
        cells = row_of(alignment, row)
        for column in range(alignment.columns):
            if cells[column] < AMINO_ACIDS:
                kinds[column] += counts[AMINO_ACIDS * column + cells[column]] == 0
                counts[AMINO_ACIDS * column + cells[column]] += 1
    for row in range(alignment.rows):
        cells = row_of(alignment, row)
        shares = 0.0
        letters = 0
        for column in range(alignment.columns):
            if cells[column] < AMINO_ACIDS:
                shares += 1 / (kinds[column] * counts[AMINO_ACIDS * column + cells[column]])
                letters += 1
        for column in range(alignment.columns):
            if cells[column] < AMINO_ACIDS:
                features[FEATURES * column + cells[column]] += shares / letters


@kernel
def _predict_each(features: F64, offsets: I64, network: Network, frequencies: F64) -> None:
    hidden = v.local_array(np.float64, HIDDEN)
    outputs = v.local_array(np.float64, OUTPUTS)
    for query in range(len(offsets) - 1):
        for column in range(offsets[query], offsets[query + 1]):
            start = max(column - REACH, offsets[query])
            end = min(column + REACH + 1, offsets[query + 1])
            first_input = FEATURES * (start - column + REACH)
            _apply_layer(network.first_layer, features[FEATURES * start : FEATURES * end], first_input, hidden)
            for unit in range(HIDDEN):
                hidden[unit] = max(hidden[unit], 0.0)
            _apply_layer(network.second_layer, hidden, 0, outputs)
            _mix(features[FEATURES * column :], outputs, network.substitutions, frequencies[AMINO_ACIDS * column :])


@inline
def _apply_layer(layer: F64, inputs: F64, first_input: int, outputs: F64) -> None:
    """The inputs that are not given are zero."""
    outputs[:] = layer[len(layer) - len(outputs) :]
    for at in range(len(inputs)):
        value = inputs[at]
        if value:
            weights = layer[(first_input + at) * len(outputs) :]
            for unit in range(len(outputs)):
                outputs[unit] += value * weights[unit]


@inline
def _mix(observed: F64, outputs: F64, substitutions: F64, target: F64) -> None:
    total = 0.0
    for code in range(AMINO_ACIDS):
        expected = 0.0
        for seen in range(AMINO_ACIDS):
            expected += observed[seen] * substitutions[AMINO_ACIDS * seen + code]
        target[code] = expected * math.exp(outputs[code])
        total += target[code]
    share = 1 / (1 + math.exp(-outputs[AMINO_ACIDS]))
    for code in range(AMINO_ACIDS):
        target[code] = (1 - share) * observed[code] + share * target[code] / total
