"""How much memory this process may use: a container, a batch job or `ulimit` often allows less than the machine has."""

import contextlib
import os
from collections.abc import Iterator

from .cores import available_cores, cgroup_folders
from .errors import SalignError

MEGABYTE = 1 << 20
AMPLE = 4 << 30  # with this much, every stage's own default fits
LEAST_ADDRESS_SPACE = 512 * MEGABYTE  # the interpreter, NumPy and LLVM, with room for a small search
THREAD_ADDRESS_SPACE = 128 * MEGABYTE  # a stack, the allocator's arena and some work


def available_memory(root: str = "/") -> int:
    """In bytes."""
    allowed = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *_granted(), *_quotas(root)]
    if limit := address_space():
        allowed.append(max(limit - LEAST_ADDRESS_SPACE, limit // 4))
    return min(filter(None, allowed))


def default_memory(sharers: int = 1) -> int | None:
    """The budget of a run that was given none, or None if memory is ample. A quarter is left for mapped files."""
    share = available_memory() // sharers
    return None if share >= AMPLE else share * 3 // 4


def default_threads() -> int:
    """Every core, unless the threads' stacks and arenas would take most of the address space."""
    limit = address_space()
    cores = available_cores()
    return max(1, min(cores, (limit - LEAST_ADDRESS_SPACE) // (2 * THREAD_ADDRESS_SPACE))) if limit else cores


def address_space() -> int | None:
    """What `ulimit -v` allows."""
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if limit == resource.RLIM_INFINITY else limit


def require_address_space() -> None:
    """Call it before importing NumPy or LLVM, which fail obscurely where they cannot be mapped."""
    if (limit := address_space()) and limit < LEAST_ADDRESS_SPACE:
        raise SalignError(
            f"the address space is limited to {limit // MEGABYTE}M (ulimit -v), and salign needs "
            f"{LEAST_ADDRESS_SPACE // MEGABYTE}M and the size of any database"
        )


def _granted() -> Iterator[int]:
    """SLURM and Galaxy tell a job its megabytes."""
    for name in ("SLURM_MEM_PER_NODE", "GALAXY_MEMORY_MB"):
        yield _variable(name) * MEGABYTE
    cores = _variable("SLURM_CPUS_PER_TASK") or _variable("SLURM_CPUS_ON_NODE") or 1
    yield _variable("SLURM_MEM_PER_CPU") * cores * MEGABYTE


def _variable(name: str) -> int:
    value = os.environ.get(name, "").strip()
    return int(value) if value.isdecimal() else 0


def _quotas(root: str) -> Iterator[int]:
    for folder in cgroup_folders("memory", root):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError), open(os.path.join(folder, name)) as file:
                yield int(file.read())
