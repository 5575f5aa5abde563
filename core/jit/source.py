"""A kernel as the cache and the compiler know it."""

import threading
from collections.abc import Callable
from typing import Any


class KernelSource:
    def __init__(self, function: Callable[..., Any], always_inline: bool) -> None:
        self.function = function
        self.always_inline = always_inline
        self.loading = threading.Lock()

    def __reduce__(self) -> str:
        return self.function.__qualname__
