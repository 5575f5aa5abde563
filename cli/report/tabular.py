"""Formats with one line for each alignment and a choice of columns: BLAST's 6, 7 and 10, and JSON lines."""

import re
from typing import ClassVar

import numpy as np

from ...core.errors import UsageError
from ...engine.hits import Hits
from . import table_kernel as step
from .base import Layout, Report, Run, encode, plain
from .columns import Column, choose_columns
from .digits import WIDEST_NUMBER
from .numbers import NOT_AVAILABLE

DELIMITER = "delim="
FORMULA = r'(?=[ "]*[-+=@](?!\d/-?\d$))'  # what a spreadsheet would run follows; a pair of frames is harmless


class Tabular(Report):
    separator = "\t"
    not_a_number = NOT_AVAILABLE
    takes_header: ClassVar[bool] = True

    @staticmethod
    def _columns(layout: Layout) -> list[tuple[str, Column]]:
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
        self.columns = dict(self._columns(layout))
        self._of_query = [(c.of_query, c.numeric) for c in self.columns.values() if c.of_query]
        self._of_rows = [(c.of_rows, c.numeric) for c in self.columns.values() if c.of_rows]
        self._plan()

    def _plan(self) -> None:
        """The shared strings are the stand-in for NaN, the query's columns, and punctuation longer than a byte."""
        opening, *punctuation = self.punctuation()
        self._literals = [opening] if opening else []
        first_literal = 1 + len(self._of_query)
        steps = [(step.SHARED_TEXT, first_literal, 0)] if opening else []
        query_texts, row_texts = iter(range(1, first_literal)), iter(range(len(self._of_rows)))
        for column, mark in zip(self.columns.values(), punctuation, strict=True):
            texts = query_texts if column.of_query else row_texts if column.of_rows else None
            short = len(encode(mark)) == 1
            steps.append((column.kind, next(texts) if texts else step.FIELDS.index(column.field), short and ord(mark)))
            if not short:
                steps.append((step.SHARED_TEXT, first_literal + len(self._literals), 0))
                self._literals.append(mark)
        self._steps = np.array(steps, step.STEP)

    def punctuation(self) -> list[str]:
        """What starts a line, and what follows each column."""
        return ["", *[self.separator] * (len(self.columns) - 1), "\n"]

    def quote(self, texts: list[str], numeric: bool) -> list[str]:
        return texts if numeric or "".join(texts).isprintable() else list(map(plain, texts))

    def head(self) -> bytes:
        return encode(self.separator.join(self.columns) + "\n") if self.layout.header else b""

    def render_query(self, hits: Hits, number: int) -> bytes:
        rows = len(hits.alignments)
        if not rows:
            return b""
        texts = [self.not_a_number]
        for of_query, numeric in self._of_query:
            texts += self.quote([of_query(hits, number)], numeric)
        texts += self._literals
        shared, row_size = len(texts), len(encode("".join(texts))) + WIDEST_NUMBER * len(self._steps)
        for of_rows, numeric in self._of_rows:
            texts += self.quote(of_rows(hits, self.run), numeric)
        strings = np.frombuffer(encode("\0".join(texts) + "\0"), np.uint8)
        starts, out = np.empty(len(texts) + 1, np.int64), np.empty(len(strings) + rows * row_size, np.uint8)
        size = step.write_rows(self._steps, np.ascontiguousarray(hits.alignments), strings, shared, starts, out)
        return out[:size].tobytes()


class Commented(Tabular):
    takes_header = False

    def render_query(self, hits: Hits, number: int) -> bytes:
        run, rows = self.run, len(hits.alignments)
        database = f"User specified sequence set (Input: {run.database})" if run.subject_file else run.database
        lines = [run.version, f"Query: {hits.query.title}", f"Database: {database}"]
        if rows:
            lines.append("Fields: " + ", ".join(column.label for column in self.columns.values()))
        lines.append(f"{rows} hits found")
        return encode("".join(f"# {plain(line)}\n" for line in lines)) + super().render_query(hits, number)

    def foot(self, queries: int) -> bytes:
        return b"# BLAST processed %d queries\n" % queries


class Csv(Tabular):
    """Quoted as in RFC 4180. An apostrophe goes before text that a spreadsheet would run as a formula."""

    separator = ","

    def __init__(self, run: Run, layout: Layout) -> None:
        super().__init__(run, layout)
        # A spreadsheet may split at commas or at semicolons, and quotes hide only the file's own separator.
        others = "".join(mark for mark in ",;" if mark != self.separator)
        self._formula_start = re.compile(rf"(?m)(?:^|(?<=[{others}])){FORMULA}")

    def quote(self, texts: list[str], numeric: bool) -> list[str]:
        texts = super().quote(texts, numeric)
        joined = "\n".join(texts)
        if numeric or not (self.separator in joined or '"' in joined or self._formula_start.search(joined)):
            return texts
        return list(map(self._quote_one, texts))

    def _quote_one(self, text: str) -> str:
        text = self._formula_start.sub("'", text)
        return '"' + text.replace('"', '""') + '"' if '"' in text or self.separator in text else text


class JsonLines(Tabular):
    not_a_number = "null"
    takes_header = False

    @classmethod
    def check(cls, layout: Layout) -> None:
        super().check(layout)
        if any(word.startswith(DELIMITER) for word in layout.words):
            raise UsageError(f"the {layout.name} format takes no delimiter")

    def punctuation(self) -> list[str]:
        first, *rest = self.columns
        return [f'{{"{first}":', *(f',"{name}":' for name in rest), "}\n"]

    def quote(self, texts: list[str], numeric: bool) -> list[str]:
        from json.encoder import encode_basestring_ascii

        if numeric:
            return [self.not_a_number if text == NOT_AVAILABLE else text for text in texts]
        return list(map(encode_basestring_ascii, texts))
