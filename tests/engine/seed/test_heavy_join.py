"""Heavy seeds against their plain definition."""

import random
from itertools import combinations, product

import numpy as np
import pytest
from support.batches import batch_from
from support.sequences import RESIDUES, mutate, random_sequence

from salign.core.alphabet import PROTEIN
from salign.core.jit.buffers import Buffer
from salign.core.threads import Workers
from salign.db.subject_bitmap import ALL_SUBJECTS
from salign.engine.common.hsp import SEED
from salign.engine.common.masking import Masking
from salign.engine.common.query_block import Reading, build_query_block
from salign.engine.search.protein.heavy_seeding import PEPTIDE_SHAPE, SHAPES
from salign.engine.seed.heavy_join import AFTER, BEFORE, HeavyJoin, join_heavy_seeds
from salign.engine.seed.heavy_seeds import LETTER_GROUPS, list_entries, seed_table, to_groups
from salign.stats.matrices.substitution import load_matrix

GROUP = {letter: number for number, letters in enumerate(LETTER_GROUPS) for letter in letters}
ALL_SHAPES = (*SHAPES, PEPTIDE_SHAPE)


def block_of(sequences):
    batch = batch_from({f"s{number}": letters for number, letters in enumerate(sequences)}, PROTEIN)
    with Workers(1) as workers:
        return build_query_block(batch, Reading(), Masking(), load_matrix("BLOSUM62").scores, workers)


def plain_words(letters, shape):
    starts = range(len(letters) - len(shape.pattern) + 1)
    words = ((at, tuple(GROUP.get(letters[at + offset]) for offset in shape.offsets)) for at in starts)
    return [(at, word) for at, word in words if None not in word]


def plain_hits(query, subject, shape):
    """The positions of each word hit that has enough identities."""
    positions = {}
    for j, word in plain_words(subject, shape):
        positions.setdefault(word, []).append(j)
    for i, word in plain_words(query, shape):
        is_standard = "X" not in query[i : i + len(shape.pattern)]
        if is_standard and sum(a == b for a, b in combinations(word, 2)) <= shape.most_equal_pairs:
            for j in positions.get(word, []):
                around = range(-min(BEFORE, i, j), min(AFTER, len(query) - i, len(subject) - j))
                if sum(query[i + k] == subject[j + k] for k in around) >= shape.min_identities:
                    yield i, j


def join(queries, subjects, most=1 << 30):
    block, targets = block_of(queries), block_of(subjects).sequences
    grouped = np.empty_like(block.seedable)
    to_groups(block.seedable, len(grouped), grouped)
    tables = tuple(seed_table(list_entries(grouped, shape), shape) for shape in ALL_SHAPES)
    sides = HeavyJoin(block, block.score_rows, targets, targets.residues, 0, ALL_SUBJECTS, 16, 1)
    found, similar, context = [], 0, 0
    while context < len(subjects):
        seeds = Buffer(SEED)
        context, _, count = join_heavy_seeds(tables, sides, (context, len(subjects)), most, seeds)
        similar += count
        for seed in seeds.take():
            query, subject = seed["query_context"], seed["subject_context"]
            i, j = seed["query_start"] - block.sequences.starts[query], seed["subject_start"] - targets.starts[subject]
            found.append((query, subject, i, j, seed["query_end"] - seed["query_start"], seed["score"]))
    return sorted(found), similar


@pytest.fixture(scope="module")
def family():
    rng = random.Random(1)
    founder = random_sequence(rng, 150, RESIDUES) + "QE" * 12 + random_sequence(rng, 30, RESIDUES + "X")
    members = [mutate(rng, founder, rng.uniform(0, 0.5), 0.02, RESIDUES) for _ in range(70)]
    parts = [member[rng.randrange(100) :][: rng.randrange(5, 200)] for member in members]
    return parts[:8], parts[8:]


def test_the_hits_are_those_of_the_definition(family, each_width):
    queries, subjects = family
    wanted = sum(len(list(plain_hits(*triple))) for triple in product(queries, subjects, ALL_SHAPES))
    assert wanted > 1000
    assert join(queries, subjects)[1] == wanted


def test_a_seed_lies_on_the_diagonal_of_a_hit_and_has_its_true_score(family):
    queries, subjects = family
    scores = load_matrix("BLOSUM62").scores.reshape(32, 32)
    seeds, _ = join(queries, subjects)
    assert len(seeds) > 100
    for query, subject, i, j, length, score in seeds:
        a, b = queries[query], subjects[subject]
        assert i - j in {x - y for shape in ALL_SHAPES for x, y in plain_hits(a, b, shape)}
        assert score == scores[PROTEIN.encode(a[i : i + length]), PROTEIN.encode(b[j : j + length])].sum()


def test_seeds_depend_on_no_other_query_or_subject(family):
    queries, subjects = family
    together, _ = join(queries, subjects)
    assert join(queries, subjects, most=1)[0] == together
    for query, subject in product(range(len(queries)), range(0, len(subjects), 7)):
        alone, _ = join([queries[query]], [subjects[subject]])
        assert [seed[2:] for seed in alone] == [seed[2:] for seed in together if seed[:2] == (query, subject)]


def test_a_long_subject_has_its_seeds_wherever_it_is_cut():
    rng = random.Random(2)
    query = random_sequence(rng, 60, RESIDUES)
    starts = [100, 32768 - 30, 65536 - 5, 99_000]
    subject = ["X"] * 100_000
    for start in starts:
        subject[start : start + 60] = query
    seeds, _ = join([query], ["MKV" * 50, "".join(subject)])
    assert {j for _, _, i, j, length, _ in seeds if (i, length) == (0, 60)} == set(starts)
