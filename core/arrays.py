"""The flat arrays that kernels work on."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

U8: TypeAlias = NDArray[np.uint8]
U16: TypeAlias = NDArray[np.uint16]
U32: TypeAlias = NDArray[np.uint32]
U64: TypeAlias = NDArray[np.uint64]
I8: TypeAlias = NDArray[np.int8]
I16: TypeAlias = NDArray[np.int16]
I32: TypeAlias = NDArray[np.int32]
I64: TypeAlias = NDArray[np.int64]
F32: TypeAlias = NDArray[np.float32]
F64: TypeAlias = NDArray[np.float64]
Array: TypeAlias = NDArray[Any]  # a kernel is compiled for each element type that it is called with
Records: TypeAlias = NDArray[Any]  # structured; kernels write `records[i].field`

CACHE_LINE = 64


def aligned(size: int, dtype: DTypeLike) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    length = size * np.dtype(dtype).itemsize
    raw = np.zeros(length + CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % CACHE_LINE
    return raw[start : start + length].view(dtype)


def record(*integers: str, floats: tuple[str, ...] = ()) -> np.dtype[np.void]:
    """A structured type of 64-bit fields."""
    return np.dtype([(name, np.int64) for name in integers] + [(name, np.float64) for name in floats], align=True)


def distinct(values: Array) -> Array:
    """As np.unique, which imports numpy.ma: that takes a thirtieth of a small search."""
    ascending = np.sort(values)
    is_new = np.ones(len(ascending), bool)
    is_new[1:] = ascending[1:] != ascending[:-1]
    return ascending.compress(is_new)


def joined(tables: Sequence[Records]) -> Records:
    """A copy, made many times faster than NumPy copies records."""
    return np.concatenate([table.view(np.uint8) for table in tables]).view(tables[0].dtype)
