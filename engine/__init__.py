"""Searching and aligning. The names in `__all__` are public, and docs/python.md describes them; no module is."""

from typing import TYPE_CHECKING

from ..core.errors import DataError, SalignError, SalignWarning, UsageError
from ..core.exports import from_api

__all__ = [
    "Alignment",
    "DataError",
    "Profiles",
    "QueryResult",
    "SalignError",
    "SalignWarning",
    "UsageError",
    "align_pairs",
    "search_database",
    "to_dataframe",
]

if TYPE_CHECKING:
    from .api import Alignment, Profiles, QueryResult, align_pairs, search_database, to_dataframe
else:
    __getattr__, __dir__ = from_api(__name__, __all__)
