"""Sequence search and alignment. The names in `__all__` are public, and docs/python.md describes them; no module is.

Every command passes through this file, so it imports nothing until a name is used.
"""

TYPE_CHECKING = False

_FROM_DB = ("Database", "build_database", "open_database")
__all__ = [
    "Alignment",
    "DataError",
    "Database",
    "Profiles",
    "QueryResult",
    "SalignError",
    "SalignWarning",
    "UsageError",
    "align_pairs",
    "build_database",
    "open_database",
    "search_database",
    "to_dataframe",
]

if TYPE_CHECKING:
    from .db import Database, build_database, open_database
    from .engine import (
        Alignment,
        DataError,
        Profiles,
        QueryResult,
        SalignError,
        SalignWarning,
        UsageError,
        align_pairs,
        search_database,
        to_dataframe,
    )

    __version__: str
else:

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name == "__version__":
            return import_module(".cli.version", __name__).salign_version()
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(".db" if name in _FROM_DB else ".engine", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
