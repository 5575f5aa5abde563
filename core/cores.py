"""How many cores this process may use: a container or a batch job often has fewer than the machine."""

import math
import os
from collections.abc import Iterator

# What SLURM, Grid Engine, PBS Pro, Torque, LSF and Galaxy tell a job.
JOB_VARIABLES = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NSLOTS",
    "NCPUS",
    "PBS_NUM_PPN",
    "LSB_DJOB_NUMPROC",
    "GALAXY_SLOTS",
)


def available_cores(root: str = "/") -> int:
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    granted = [int(value) for name in JOB_VARIABLES if (value := os.environ.get(name, "").strip()).isdecimal()]
    return min([visible, *filter(None, granted), *_quotas(root)])


def _quotas(root: str) -> Iterator[int]:
    for folder in cgroup_folders("cpu", root):
        words = _words(f"{folder}/cpu.max") or _words(f"{folder}/cpu.cfs_quota_us") + _words(
            f"{folder}/cpu.cfs_period_us"
        )
        if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
            yield math.ceil(int(words[0]) / int(words[1]))


def cgroup_folders(controller: str, root: str = "/") -> Iterator[str]:
    """This process's control group and those above it, any of which may set a limit; versions 1 and 2."""
    for line in _words(os.path.join(root, "proc/self/cgroup")):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            steps = [step for step in path.split("/") if step]
            for depth in range(len(steps) + 1):
                yield os.path.join(root, "sys/fs/cgroup", controllers and controller, *steps[:depth])


def _words(path: str) -> list[str]:
    try:
        with open(path, errors="replace") as file:
            return file.read().split()
    except OSError:
        return []
