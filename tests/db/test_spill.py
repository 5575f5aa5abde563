"""A sequence file or an index that does not fit --memory goes to a temporary file, and changes no result."""

import os
import resource
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from salign.db import index_writer, spill
from salign.db.database import open_database

SALIGN = Path(sys.executable).with_name("salign")


@pytest.fixture(autouse=True)
def spilled(tmp_path, monkeypatch):
    """The temporary files that were opened. Volumes are small, so that there are several."""
    opened, temporary_writer = [], spill.temporary_writer
    for module in (spill, index_writer):
        monkeypatch.setattr(module, "temporary_writer", lambda: opened.append(1) or temporary_writer())
    monkeypatch.setattr(spill, "VOLUME_LETTERS", 100_000)
    monkeypatch.chdir(tmp_path)
    return opened


@pytest.mark.parametrize(
    ("queries", "subjects", "flags", "indexed"),
    [
        ("protein_queries.fa", "proteins.fa", ["--seed", "1111"], True),
        ("protein_queries.fa", "proteins.fa", ["--sensitivity", "exact"], False),
        ("dna_queries.fa", "genome.fa", [], False),
    ],
)
def test_a_file_larger_than_the_budget_gives_the_same_bytes(
    salign, sample_data, spilled, queries, subjects, flags, indexed
):
    search = ["search", "-q", sample_data / queries, "-d", sample_data / subjects, "--outfmt", "6 std stitle sseq"]
    ample = salign(*search, *flags)
    assert ample.rows and not spilled
    assert salign(*search, *flags, "--memory", "1M") == ample
    assert spilled and (len(spilled) > 1) == indexed


def test_only_an_index_that_is_missing_is_written(salign, sample_data, spilled):
    salign("makedb", sample_data / "proteins.fa", "-o", "db", "--volume-size", "100K")
    for seed, missing in (("1101011", False), ("1111", True)):
        search = ["search", "-q", sample_data / "protein_queries.fa", "-d", "db", "--seed", seed]
        assert salign(*search, "--memory", "1M").rows == salign(*search).rows != []
        assert bool(spilled) == missing


def test_shards_may_differ_in_whether_the_file_fits(salign, sample_data):
    search = ["search", "-q", sample_data / "protein_queries.fa", "-d", sample_data / "proteins.fa"]
    for number, memory in ((1, "1M"), (2, "1G")):
        assert salign(*search, "--memory", memory, "--shard", f"{number}/2", "-o", number).status == 0
    assert salign("merge", 1, 2) == salign(*search)


def test_memory_does_not_follow_the_size_of_the_file(monkeypatch):
    monkeypatch.setattr(spill, "VOLUME_LETTERS", 1 << 28)
    for module in (spill, index_writer):
        monkeypatch.setattr(module, "LEAST_WORKSPACE", 1 << 22)
    letters = np.random.default_rng(0).choice(np.frombuffer(b"ACDEFGHIKLMNPQRSTVWY", np.uint8), (2000, 4000))
    Path("large.fa").write_bytes(b"".join(b">%d\n%b\n" % (n, row.tobytes()) for n, row in enumerate(letters)))

    def opened(memory):
        database = open_database(["large.fa"], memory=memory)
        database.keep_indexes_within(memory)
        return database, database.volumes[0].index("1111")

    whole, expected = opened(None)
    tracemalloc.start()
    try:
        database, index = opened(16 << 20)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 16 << 20 < expected.positions.nbytes
    assert np.array_equal(index.positions, expected.positions) and np.array_equal(index.offsets, expected.offsets)
    for name, section in whole.volumes[0].sections.items():
        assert np.array_equal(database.volumes[0].sections[name], section)


def start_search(source, folder, **how):
    command = [SALIGN, "search", "-q", "seq:MKVLAAGIEW", "-d", source, "--memory", "1M"]
    environment = os.environ | {"TMPDIR": str(folder)}
    return subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, env=environment, **how)


def test_a_kill_leaves_no_temporary_file(tmp_path):
    with start_search("-", tmp_path) as search:
        search.stdin.write(b">one\nMKVLAAGIEW\n" * 300_000)  # returns only once most of it is read
        search.stdin.flush()
        if sys.platform == "linux":
            assert any(os.readlink(link).startswith(str(tmp_path)) for link in Path(f"/proc/{search.pid}/fd").iterdir())
        search.send_signal(signal.SIGKILL)
    assert os.listdir(tmp_path) == []


def test_a_full_temporary_disk_is_explained(sample_data, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 16, 1 << 16))

    with start_search(sample_data / "proteins.fa", tmp_path, preexec_fn=limit) as search:
        message = search.communicate()[1].decode()
    assert (search.returncode, message.count("\n"), os.listdir(tmp_path)) == (1, 1, [])
    assert f"temporary file in {tmp_path}" in message and "salign makedb" in message
