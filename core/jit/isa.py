"""The instruction sets that kernels are compiled for."""

import contextlib
import os
from functools import cache
from typing import NamedTuple

from ..errors import UsageError

WIDEST = 64  # bytes in the widest vector: padding of this size suits every instruction set


class InstructionSet(NamedTuple):
    name: str
    architecture: str  # empty for any
    width: int  # bytes in a vector
    features: tuple[str, ...]


_SSE4 = ("ssse3", "sse4.1", "sse4.2", "popcnt")
_AVX2 = (*_SSE4, "avx2", "bmi", "bmi2", "lzcnt")
_AVX512 = (*_AVX2, "avx512f", "avx512bw", "avx512dq", "avx512vl")
_LLVM_NAMES = {"sse4_1": "sse4.1", "sse4_2": "sse4.2", "bmi1": "bmi", "abm": "lzcnt"}  # where Linux has others
INSTRUCTION_SETS = {
    isa.name: isa
    for isa in (
        InstructionSet("avx512vbmi", "x86_64", 64, (*_AVX512, "avx512vbmi")),
        InstructionSet("avx512", "x86_64", 64, _AVX512),
        InstructionSet("avx2", "x86_64", 32, _AVX2),
        InstructionSet("sse4", "x86_64", 16, _SSE4),
        InstructionSet("neon", "aarch64", 16, ("neon",)),
        InstructionSet("portable", "", 16, ()),
    )
}


def host_architecture() -> str:
    machine = os.uname().machine.lower()
    return {"amd64": "x86_64", "arm64": "aarch64"}.get(machine, machine)


@cache
def supported() -> list[InstructionSet]:
    """What this processor can run, fastest first."""
    host = host_architecture()
    candidates = [isa for isa in INSTRUCTION_SETS.values() if isa.architecture in (host, "")]
    if host != "x86_64":
        return candidates
    present = _x86_features()
    return [isa for isa in candidates if present.issuperset(isa.features)]


def _x86_features() -> set[str]:
    """By LLVM's names. Linux is asked first, since LLVM is slow to load."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        for line in lines:
            if line.startswith("flags"):
                return {_LLVM_NAMES.get(flag, flag) for flag in line.split()}
    from llvmlite.binding import get_host_cpu_features

    return {feature for feature, is_present in get_host_cpu_features().items() if is_present}


def chosen() -> InstructionSet:
    """The fastest, unless SALIGN_ISA names another."""
    name = os.environ.get("SALIGN_ISA")
    for isa in supported():
        if not name or isa.name == name:
            return isa
    raise UsageError(f"SALIGN_ISA is '{name}', but this processor runs: {', '.join(isa.name for isa in supported())}")
