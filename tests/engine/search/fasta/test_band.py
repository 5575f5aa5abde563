import numpy as np
import pytest
from support.recurrences import mutated, plain_score

from salign.core.alphabet import BOUNDARY, PROTEIN
from salign.db.sequence_set import MARGIN, SPACER, blank_sequences
from salign.engine.align.problem import LOCAL
from salign.engine.options import SearchOptions
from salign.engine.search.fasta.band import band_costs, optimise
from salign.engine.search.fasta.comparisons import COMPARISON
from salign.engine.search.fasta.initial_regions import score_initial_regions
from salign.engine.search.fasta.settings import FastaSettings
from salign.stats.matrices.substitution import choose_matrix
from salign.stats.scoring import Scheme


def sequence_set(sequences):
    joined = blank_sequences(np.array([len(each) for each in sequences]), 1)
    joined.residues[:] = BOUNDARY
    for start, letters in zip(joined.starts, sequences, strict=False):
        joined.residues[start : start + len(letters)] = letters
    return joined


@pytest.mark.parametrize("saturating", [False, True])
def test_opt_is_the_banded_smith_waterman_score(each_width, saturating):
    rng, settings = np.random.default_rng(1), FastaSettings(SearchOptions(program="blastp"))
    scheme = Scheme(choose_matrix(None, 5000, -4000, PROTEIN), 9000, 2000) if saturating else settings.scheme
    query, rules = rng.integers(0, 20, 60, np.uint8), settings.rules_for(2)._replace(scores=scheme.matrix.scores)
    subjects = [np.array(mutated(rng, query[rng.integers(40) :], 20, 0.3, 20), np.uint8) for _ in range(20)]
    subjects += [rng.integers(0, 20, rng.integers(1, 90), np.uint8) for _ in range(20)]
    query_set, subject_set = sequence_set([query]), sequence_set(subjects)
    comparisons = np.zeros(len(subjects), COMPARISON)
    comparisons["query_start"], comparisons["query_end"] = MARGIN, MARGIN + len(query)
    comparisons["subject_start"], comparisons["subject_end"] = subject_set.starts[:-1], subject_set.starts[1:] - SPACER
    score_initial_regions(comparisons, query_set.residues, query_set.residues, subject_set.residues, rules)
    comparisons["optimised"] = comparisons["init1"] > 0
    optimise(comparisons, query_set.residues, subject_set.residues, band_costs(scheme, 8))
    assert comparisons["optimised"].sum() > 30
    assert (comparisons["opt"].max() > 1 << 15) == saturating
    comparisons["diagonal"] -= comparisons["subject_start"] - MARGIN
    for subject, (init1, diagonal, opt) in zip(
        subjects, comparisons[["init1", "diagonal", "opt"]].tolist(), strict=True
    ):
        pairs = [{tuple(each[at : at + 2]) for at in range(len(each) - 1)} for each in (query, subject)]
        assert (init1 > 0) == bool(pairs[0] & pairs[1])
        if init1:
            assert init1 <= plain_score(query, subject, scheme, LOCAL, diagonal, diagonal)
            assert opt == plain_score(query, subject, scheme, LOCAL, diagonal - 8, diagonal + 8)
