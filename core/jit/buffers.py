"""Memory for kernels: results that grow as they are written, and temporary arrays from each thread's workspace.

So no caller guesses a size, and no kernel runs twice. `compiler/allocation.py` gives the operations their code.
"""

# mypy: disable-error-code="empty-body"

import ctypes
import threading
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import Array

# A buffer's header is three words: where its elements are, how many there are, and how many bytes would fit.
ADDRESS, LENGTH, CAPACITY = range(3)
HEADER_WORDS = 3
# A workspace is a stack of headers, after one word that counts those in use.
WORKSPACE_DEPTH = 128
WORKSPACE_KEY = "salign_workspace_key"  # the symbol by which kernels find `workspace_key`

_libc = ctypes.PyDLL(None)  # these calls are too short to be worth releasing the GIL
_libc.free.argtypes = [ctypes.c_void_p]
_libc.pthread_setspecific.argtypes = [ctypes.c_ulong, ctypes.c_void_p]


class Buffer:
    """An array that a kernel can lengthen. Python makes one, passes it to kernels, and takes the result.

    Growing may move the elements, so a slice or a record of a buffer is valid only until that buffer grows.
    """

    def __init__(self, dtype: DTypeLike) -> None:
        self.dtype = np.dtype(dtype)
        self.header = (ctypes.c_int64 * HEADER_WORDS)()

    def __len__(self) -> int:
        return int(self.header[LENGTH])

    def __del__(self, free: Any = _libc.free) -> None:
        free(self.header[ADDRESS])

    def take(self) -> Array:
        """In Python: the elements as an array, without a copy. The buffer is left empty."""
        if not len(self):
            return np.empty(0, self.dtype)
        owner = Buffer(self.dtype)
        owner.header, self.header = self.header, owner.header
        return np.asarray(owner).view(self.dtype)

    @property
    def __array_interface__(self) -> dict[str, Any]:
        size = len(self) * self.dtype.itemsize
        return {"version": 3, "typestr": "|u1", "shape": (size,), "data": (self.header[ADDRESS], False)}

    # The rest exists only inside kernels.

    def __getitem__(self, at: Any) -> Any:
        """An element, or a slice as an array; `buffer[:]` is all of it."""

    def __setitem__(self, at: Any, value: Any) -> None: ...

    def append(self, value: Any) -> None:
        """Add a number, or a copy of a record."""

    def append_record(self) -> Any:
        """Add a record of zeros, and return it."""

    def extend(self, values: Array) -> None:
        """Add the elements of another array."""

    def grow(self, count: int) -> Array:
        """Add so many uninitialised elements, and return them."""

    def resize(self, length: int) -> None:
        """Drop the elements from here on, or add uninitialised ones."""


def temporary(element: DTypeLike | Array, length: int) -> Array:
    """In a kernel: an aligned, uninitialised array that lives until the kernel returns.

    `element` is a type, or an array of that type.
    What an `@inline` function takes belongs to its caller, so it may be returned. Take none in a loop.
    """


def temporary_buffer(element: DTypeLike) -> Buffer:
    """In a kernel: an empty buffer that lives as long as a `temporary` does."""


class _Workspace:
    """A thread keeps the memory of its temporaries for the next kernel, which so pays for no fresh pages."""

    def __init__(self) -> None:
        self.words = (ctypes.c_int64 * (1 + HEADER_WORDS * WORKSPACE_DEPTH))()
        _libc.pthread_setspecific(workspace_key, self.words)

    def __del__(self, free: Any = _libc.free) -> None:
        for address in self.words[1 + ADDRESS :: HEADER_WORDS]:
            if address:
                free(address)


workspace_key = ctypes.c_ulong()
_libc.pthread_key_create(ctypes.byref(workspace_key), None)
_per_thread = threading.local()


def ensure_workspace() -> None:
    """Before a thread calls a kernel."""
    if not hasattr(_per_thread, "workspace"):
        _per_thread.workspace = _Workspace()


def release_workspace() -> None:
    """Give back this thread's memory. A thread that ends does so by itself."""
    _per_thread.__dict__.pop("workspace", None)
