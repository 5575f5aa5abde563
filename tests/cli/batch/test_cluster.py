"""A Dask cluster gives the bytes of a single run."""

import contextlib
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

distributed = pytest.importorskip("distributed")

from salign.cli.batch import cluster, outputs  # noqa: E402

NODE = Path(__file__).with_name("dask_node.py")


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    """The addresses and processes of a scheduler and two workers, in a folder of their own."""
    folder, found = tmp_path_factory.mktemp("dask"), {}
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
    with contextlib.ExitStack() as stack:
        for _ in range(3):
            command = [sys.executable, NODE, *list(found)[:1]]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, env=environment, text=True, **pipes))
            stack.callback(process.kill)
            address = process.stdout.readline().strip()
            assert address.startswith("tcp://127.0.0.1:")
            found[address] = process
        yield list(found.items())


@pytest.fixture
def search(salign, sample_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (sample_data / "proteins.fa").read_text()
    Path("q.fa").write_text(text[:50_000].rpartition("\n>")[0] + "\n")
    Path("d.fa").write_text(text[:30_000].rpartition("\n>")[0])
    assert salign("makedb", "d.fa", "-o", "d.db").status == 0
    return lambda *flags, db="d.db": salign("search", "-q", "q.fa", "-d", db, "--evalue", "1e-20", *flags)


@pytest.mark.parametrize("outfmt", ["pairwise", "sam"])
def test_a_cluster_gives_a_single_runs_bytes(search, nodes, outfmt):
    single = search("--outfmt", outfmt, "--no-hits", "single", db="d.fa")
    assert search("--outfmt", outfmt, "--no-hits", "spread", "--scheduler", nodes[0][0], db="d.fa") == single
    assert Path("spread").read_text() == Path("single").read_text() != ""


def test_shards_and_matrix_files_work_on_a_cluster(salign, search, nodes):
    Path("own.mat").write_text(salign("matrix", "BLOSUM80").stdout)
    assert search("--matrix", "own.mat", "--shard", "1/2", "-o", 1).status == 0
    assert search("--matrix", "own.mat", "--shard", "2/2", "-o", 2, "--scheduler", nodes[0][0]) == (0, "", "")
    assert salign("merge", 1, 2) == search("--matrix", "own.mat")


def test_a_worker_with_another_database_is_an_error(salign, search, nodes, monkeypatch):
    connect = cluster.connect

    def replace_and_connect(address):
        assert salign("makedb", "q.fa", "-o", "d.db").status == 0
        return connect(address)

    monkeypatch.setattr(cluster, "connect", replace_and_connect)
    outcome = search("--max-hsps", 7, "--scheduler", nodes[0][0])
    assert outcome == (1, "", "salign: error: a Dask worker differs from this process in the database\n")


def test_a_worker_is_killed_midway(search, nodes, monkeypatch):
    (scheduler, _), (address, worker), _ = nodes
    single, written, done = search(), outputs.Outputs.written, []

    def tasks_done():
        with distributed.Client(scheduler, set_as_default=False) as client:
            return client.run(lambda dask_worker: dask_worker.state.executed_count, workers=[address])[address]

    def kill_midway(self, queries, no_hits):
        written(self, queries, no_hits)
        if 29 in queries.numbers:
            done.append(tasks_done())
            worker.kill()

    before = tasks_done()
    monkeypatch.setattr(outputs.Outputs, "written", kill_midway)
    assert search("--scheduler", scheduler) == single
    assert (worker.wait(), done[0] > before) == (-9, True)


def test_a_scheduler_that_does_not_answer_is_an_error(search, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        outcome = search("--scheduler", f"127.0.0.1:{deaf.getsockname()[1]}")
    assert (outcome.status, outcome.stderr.count("\n"), "cannot reach" in outcome.stderr) == (1, 1, True)


def test_a_lost_scheduler_is_an_error(search, nodes, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    monkeypatch.setattr(outputs.Outputs, "written", lambda *_: nodes[0][1].kill())
    outcome = search("--scheduler", nodes[0][0])
    assert (outcome.status, outcome.stderr.count("\n"), "cluster was lost" in outcome.stderr) == (1, 1, True)
