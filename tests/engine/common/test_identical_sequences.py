"""Copies among the subjects."""

import numpy as np

from salign.engine.common.identical_sequences import find_identical


def test_a_copy_has_the_letters_of_its_original():
    rng = np.random.default_rng(2)
    kinds = [rng.integers(0, 2, rng.integers(1, 30)).astype(np.uint8) for _ in range(60)]
    subjects = [kinds[kind] for kind in rng.integers(0, 60, 500)]
    ends = np.cumsum([len(subject) for subject in subjects])
    originals = find_identical(np.concatenate(subjects), np.column_stack([[0, *ends[:-1]], ends]))
    assert all(np.array_equal(subjects[number], copy) for number, copy in zip(originals, subjects, strict=True))
    assert (originals[originals] == originals).all()
    assert len(set(originals)) < 250
