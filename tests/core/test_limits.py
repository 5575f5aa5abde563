"""Memory and threads default to what the job allows."""

import itertools
import os
import random
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from salign.core import limits
from salign.db.reading.sequences import SequenceReader
from salign.engine.options import SearchOptions
from salign.engine.search.resources import with_resource_limits

GIGABYTE = 1 << 30
VARIABLES = ("SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU", "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "GALAXY_MEMORY_MB")


@pytest.mark.parametrize(
    ("groups", "files", "variables", "gigabytes"),
    [
        ("", {}, {}, 64),
        ("0::/", {"memory.max": "max"}, {}, 64),
        ("0::/job/step", {"job/memory.max": 2 * GIGABYTE, "job/step/memory.max": "max"}, {}, 2),
        ("0::/", {"memory.max": 2 * GIGABYTE, "memory.high": GIGABYTE}, {}, 1),
        ("4:memory:/docker/1", {"memory/memory.limit_in_bytes": 3 * GIGABYTE}, {}, 3),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 9223372036854771712}, {}, 64),
        ("", {}, {"SLURM_MEM_PER_NODE": "5120"}, 5),
        ("", {}, {"SLURM_MEM_PER_CPU": "2048", "SLURM_CPUS_PER_TASK": "3", "SLURM_CPUS_ON_NODE": "12"}, 6),
        ("", {}, {"SLURM_MEM_PER_NODE": "0", "GALAXY_MEMORY_MB": "plenty"}, 64),
    ],
)
def test_memory_is_what_the_job_may_use(groups, files, variables, gigabytes, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": GIGABYTE, "SC_PHYS_PAGES": 64}.get)
    monkeypatch.setattr(limits, "address_space", lambda: None)
    for name in VARIABLES:
        monkeypatch.setenv(name, variables.get(name, ""))
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": groups}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert limits.available_memory(str(tmp_path)) == gigabytes * GIGABYTE


def test_the_allowance_fills_in_only_what_was_not_given(monkeypatch):
    monkeypatch.setattr(limits, "address_space", lambda: 3 * GIGABYTE // 2)
    monkeypatch.setattr(limits, "available_cores", lambda: 64)
    chosen, given = with_resource_limits(SearchOptions()), SearchOptions(threads=9, memory=5 * GIGABYTE)
    assert (chosen.threads, chosen.memory) == (4, 3 * GIGABYTE // 4)
    assert with_resource_limits(given) == given


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
@pytest.mark.parametrize("megabytes", [100, 400, 700])
def test_under_ulimit_a_search_is_refused_clearly_or_is_the_same(salign, sample_data, megabytes):
    search = ["search", "-q", sample_data / "protein_queries.fa", "-d", sample_data / "protein_queries.fa"]
    unlimited = salign(*search).stdout
    done = subprocess.run(
        [Path(sys.executable).with_name("salign"), *search],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2),
        capture_output=True,
        text=True,
    )
    if megabytes < 512:
        assert (done.returncode, done.stderr.count("\n"), "ulimit -v" in done.stderr) == (1, 1, True)
    else:
        assert (done.returncode, done.stderr, done.stdout) == (0, "", unlimited)


@pytest.mark.parametrize("gaps", [["--log-gaps"], ["--gap-table", "5,6,6.5"]])
@pytest.mark.parametrize(
    ("m", "n", "flags"),
    [(9000, 9000, []), (100, 200_000, []), (200_000, 10, []), (10, 1_000_000, ["--band", 5])],
)
def test_cubic_methods_are_refused_before_any_work(salign, monkeypatch, gaps, m, n, flags):
    monkeypatch.delattr("salign.engine.pairwise.models.three_states")
    status, stdout, stderr = salign("pair", "seq:" + "A" * m, "seq:" + "C" * n, *gaps, *flags, "--outfmt", "6 score")
    assert (status, stdout) == (2, "")
    assert f"{m:,} by {n:,} letters are too many for general gap costs, and would take too long" in stderr


def test_a_protein_of_titins_size_finds_itself_whole(salign, tmp_path):
    rng, letters = random.Random(0), "ACDEFGHIKLMNPQRSTVWY"
    domain = rng.choices(letters, k=100)
    titin = tmp_path / "titin.fa"
    titin.write_text(">titin\n" + "".join(rng.choice(letters) if rng.random() < 0.8 else each for each in domain * 350))
    flags = ["--memory", "200M", "--seed", "1101011", "--max-hsps", 1, "--outfmt", "6 qstart qend sstart send pident"]
    assert salign("search", "-q", titin, "-d", titin, *flags).rows == [["1", "35000", "1", "35000", "100.000"]]


def test_a_million_reads_stream_in_bounded_memory(tmp_path):
    with open(tmp_path / "reads.fa", "w") as file:
        file.writelines(f">read{number}\n{'ACGGTCAT' * 8}\n" for number in range(10**6))
    held = []
    for batch in itertools.chain.from_iterable(SequenceReader([tmp_path / "reads.fa"]).input_chunks()):
        held.append((len(batch), sys.getallocatedblocks()))
    sizes, blocks = zip(*held, strict=True)
    assert sum(sizes) == 10**6
    assert max(sizes) < 20_000 and max(blocks) - blocks[0] < 50_000
