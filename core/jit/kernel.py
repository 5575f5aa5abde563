"""Kernels: typed Python functions that run as machine code, without the GIL and without importing Numba.

A kernel takes integers, floats, contiguous arrays (seen as flat), buffers and named tuples of these, and returns
nothing, a number or a tuple of numbers. It is compiled for each set of argument types that it meets.
docs/internals/kernels.md lists what its body may use.
"""

import ctypes
import os
import struct
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from . import isa
from .buffers import Buffer, ensure_workspace
from .source import KernelSource

Function = TypeVar("Function", bound=Callable[..., Any])
Entry = Callable[[list[int]], Any]

_WORD, _DOUBLE = struct.Struct("q"), struct.Struct("d")
_RESULT_WORDS = 16
_OUT_OF_MEMORY = -1  # a status in Numba's calling convention
_FLOATS = (float, np.floating)
# NumPy's C interface fixes this field as an array's first. Reading it is ten times quicker than `array.ctypes`.
_DATA_POINTER, _word_at = object.__basicsize__, ctypes.c_ssize_t.from_address
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)


def flatten(values: tuple[Any, ...], words: list[int]) -> Any:
    """Append the values' machine words, and return a description of their types."""
    description: list[Any] = [type(values)]
    for value in values:
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise TypeError("kernels take contiguous arrays only")
            words += (_word_at(id(value) + _DATA_POINTER).value, value.size)
            description.append(value.dtype)
        elif isinstance(value, tuple):
            description.append(flatten(value, words))
        elif isinstance(value, Buffer):
            words.append(ctypes.addressof(value.header))
            description.append((Buffer, value.dtype))
        elif isinstance(value, _FLOATS):
            words += _WORD.unpack(_DOUBLE.pack(value))
            description.append("float")
        else:
            words.append(int(value))
            description.append("int")
    return tuple(description)


class Kernel(KernelSource):
    """A function and the machine code loaded for it so far."""

    def __init__(self, function: Callable[..., Any], always_inline: bool) -> None:
        super().__init__(function, always_inline)
        update_wrapper(self, function)
        self._entries: dict[Any, Entry] = {}

    def __call__(self, *arguments: Any) -> Any:
        words: list[int] = []
        signature = flatten(arguments, words)
        key = (signature, _target)
        entry = self._entries.get(key)
        if entry is None:
            with self.loading:
                entry = self._entries[key] = self._entries.get(key) or self._load(signature)
        return entry(words)

    def _load(self, signature: Any) -> Entry:
        from .kernel_cache import Request, load

        checked = os.environ.get("SALIGN_BOUNDS_CHECK", "0") not in ("", "0")
        address, result_format = load(Request(self, signature, _target or isa.chosen(), checked))
        call = _PROTOTYPE(address)
        result = struct.Struct(result_format.strip("()"))
        rebuild = getattr(self.function.__annotations__.get("return"), "_make", tuple)

        def entry(words: list[int]) -> Any:
            arguments = (ctypes.c_int64 * (len(words) + _RESULT_WORDS))()
            arguments[: len(words)] = words  # type: ignore[assignment]
            unused = ctypes.byref(arguments, 8 * (len(arguments) - 1))
            ensure_workspace()
            status = call(unused, unused, arguments)
            if status == _OUT_OF_MEMORY:
                raise MemoryError
            if status:
                raise IndexError(f"kernel {self.function.__qualname__} went outside an array")
            values = result.unpack_from(arguments)
            return rebuild(values) if result_format.startswith("(") else values[0] if values else None

        return entry


_target: isa.InstructionSet | None = None


def use_instruction_set(target: isa.InstructionSet | None) -> None:
    """Run all kernels with this instruction set from now on; None restores the default."""
    global _target
    _target = target


def kernel(function: Function) -> Function:
    """Mark a function as a kernel. Python and other kernels may call it, with positional arguments."""
    return cast(Function, Kernel(function, always_inline=False))


def inline(function: Function) -> Function:
    """A kernel that is always merged into its callers: for the steps of an inner loop."""
    return cast(Function, Kernel(function, always_inline=True))
