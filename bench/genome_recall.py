"""What the heuristics of `salign genome` lose: the share of planted homologies that it aligns.

    python bench/genome_recall.py

Segments are planted in two otherwise unrelated random genomes of 1 Mb. One counts if its Smith-Waterman score against
its source is significant, and is found if an alignment covers half of it. A tenth of the differences are indels.
"""

import warnings

import numpy as np

from salign.core.alphabet import DNA
from salign.core.texts import texts_of
from salign.db.sequence_batch import SequenceBatch
from salign.db.sequence_set import MARGIN
from salign.engine.align.batch import best_scores
from salign.engine.align.problem import LOCAL, SequencePair, shift, whole_pairs
from salign.engine.common.whole_input import WholeInput
from salign.engine.genome.alignment import GenomeAlignment
from salign.engine.genome.cutoffs import cutoffs_for
from salign.engine.genome.genomes import GenomePair
from salign.engine.genome.options import GenomeOptions

SLOTS, SLOT = 200, 5000
RANDOM = np.random.default_rng(0)


def bases(count):
    return RANDOM.integers(0, 4, count, np.uint8)


def mutated(letters, identity):
    draws = RANDOM.random(len(letters)) / max(1e-9, 1 - identity)
    substituted = np.where((draws >= 0.1) & (draws < 1), letters ^ RANDOM.integers(1, 4, len(letters)), letters)
    return np.repeat(substituted, np.select([draws < 0.05, draws < 0.1], [0, 2], 1)).astype(np.uint8)


def genome(segments):
    letters = bases(SLOTS * SLOT)
    for slot, segment in enumerate(segments):
        letters[slot * SLOT :][: len(segment)] = segment
    return WholeInput([SequenceBatch(texts_of(["genome"]), letters, np.array([0, len(letters)]), DNA)], DNA)


def local_scores(firsts, seconds, scheme):
    """Of each first with its second; a lone first meets all."""
    a_lengths, b_lengths = (np.array([len(each) for each in side]) for side in (firsts, seconds))
    windows = whole_pairs(a_lengths, b_lengths, LOCAL)
    shift(windows, a_lengths.cumsum() - a_lengths, b_lengths.cumsum() - b_lengths)
    return best_scores(SequencePair(np.concatenate(firsts), np.concatenate(seconds)), windows, scheme, LOCAL)


def recall(preset, in_reference, in_query):
    """Of the reference's segments. The query's are in the opposite order, so that no chain joins two."""
    reference, query = genome(in_reference), genome(in_query[::-1])
    options = GenomeOptions(preset=preset, threads=1)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        alignment = GenomeAlignment(reference, query, options)
    covered = np.zeros(len(reference.residues), bool)
    for start, end in alignment.hsps.table[["reference_start", "reference_end"]].tolist():
        covered[start - MARGIN : end - MARGIN] = True
    found = np.array([covered[k * SLOT :][: len(each)].mean() >= 0.5 for k, each in enumerate(in_reference)])
    cutoff = cutoffs_for(alignment.scheme, options.evalue, GenomePair(reference, query)).alignment
    significant = local_scores(in_query, in_reference, alignment.scheme) >= cutoff
    return f"{found[significant].mean():.2f} of {significant.sum()}{', with a warning' if warned else ''}"


def main():
    for preset in "close", "distant":
        for length in 100, 300, 1000:
            for identity in 0.95, 0.85, 0.75:
                sources = [bases(length) for _ in range(SLOTS)]
                copies = [mutated(source, identity) for source in sources]
                print(preset, f"{length} bases", f"{identity:.0%}", recall(preset, sources, copies), sep="\t")
        for count in 50, 200:
            for identity in 1, 0.95, 0.85:
                element = bases(1000)
                copies = [mutated(element, identity) for _ in range(count)]
                print(preset, f"{count} copies", f"{identity:.0%}", recall(preset, copies, [element]), sep="\t")


if __name__ == "__main__":
    main()
