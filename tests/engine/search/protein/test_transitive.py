"""The second pass, for the relatives of weak hits."""

import numpy as np
from support.protein import (
    coordinates,
    random_protein,
)
from support.sequences import (
    write_fasta,
)
from support.tuning import tuned

from salign.engine.search.protein import transitive


def test_a_remote_family_is_found_whole_through_the_members_that_the_index_finds(search, salign, tmp_path, monkeypatch):
    rng = np.random.default_rng(3)
    founder = np.array(list(random_protein(20, 240)))

    def mutant(seed, share):
        return "".join(np.where(rng.random(240) < share, list(random_protein(seed, 240)), founder))

    family = write_fasta(tmp_path / "family.fa", {f"m{seed}": mutant(seed, 0.2) for seed in range(100, 300)})
    assert salign("makedb", family, "-o", tmp_path / "db", "--volume-size", "20K").status == 0
    files = {"query": f"seq:{mutant(21, 0.72)}", "db": tmp_path / "db"}
    expected = coordinates(search("blastp", "--algorithm", "blast", **files), 1e-6)
    rows = search("blastp", "--threshold", 22, **files)
    assert len(expected) > 100 and coordinates(rows, 1e-6) == expected

    with tuned("streamed"):
        assert search("blastp", "--threshold", 22, query=files["query"], db=family) == rows
    monkeypatch.setattr(transitive, "MOST_SAMPLES", 0)
    assert len(coordinates(search("blastp", "--threshold", 22, **files), 1e-6)) < 0.9 * len(expected)
