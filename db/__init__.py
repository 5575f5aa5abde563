"""Sequence files and databases. The names in `__all__` are public, and docs/python.md describes them; no module is."""

from typing import TYPE_CHECKING

from ..core.exports import from_api

__all__ = ["Database", "build_database", "open_database"]

if TYPE_CHECKING:
    from .api import Database, build_database, open_database
else:
    __getattr__, __dir__ = from_api(__name__, __all__)
