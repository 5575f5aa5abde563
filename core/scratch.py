"""Working arrays that each thread keeps, so that a task pays for no fresh pages."""

import threading

import numpy as np
from numpy.typing import DTypeLike

from .arrays import Array, aligned


class Scratch(threading.local):
    def __init__(self) -> None:
        self._arrays: dict[tuple[str, DTypeLike], Array] = {}

    def __call__(self, name: str, size: int, dtype: DTypeLike = np.int64) -> Array:
        """At least `size` elements, holding whatever this thread last left under this name."""
        array = self._arrays.get((name, dtype))
        if array is None or len(array) < size:
            array = self._arrays[name, dtype] = aligned(size + size // 4, dtype)
        return array
