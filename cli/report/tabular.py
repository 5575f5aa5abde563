"""Formats with one line for each alignment and a choice of columns: BLAST's 6, 7 and 10, and JSON lines."""

from typing import ClassVar

import numpy as np

from ...core.errors import UsageError
from ...engine.common.results import Results
from .base import Layout, Report, Run
from .block import convergence_notes
from .columns import Column, Table, choose_columns
from .numbers import NOT_AVAILABLE
from .text.csv_fields import csv_fields
from .text.escaping import Escaping, plain, plain_strings
from .text.strings import Strings, either, encode, lines_of, repeated
from .text.template import Part, fill, join, join_groups

DELIMITER = "delim="

COMMENTED_QUERY = """\
# {version}
{round}# Query: {title}
# Database: {database}
{fields}# {count} hits found
{lines}"""


class Tabular(Report):
    separator = "\t"
    missing = NOT_AVAILABLE
    takes_header: ClassVar[bool] = True

    @staticmethod
    def _columns(layout: Layout) -> dict[str, Column]:
        return choose_columns([word for word in layout.words if not word.startswith(DELIMITER)], layout)

    @classmethod
    def check(cls, layout: Layout) -> None:
        cls._columns(layout)
        super().check(layout._replace(words=(), header=layout.header and not cls.takes_header))

    def __init__(self, run: Run, layout: Layout) -> None:
        super().__init__(run, layout)
        for word in layout.words:
            if word.startswith(DELIMITER):
                self.separator = word.removeprefix(DELIMITER) or self.separator
        self.columns = self._columns(layout)

    def punctuation(self) -> list[str]:
        """What starts a line, and what follows each column."""
        return ["", *[self.separator] * (len(self.columns) - 1), "\n"]

    def quote(self, texts: Strings) -> Strings:
        return plain_strings(texts)

    def head(self) -> bytes:
        return encode(self.separator.join(self.columns) + "\n") if self.layout.header else b""

    def query_parts(self, results: Results) -> Strings:
        lines = self.lines(results)
        return join(lines, convergence_notes(results)) if len(results.rounds) else lines

    def lines(self, results: Results) -> Strings:
        """Each query's."""
        if not len(results.rows):
            return repeated("", len(results.queries))
        table = Table(results, self.run, self.missing)
        opening, *marks = self.punctuation()
        parts: list[Part] = [opening]
        for column, mark in zip(self.columns.values(), marks, strict=True):
            values = column.values(table)
            parts += [self.quote(values) if column.is_text and isinstance(values, Strings) else values, mark]
        return join_groups(join(*parts), results.row_starts)


class Commented(Tabular):
    takes_header = False

    def query_parts(self, results: Results) -> Strings:
        run = self.run
        database = f"User specified sequence set (Input: {run.database})" if run.subject_file else run.database
        labels = ", ".join(column.label for column in self.columns.values())
        counts = np.diff(results.row_starts)
        return fill(
            COMMENTED_QUERY,
            version=run.version,
            round=join("# Iteration: ", results.rounds["number"], "\n") if len(results.rounds) else "",
            title=plain_strings(lines_of(results.queries.titles)),
            database=plain(database),
            fields=either(counts > 0, f"# Fields: {labels}\n"),
            count=counts,
            lines=super().query_parts(results),
        )

    def foot(self, queries: int) -> bytes:
        return b"# BLAST processed %d queries\n" % queries


class Csv(Tabular):
    separator = ","

    def quote(self, texts: Strings) -> Strings:
        return csv_fields(plain_strings(texts), self.separator)


def _json_characters(text: str) -> str:
    import json

    return json.dumps(text)[1:-1]


_json_strings = Escaping(_json_characters)


class JsonLines(Tabular):
    missing = "null"
    takes_header = False

    @classmethod
    def check(cls, layout: Layout) -> None:
        super().check(layout)
        if any(word.startswith(DELIMITER) for word in layout.words):
            raise UsageError(f"the {layout.name} format takes no delimiter")

    def punctuation(self) -> list[str]:
        first, *rest = self.columns
        return [f'{{"{first}":', *(f',"{name}":' for name in rest), "}\n"]

    def quote(self, texts: Strings) -> Strings:
        return join('"', _json_strings(texts), '"')
