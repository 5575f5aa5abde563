"""With its volumes divided among Dask workers, a database gives the bytes of a single run."""

import random

import pytest
from support.sequences import RESIDUES, back_translate, mutate, random_sequence, write_fasta

distributed = pytest.importorskip("distributed")

from test_cluster import nodes  # noqa: E402, F401

from salign.cli.batch import cluster_volumes  # noqa: E402


@pytest.fixture(scope="module")
def folder(tmp_path_factory, salign):
    """Two families that lie all over the volumes. Each has a faint branch, whose members are like one another."""
    path = tmp_path_factory.mktemp("volumes")
    rng = random.Random(3)
    queries = {name: random_sequence(rng, 150, RESIDUES) for name in ("one", "two")}
    members = []
    for query in queries.values():
        faint = mutate(rng, query, 0.62, 0.01, RESIDUES)
        members += [mutate(rng, query, 0.02 * number, 0.01, RESIDUES) for number in range(20)]
        members += [mutate(rng, faint, 0.15, 0, RESIDUES) for _ in range(60)]
    rng.shuffle(members)
    proteins = {f"s{number}": member for number, member in enumerate(members)}
    write_fasta(path / "protein.fa", queries)
    write_fasta(path / "gene.fa", {"gene": back_translate(random.Random(0), members[0])})
    write_fasta(path / "proteins.fa", proteins)
    write_fasta(path / "genes.fa", {name: back_translate(random.Random(0), each) for name, each in proteins.items()})
    for name, size in (("proteins", "5K"), ("genes", "15K")):
        assert salign("makedb", path / f"{name}.fa", "-o", path / f"{name}.db", "--volume-size", size).status == 0
    made = salign(
        "makeblastdb", "-in", path / "proteins.fa", "-dbtype", "prot", "-out", path / "blast", "-max_file_sz", "8KB"
    )
    assert made.status == 0
    return path


@pytest.fixture
def tasks(monkeypatch, folder):
    """Each task's worker, its volumes, and how many passes went before it."""
    monkeypatch.chdir(folder)
    submit, submitted = cluster_volumes._Placement._submit, []

    def note(self, task, address):
        submitted.append((address, task.share.volumes, len(task.history)))
        return submit(self, task, address)

    monkeypatch.setattr(cluster_volumes._Placement, "_submit", note)
    return submitted


@pytest.mark.parametrize(
    ("line", "passes"),
    [
        ("-q protein.fa -d proteins.db --threshold 19 --outfmt pairwise", 2),  # the second is the transitive search
        ("-q protein.fa -d proteins.db --sensitivity fast --max-targets 3", 2),
        ("-q protein.fa -d proteins.db --iterations 2", 1),
        ("-q protein.fa -d blast", 1),
        ("-q protein.fa -d genes.db", 1),
        ("-q gene.fa -d genes.db --max-targets 2", 1),
    ],
)
def test_each_worker_keeps_to_its_volumes_and_the_bytes_are_a_single_runs(salign, nodes, tasks, line, passes):  # noqa: F811
    single = salign("search", *line.split())
    assert salign("search", *line.split(), "--scheduler", nodes[0][0]) == single
    assert single.stdout
    assert max(earlier for _, _, earlier in tasks) + 1 == passes
    (first, own), (second, other) = {(address, volumes) for address, volumes, _ in tasks}
    assert first != second
    assert sorted([*own, *other]) == list(range(own.stop))


@pytest.mark.parametrize(("flags", "is_divided"), [((), False), (("--memory", "100K"), True)])
def test_many_queries_divide_only_a_database_that_does_not_fit(salign, nodes, tasks, flags, is_divided):  # noqa: F811
    words = ["search", "-q", "proteins.fa", "-d", "proteins.db", "--evalue", "1e-60", "--shard", "1/4", *flags]
    assert salign(*words, "--scheduler", nodes[0][0]).stdout == salign(*words).stdout != ""
    assert bool(tasks) == is_divided


def test_another_worker_takes_over_between_two_passes(salign, nodes, tasks, monkeypatch):  # noqa: F811
    words = ["search", "-q", "protein.fa", "-d", "proteins.db", "--sensitivity", "fast", "--max-targets", 3]
    submit = cluster_volumes._Placement._submit

    def kill_and_submit(self, task, address):
        if task.history:
            nodes[1][1].kill()
        return submit(self, task, address)

    monkeypatch.setattr(cluster_volumes._Placement, "_submit", kill_and_submit)
    assert salign(*words, "--scheduler", nodes[0][0]) == salign(*words)
    assert nodes[1][1].wait(10) == -9
