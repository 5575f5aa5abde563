"""Searching with a profile, against a plain recurrence over its scores."""

import random
from dataclasses import replace

import numpy as np
import pytest
from support.batches import batch_from
from support.sequences import RESIDUES, back_translate, random_sequence, write_fasta
from support.tuning import tuned

from salign.core.alphabet import CODES, PROTEIN
from salign.db.database import open_database
from salign.db.sequence_batch import join_batches
from salign.engine.options import SearchOptions
from salign.engine.profiles.scaling import scale_profiles
from salign.engine.search.search import Search
from salign.stats.matrices.substitution import choose_matrix
from salign.stats.scoring import BACKGROUND

MATRIX = choose_matrix("BLOSUM62", None, None, PROTEIN)
LENGTH = 150


def family(seed):
    """A profile whose query is unrelated to it, so that only the profile finds its members; and some of those."""
    rng = random.Random(seed)
    frequencies = (
        0.5 * np.random.default_rng(seed).dirichlet(3 * BACKGROUND[PROTEIN], LENGTH) + 0.5 * BACKGROUND[PROTEIN]
    )
    batch = replace(batch_from({f"q{seed}": random_sequence(rng, LENGTH, RESIDUES)}, PROTEIN), profile=frequencies)
    members = {}
    for number in range(12):
        letters = [rng.choices(PROTEIN.letters[:20], column**1.5)[0] for column in frequencies]
        letters[rng.randrange(50, 60) : 60] = ""
        members[f"m{seed}_{number}"] = random_sequence(rng, 30, RESIDUES) + "".join(letters)
    return batch, members


def smith_waterman(scores, subject):
    best = 0
    above = vertical = [0] * (len(subject) + 1)
    for row in scores.tolist():
        vertical = [max(gap, cell - 11) - 1 for gap, cell in zip(vertical, above, strict=True)]
        cells, horizontal = [0], 0
        for j, letter in enumerate(subject):
            horizontal = max(horizontal, cells[j] - 11) - 1
            cells.append(max(0, above[j] + row[letter], vertical[j + 1], horizontal))
        above, best = cells, max(best, *cells)
    return best


def search(batch, path, **options):
    database = open_database([path])
    with Search(database, PROTEIN, SearchOptions(evalue=1e-3, **options)) as running:
        return [
            (
                results.queries.ids.string(row["query"]),
                database.ids(row["subject"].reshape(1)).string(0),
                *row[["score", "evalue"]],
            )
            for results in running.run([batch], lambda results: results)
            for row in results.rows
        ]


@pytest.fixture(scope="module")
def families(tmp_path_factory):
    (first, members), (second, others) = family(1), family(2)
    path = write_fasta(tmp_path_factory.mktemp("profiles") / "members.fa", members | others)
    return first, second, members, path


@pytest.mark.parametrize("way", ["exact", "high", "index", "streamed", "blast"])
def test_every_prefilter_finds_a_profiles_members_with_their_best_scores(families, way):
    batch, _, members, path = families
    scores = scale_profiles(batch, MATRIX).scores.reshape(-1, CODES)
    expected = {name: smith_waterman(scores, PROTEIN.encode(letters).tolist()) for name, letters in members.items()}
    options = {"algorithm": way} if way == "blast" else {"sensitivity": way} if way in ("exact", "high") else {}
    with tuned(*{"index": ["index"], "streamed": ["index", "streamed"]}.get(way, [])):
        rows = search(batch, path, composition=0, **options)
    assert {subject: score for _, subject, score, _ in rows} == expected


def test_the_query_alone_finds_none_of_them(families):
    batch, _, _, path = families
    assert search(replace(batch, profile=np.empty((0, 20))), path) == []


def test_a_profiles_rows_do_not_depend_on_its_neighbours_in_the_block(families):
    first, second, members, path = families
    with tuned("index"):
        together = search(join_batches([second, first]), path, threads=1)
        assert together == search(second, path) + search(first, path)
    assert len(together) == 2 * len(members)


def test_a_profile_finds_its_members_in_dna(families, tmp_path):
    batch, _, members, path = families
    rng = random.Random(3)
    genes = write_fasta(tmp_path / "genes.fa", {name: back_translate(rng, each) for name, each in members.items()})
    in_dna, in_proteins = (search(batch, subjects, composition=0) for subjects in (genes, path))
    assert sorted(row[:3] for row in in_dna) == sorted(row[:3] for row in in_proteins)
