"""All that shapes a search's output besides its queries. Blocks may be joined only where it agrees."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import asdict

from ...db.container import Container, is_database
from ...db.database import Database
from ...engine.search.search import Search
from ..report.base import Layout
from ..version import salign_version

Facts = dict[str, str]  # each key names its fact in a message

VERSION = "the version of salign"
NAME = "the name of the database or matrix"
CHECKPOINT_FORMAT = 2  # it counts as part of the version
UNNAMING_FORMATS = ("tabular", "csv", "jsonl", "sam", "paf")  # the others print such names


class Identity:
    """Costly facts are worked out only when they are asked for, which a short run never does."""

    def __init__(self, names: Sequence[str], database: Database, search: Search, layout: Layout) -> None:
        self.names = names
        self._database = database
        self._search = search
        self._layout = layout
        self._stored = _stored_checksums(names)  # now, since the file may be replaced during the run

    def facts(self) -> Facts:
        options = asdict(self._search.options)
        del options["threads"], options["memory"]
        matrix = self._search.scoring.scheme.matrix
        options["matrix"] = options["matrix"] and zlib.crc32(matrix.scores.tobytes())
        facts = {
            VERSION: [salign_version(), CHECKPOINT_FORMAT],
            "the database": _content_checksums(self._stored, self._database),
            NAME: None if self._layout.name in UNNAMING_FORMATS else [*self.names, matrix.name],
            "--outfmt": [self._layout.name, *self._layout.words],
            "--header": self._layout.header,
            **{"--" + name.replace("_", "-"): value for name, value in options.items()},
        }
        return {name: json.dumps(value) for name, value in facts.items()}


def _stored_checksums(names: Sequence[str]) -> list[int | None]:
    """A database's header holds the checksums of all its sections. A sequence file has none."""
    return [Container(name).header_checksum if is_database(name) else None for name in names]


def _content_checksums(stored: list[int | None], database: Database) -> list[int | None]:
    """They do not depend on where volumes end, which the memory budget may decide."""
    if None not in stored:
        return stored
    return [*stored, *database.checksums()]


def differences(first: Facts, second: Facts) -> str:
    if first.get(VERSION) != second.get(VERSION):
        return VERSION  # whose other facts cannot be compared
    return ", ".join(name for name in first | second if first.get(name) != second.get(name))
