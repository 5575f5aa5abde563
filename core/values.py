"""Checks on what a Python caller passes, as strict as the command line's. None, for the default, always passes."""

import contextlib
import os
import re
from collections.abc import Collection, Iterator
from numbers import Integral, Real
from typing import Any

from .errors import UsageError

LARGEST = 1 << 52
LARGEST_REAL = 1e300
MOST_THREADS = 4096


def whole(name: str, value: Any, lowest: int = 1, highest: int = LARGEST) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        limits = f"of at least {lowest:,}" if highest == LARGEST else f"from {lowest:,} to {highest:,}"
        raise UsageError(f"{name} must be a whole number {limits}, not {value!r}")
    return int(value)


def number(name: str, value: Any, lowest: float, highest: float) -> float | None:
    """A whole one comes back as an int."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not lowest <= float(value) <= highest:
        limits = f"of at least {lowest:g}" if highest == LARGEST_REAL else f"from {lowest:g} to {highest:g}"
        raise UsageError(f"{name} must be a number {limits}, not {value!r}")
    return int(float(value)) if float(value).is_integer() and value < LARGEST else float(value)


def choice(name: str, value: Any, choices: Collection[str]) -> str | None:
    if value is not None and not (isinstance(value, str) and value in choices):
        raise UsageError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def path_or_name(name: str, value: Any, may_be_path: bool) -> str | None:
    if may_be_path and isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if not isinstance(value, str | None):
        raise UsageError(f"{name} must be a name{' or a path' if may_be_path else ''}, not {type(value).__name__}")
    return value


@contextlib.contextmanager
def naming_keywords() -> Iterator[None]:
    """The engine's messages name flags."""
    try:
        yield
    except UsageError as error:
        message = re.sub(r"(?<!salign matrix )(?<!\S)--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), str(error))
        raise UsageError(message) from None
