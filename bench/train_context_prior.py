"""Fit the network of engine/profiles/context_prior.py, and write its weights.

A seeded sample of Swiss-Prot is searched against Swiss-Prot in two of psiblast's rounds. Each alignment is cut at some
identity with its query. The network sees the rows above, and is to predict the letters of the distant rows below.
"""

import argparse
from collections.abc import Iterator

import numpy as np
from yardstick import DATA

from salign.core.alphabet import AMINO_ACIDS, PROTEIN
from salign.core.arrays import F32, U8
from salign.db.database import open_database
from salign.db.reading.sequences import read_batches
from salign.db.sequence_batch import join_batches
from salign.engine.common.results import Results
from salign.engine.options import SearchOptions
from salign.engine.profiles import context_prior as prior
from salign.engine.profiles.anchored import alignment_from_table, anchor_hits, padded
from salign.engine.search.search import Search
from salign.stats.karlin import BACKGROUND

QUERIES = 1600
SHORTEST, LONGEST = 40, 350  # residues; short proteins are cheap, and most have one domain
DISTANT = 0.3  # identity with the query, below which a row may be one to predict
HALF_TRUSTED = 2  # letters to predict, at which a column counts half
EPOCHS, BATCH, RATE, DECAY, WARM_UP_STEPS = 6, 512, 0.005, 0.05, 50  # of AdamW
MEAN_MEMORY, SQUARE_MEMORY = 0.9, 0.99
HELD_OUT = 1 / 12  # of the columns
SUBSTITUTIONS = prior.substitution_chances().astype(np.float32)
MIDDLE = slice(prior.REACH * prior.FEATURES, prior.REACH * prior.FEATURES + AMINO_ACIDS)

Layers = list[F32]  # weights and biases of the first, then of the second


def alignments(database: str, rng: np.random.Generator) -> Iterator[U8]:
    """Each as a table whose first row is the query."""
    proteins = join_batches(list(read_batches([DATA / "sprot.fa"])))
    suitable = np.flatnonzero((proteins.lengths >= SHORTEST) & (proteins.lengths <= LONGEST))
    queries = proteins.take(rng.choice(suitable, QUERIES, replace=False))
    options = SearchOptions(iterations=2, evalue=1e-3, selects_as_blast=True, conveniences=False)
    with Search(open_database([database], PROTEIN, None), PROTEIN, options) as search:
        for rounds in search.run([queries], lambda results: results):
            yield from tables(rounds.take_queries(np.flatnonzero(rounds.rounds["number"] == 2)))


def tables(hits: Results) -> Iterator[U8]:
    cells, starts = anchor_hits(hits)
    lengths = hits.queries.lengths
    for own, stride, length in zip(np.split(cells, starts[1:-1]), padded(lengths), lengths, strict=False):
        yield own.reshape(-1, stride)[:, :length]


def features_of(table: U8) -> F32:
    return prior.column_features(alignment_from_table(table), np.array([0, table.shape[1]])).astype(np.float32)


def examples(table: U8, rng: np.random.Generator) -> Iterator[tuple[F32, F32]]:
    """A shallow and a deep one: the columns' features, and the frequencies to predict, scaled by their trust."""
    identities = (table == table[0]).sum(1) / np.maximum((table < AMINO_ACIDS).sum(1), 1)
    distant = identities[identities < DISTANT]
    if len(distant) < 3:
        return
    for cut in (rng.uniform(DISTANT + 0.05, 1.1), np.quantile(distant, rng.uniform(0.2, 1))):
        is_seen = identities >= cut
        is_seen[0] = True
        unseen = table[identities < min(cut, DISTANT)]
        if len(unseen):
            letters = (unseen < AMINO_ACIDS).sum(0, dtype=np.float32)[:, None]
            yield features_of(table[is_seen]), features_of(unseen)[:, :AMINO_ACIDS] * letters / (letters + HALF_TRUSTED)


def predict(layers: Layers, inputs: F32) -> tuple[F32, F32, F32, F32]:
    """The frequencies; and the hidden units, the pseudocounts and their share."""
    observed = inputs[:, MIDDLE]
    hidden = np.maximum(inputs @ layers[0] + layers[1], 0)
    outputs = hidden @ layers[2] + layers[3]
    pseudocounts = np.exp(outputs[:, :AMINO_ACIDS]) * (observed @ SUBSTITUTIONS)
    pseudocounts /= pseudocounts.sum(1, keepdims=True)
    share = 1 / (1 + np.exp(-outputs[:, AMINO_ACIDS:]))
    return (1 - share) * observed + share * pseudocounts, hidden, pseudocounts, share


def gradients(layers: Layers, inputs: F32, wanted: F32) -> Layers:
    """Of the cross-entropy."""
    frequencies, hidden, pseudocounts, share = predict(layers, inputs)
    by_frequency = -wanted / frequencies / len(inputs)
    by_factor = share * pseudocounts * (by_frequency - (by_frequency * pseudocounts).sum(1, keepdims=True))
    by_share = (by_frequency * (pseudocounts - inputs[:, MIDDLE])).sum(1, keepdims=True) * share * (1 - share)
    by_output = np.hstack([by_factor, by_share])
    by_hidden = by_output @ layers[2].T * (hidden > 0)
    return [inputs.T @ by_hidden, by_hidden.sum(0), hidden.T @ by_output, by_output.sum(0)]


def fit(windows: F32, wanted: F32, columns: np.ndarray, rng: np.random.Generator) -> Layers:
    first = rng.normal(0, 0.1, (prior.INPUTS, prior.HIDDEN))
    second = rng.normal(0, 0.03, (prior.HIDDEN, prior.OUTPUTS))
    layers = [each.astype(np.float32) for each in (first, np.zeros(prior.HIDDEN), second, np.zeros(prior.OUTPUTS))]
    means = [np.zeros_like(each) for each in layers]
    squares = [np.zeros_like(each) for each in layers]
    order = np.concatenate([rng.permutation(columns) for _ in range(EPOCHS)])
    batches = np.array_split(order, len(order) // BATCH)
    for step, batch in enumerate(batches, 1):
        rate = RATE * min(step / WARM_UP_STEPS, 1) * (1 - step / len(batches))
        slopes = gradients(layers, windows[batch], wanted[batch])
        for layer, slope, mean, square in zip(layers, slopes, means, squares, strict=True):
            mean += (1 - MEAN_MEMORY) * (slope - mean)
            square += (1 - SQUARE_MEMORY) * (slope**2 - square)
            layer -= rate * (mean / (np.sqrt(square / (1 - SQUARE_MEMORY**step)) + 1e-8) + DECAY * layer)
    return layers


def bits_per_letter(frequencies: F32, wanted: F32) -> float:
    return float((wanted * np.log2(frequencies / BACKGROUND[PROTEIN])).sum() / wanted.sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database", help="made by salign makedb from sprot.fa")
    rng = np.random.default_rng(0)
    pairs = [pair for table in alignments(parser.parse_args().database, rng) for pair in examples(table, rng)]
    # Empty columns part the alignments, so that the window of column k begins at features[k].
    features = np.vstack([np.pad(own, ((prior.REACH, 0), (0, 0))) for own, _ in pairs])
    wanted = np.vstack([np.pad(own, ((0, prior.REACH), (0, 0))) for _, own in pairs])
    flat = np.pad(features.ravel(), (0, prior.INPUTS))
    windows = np.lib.stride_tricks.sliding_window_view(flat, prior.INPUTS)[:: prior.FEATURES]
    columns = np.flatnonzero(wanted.any(1))
    training, held_out = np.split(columns, [int(len(columns) * (1 - HELD_OUT))])

    layers = fit(windows, wanted, training, rng)
    inputs = windows[held_out]
    print(f"{len(training):,} columns. Bits gained for each held-out letter:")
    print(f"  BLOSUM62     {bits_per_letter(inputs[:, MIDDLE] @ SUBSTITUTIONS, wanted[held_out]):.3f}")
    print(f"  the network  {bits_per_letter(predict(layers, inputs)[0], wanted[held_out]):.3f}")
    with open(prior.WEIGHTS_FILE, "w", encoding="ascii") as file:
        file.write("# Written by bench/train_context_prior.py; engine/profiles/context_prior.py has the layout.\n")
        for layer in layers:
            np.savetxt(file, np.atleast_2d(layer), "%.3f")


if __name__ == "__main__":
    main()
