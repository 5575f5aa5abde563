import os
import threading
import time

import pytest

from salign.core.cores import JOB_VARIABLES, available_cores
from salign.core.threads import LOOK_AHEAD, Workers


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_results_keep_their_order(threads):
    def slow_square(number):
        time.sleep(0.002 * (number % 3))
        return number * number

    with Workers(threads) as workers:
        assert list(workers.stream(slow_square, range(50))) == [number * number for number in range(50)]
        assert workers.split(slow_square, range(20)) == [number * number for number in range(20)]


def test_only_a_few_items_are_read_ahead():
    items = iter(range(10_000))
    with Workers(2) as workers:
        assert next(workers.stream(lambda item: time.sleep(0.01) or item, items)) == 0
    assert next(items) <= 2 * LOOK_AHEAD + 1


def test_results_before_an_unreadable_item_still_come_out():
    def items():
        yield from range(3)
        raise ValueError("bad record")

    seen = []
    with pytest.raises(ValueError, match="bad record"), Workers(2) as workers:
        seen.extend(workers.stream(str, items()))
    assert seen == ["0", "1", "2"]


@pytest.mark.parametrize("threads", [1, 2])
def test_tasks_may_split_themselves(threads):
    with Workers(threads) as workers:
        sums = workers.stream(lambda size: sum(workers.split(int, range(size))), range(30))
        assert list(sums) == [sum(range(size)) for size in range(30)]


def test_idle_threads_join_a_split():
    both = threading.Barrier(2, timeout=60)
    with Workers(2) as workers:
        assert sorted(workers.split(lambda _: both.wait(), "ab")) == [0, 1]


def test_a_failure_in_a_split_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), Workers(2) as workers:
        workers.split(lambda number: 1 / number, [2, 1, 0, 3])


@pytest.mark.parametrize(
    ("groups", "files", "variables", "expected"),
    [
        ("", {}, {}, 64),
        ("0::/", {"cpu.max": "max 100000"}, {}, 64),
        ("0::/", {"cpu.max": "250000 100000"}, {}, 3),
        ("0::/", {"cpu.max": "10000 100000"}, {}, 1),
        ("0::/job/step", {"job/cpu.max": "400000 100000", "job/step/cpu.max": "max 100000"}, {}, 4),
        ("3:cpu,cpuacct:/docker/1", {"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, {}, 2),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, {}, 64),
        ("", {}, {"SLURM_CPUS_PER_TASK": "6", "SLURM_CPUS_ON_NODE": "12"}, 6),
        ("", {}, {"NSLOTS": "500"}, 64),
        ("", {}, {"NCPUS": "0", "NSLOTS": "many"}, 64),
    ],
)
def test_cores_are_those_the_job_may_use(groups, files, variables, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name in JOB_VARIABLES:
        monkeypatch.setenv(name, variables.get(name, ""))
    for name, text in (
        {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": groups}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert available_cores(str(tmp_path)) == expected
