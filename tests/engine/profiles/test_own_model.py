"""What salign's own profiles add to psiblast's."""

import random
from dataclasses import replace

import numpy as np
from support.batches import batch_from
from support.families import SMALL_ALIGNMENT
from support.sequences import RESIDUES, mutate, random_sequence

from salign.core.alphabet import PROTEIN
from salign.db.api import opened
from salign.engine.options import SearchOptions
from salign.engine.profiles import context_prior as prior
from salign.engine.profiles.anchored import FIRST_END, FIRST_START, UNCOVERED, alignment_from_table, anchor_hits
from salign.engine.profiles.inclusion import included_copies
from salign.engine.search.search import Search

RNG = random.Random(0)
DOMAIN = random_sequence(RNG, 60, RESIDUES)
COPIES = [mutate(RNG, DOMAIN, 0.5, letters=RESIDUES) for _ in range(3)]


def hits_in(subjects):
    with Search(opened(subjects, PROTEIN, None), PROTEIN, SearchOptions(evalue=1e-3)) as search:
        [hits] = search.run([batch_from({"query": DOMAIN}, PROTEIN)], lambda results: results)
    return hits


def test_the_network_is_computed_as_by_matrices():
    table = np.array([PROTEIN.encode(SMALL_ALIGNMENT[name]) for name in "ab"])
    alignments, offsets = alignment_from_table(table), np.array([0, table.shape[1]])
    features = prior.column_features(alignments, offsets)
    observed = np.eye(20)[table].mean(0)
    assert np.allclose(features[:, :20], observed)

    first = np.loadtxt(prior.WEIGHTS_FILE, skiprows=1, max_rows=prior.INPUTS + 1)
    second = np.loadtxt(prior.WEIGHTS_FILE, skiprows=prior.INPUTS + 2)
    padded = np.pad(features, ((prior.REACH, prior.REACH), (0, 0)))
    windows = np.array([padded[at : at + 2 * prior.REACH + 1].ravel() for at in range(len(features))])
    outputs = np.maximum(windows @ first[:-1] + first[-1], 0) @ second[:-1] + second[-1]
    pseudocounts = np.exp(outputs[:, :20]) * (observed @ prior.substitution_chances())
    share = 1 / (1 + np.exp(-outputs[:, 20:]))
    expected = (1 - share) * observed + share * pseudocounts / pseudocounts.sum(1, keepdims=True)
    assert np.allclose(prior.predicted_frequencies(alignments, offsets), expected)


def test_copies_of_a_domain_reach_a_limit_that_none_reaches_alone():
    linker = random_sequence(RNG, 80, RESIDUES)
    hits = hits_in({"repeats": linker.join(COPIES)} | {f"single{k}": copy for k, copy in enumerate(COPIES)})
    included = included_copies(hits, hits.rows["evalue"].min() / 10, hits.subjects.total_letters)
    assert (len(hits.rows), included.rows["subject"].tolist()) == (6, [0, 0, 0])


def test_a_subject_counts_only_within_its_first_range():
    hits = replace(hits_in({"same": DOMAIN}), extra={FIRST_START: np.array([10]), FIRST_END: np.array([45])})
    row = anchor_hits(hits).cells.reshape(2, -1)[1]
    assert np.flatnonzero(row != UNCOVERED).tolist() == list(range(10, 45))
    assert PROTEIN.decode(row[10:45]) == DOMAIN[10:45]
