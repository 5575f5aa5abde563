"""Object code for kernels: found in the user's cache folder or compiled, then linked into this process."""

import atexit
import contextlib
import io
import os
import pickle
import sys
import threading
from functools import cache
from importlib.util import find_spec
from types import CodeType
from typing import TYPE_CHECKING, Any, NamedTuple

import llvmlite
import numpy as np

from ..cache import blake2b, read_cached, taking_turns, write_cached
from ..errors import SalignError
from .isa import INSTRUCTION_SETS, InstructionSet, host_architecture
from .linking import link
from .source import KernelSource

if TYPE_CHECKING:  # only a first run needs it
    from subprocess import Popen

_PLAIN = (int, float, str, np.generic)


class Request(NamedTuple):
    kernel: KernelSource
    signature: Any
    isa: InstructionSet
    checked: bool


def load(request: Request) -> tuple[int, str]:
    """The address of a kernel's entry point, and the struct format of its result."""
    requested.add(request)
    symbol = "kernel_" + fingerprint(request)
    result_format, _, object_code = _cached_or_compiled(request, symbol).partition(b"\n")
    with _no_fork:
        address = link(object_code, symbol)
    if not address:
        raise RuntimeError(f"the code of {request.kernel.function.__qualname__} lacks its entry point")
    return address, result_format.decode()


# Held while code is linked or a compiler starts. A fork waits for it, so as to copy neither half done.
_no_fork = threading.Lock()
requested: set[Request] = set()  # by this process


def _cached_or_compiled(request: Request, symbol: str) -> bytes:
    if code := _cached(symbol):
        return code
    with taking_turns(symbol):
        if code := _cached(symbol):  # another process has just compiled it
            return code
        code = compile_in_child(request, symbol)
        write_cached(symbol, code)
    return code


def compile_for_all_processors() -> None:
    """Put the kernels that this process has used in the cache, for each instruction set of its architecture."""
    for target in INSTRUCTION_SETS.values():
        if target.architecture == host_architecture():
            for request in [each._replace(isa=target) for each in requested]:
                _cached_or_compiled(request, "kernel_" + fingerprint(request))


def _cached(symbol: str) -> bytes | None:
    code = read_cached(symbol)
    return code if code and symbol.encode() in code else None  # an object file spells out the names that it defines


def fingerprint(request: Request) -> str:
    """Changes with anything that shapes the code: the kernel, all it calls or reads, and the toolchain."""
    facts = (_toolchain(), _digest(request.kernel), _spelled(request.signature), request.isa, request.checked)
    return blake2b(repr(facts).encode(), digest_size=16).hexdigest()


@cache
def _toolchain() -> tuple[str, ...]:
    jit = os.path.dirname(__file__)
    names = ["kernel.py", "buffers.py", *sorted(f"compiler/{name}" for name in os.listdir(f"{jit}/compiler"))]
    sources = [f"{jit}/{name}" for name in names if name.endswith(".py")]
    numba = find_spec("numba")
    if numba and numba.origin:
        sources.append(f"{os.path.dirname(numba.origin)}/_version.py")
    compiler = blake2b()
    for path in filter(os.path.exists, sources):
        with open(path, "rb") as source:
            compiler.update(source.read())
    return compiler.hexdigest(), llvmlite.__version__, sys.version, sys.platform, host_architecture()


@cache
def _digest(kernel: KernelSource) -> str:
    function = kernel.function
    used = [function.__globals__.get(name) for name in function.__code__.co_names]
    facts = (kernel.always_inline, _spelled(function.__code__), [_spelled(value) for value in used])
    return blake2b(repr(facts).encode()).hexdigest()


def _spelled(value: Any) -> Any:
    """A value in a form whose repr is complete and the same in every run."""
    if value is None:  # the commonest: a name that is no global
        return None, None
    if isinstance(value, _PLAIN):
        return value
    if isinstance(value, KernelSource):
        return _digest(value)
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _spelled(value.co_consts)
    if isinstance(value, tuple):
        return [_spelled(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.tobytes()
    if isinstance(value, np.dtype):
        return _fields_of(value)
    return getattr(value, "__name__", None), getattr(value, "_fields", None)


@cache
def _fields_of(dtype: np.dtype[Any]) -> Any:
    return dtype.descr


_compilers: list["Popen[bytes]"] = []  # idle or busy
_idle_compilers: list["Popen[bytes]"] = []


def compile_in_child(request: Request, symbol: str) -> bytes:
    """A child keeps Numba's start-up, memory and settings out of this process. Idle children are reused."""
    _announce()
    try:
        child = _idle_compilers.pop()
    except IndexError:
        child = _start_compiler()
    assert child.stdin and child.stdout
    try:
        pickle.dump((sys.path, pickle.dumps(request), symbol), child.stdin)
        child.stdin.flush()
        reply = pickle.load(child.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        raise SalignError(f"the kernel compiler stopped with status {child.wait()}; is memory short?") from None
    except BaseException:  # such as Ctrl-C: nobody will read the reply
        child.kill()
        raise
    _idle_compilers.append(child)
    if isinstance(reply, str):
        raise RuntimeError(f"cannot compile {request.kernel.function.__qualname__}:\n{reply}")
    return bytes(reply)


@cache
def _announce() -> None:
    if sys.stderr.isatty():
        print("salign: compiling for this processor; later runs start at once", file=sys.stderr)


def _start_compiler() -> "Popen[bytes]":
    from subprocess import PIPE, Popen

    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    # Numba would optimise each function again in every caller; the compiler does it once, at the end.
    environment |= {"NUMBA_OPT": "0", "NUMBA_LOOP_VECTORIZE": "0", "OPENBLAS_NUM_THREADS": "1"}
    environment["PYTHONWARNINGS"] = "ignore"  # Numba remarks on a record that stands in for one with its first fields
    command = [sys.executable, "-P", "-m", f"{__package__}.compiler.server"]
    with _no_fork:
        # In a process group of its own, Ctrl-C does not reach it, even while it starts.
        child = Popen(command, stdin=PIPE, stdout=PIPE, env=environment, process_group=0)
        _compilers.append(child)
    return child


def _close_pipes(child: "Popen[bytes]") -> None:
    """Beneath their buffers, whose locks an interrupted read or a thread lost in a fork may hold."""
    for pipe in (child.stdin, child.stdout):
        assert isinstance(pipe, io.BufferedWriter | io.BufferedReader)
        pipe.raw.close()


@atexit.register
def _stop_compilers() -> None:
    """A signal handler may call this in the middle of a compilation."""
    for child in _compilers:
        from subprocess import TimeoutExpired

        child.kill()
        with contextlib.suppress(TimeoutExpired):
            child.wait(timeout=1)
    for child in _idle_compilers:
        _close_pipes(child)


def _after_fork() -> None:
    """The compilers belong to the parent: two processes on one pipe would take each other's replies."""
    for child in _compilers:
        _close_pipes(child)
        child.returncode = 0  # not ours to wait for
    _compilers.clear()
    _idle_compilers.clear()
    for request in requested:
        request.kernel.loading = threading.Lock()  # the thread that was loading it does not exist here
    _no_fork.release()


os.register_at_fork(before=_no_fork.acquire, after_in_parent=_no_fork.release, after_in_child=_after_fork)
