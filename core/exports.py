"""A package's public names are imported on first use, so that its other modules load no more than they need."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from .platforms import require_unix


def from_api(package: str, names: Sequence[str]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a package whose names are in its module `api`."""

    def get(name: str) -> Any:
        if name not in names:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        require_unix()
        return getattr(import_module(".api", package), name)

    return get, lambda: sorted(names)
