"""Choosing an output format and writing it.

outfmt = parse_outfmt("6 qseqid sseqid score")      # before the work, so that a mistake costs nothing
report = outfmt.report(Run(...))
write_blocks(report, map(report.render, results), stream)
"""

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from typing import BinaryIO, NamedTuple

from ...core.errors import UsageError
from ..progress import Progress
from .base import Layout, Rendered, Report, Run

# Each format's module and class in this package; only the chosen one is imported.
FORMATS = {
    "tabular": "tabular.Tabular",
    "commented": "tabular.Commented",
    "csv": "tabular.Csv",
    "jsonl": "tabular.JsonLines",
    "pairwise": "pairwise.Pairwise",
    "xml": "xml.Xml",
    "xml2": "xml2.Xml2",
    "json": "xml2.Json",
    "sam": "sam.Sam",
    "paf": "paf.Paf",
    "gff": "features.Gff",
    "bed": "features.Bed",
    "html": "html.Html",
}
SYNONYMS = {
    "0": "pairwise",
    "5": "xml",
    "6": "tabular",
    "7": "commented",
    "10": "csv",
    "15": "json",
    "16": "xml2",
    "17": "sam",
    "tsv": "tabular",
}
CSV_WITH_HEADER = "20"


class Outfmt(NamedTuple):
    kind: type[Report]
    layout: Layout

    def report(self, run: Run) -> Report:
        return self.kind(run, self.layout)


def parse_outfmt(
    text: str, header: bool = False, extra_columns: Sequence[str] = (), more: Mapping[str, str] | None = None
) -> Outfmt:
    """`extra_columns` are the keys of Results.extra. `more` adds a command's own formats, spelled as in FORMATS."""
    formats = {**FORMATS, **(more or {})}
    name, *words = text.split() or [""]
    if name == CSV_WITH_HEADER:
        name, header = "csv", True
    name = SYNONYMS.get(name.lower(), name.lower())
    if name not in formats:
        numbers = {name: f" ({number})" for number, name in SYNONYMS.items() if number.isdigit()}
        known = ", ".join(name + numbers.get(name, "") for name in formats)
        raise UsageError(f"the output format '{name}' is not supported; choose from {known}")
    module, _, attribute = formats[name].rpartition(".")
    kind: type[Report] = getattr(import_module(f".{module}", __package__), attribute)
    layout = Layout(name, words, header, extra_columns)
    kind.check(layout)
    return Outfmt(kind, layout)


def write_blocks(report: Report, blocks: Iterable[Rendered], stream: BinaryIO, bar: Progress | None = None) -> None:
    """Write each block as it arrives. The bar, which the caller advances, makes way for rows on a terminal."""
    bar = bar if stream.isatty() else None

    def write(content: bytes | memoryview) -> None:
        if len(content):
            if bar:
                bar.close()
            stream.write(content)
            stream.flush()

    begun = False
    queries = 0
    for block in blocks:
        if not begun:
            write(report.head())  # only now, so that unreadable input leaves no output
            begun = True
        write(block.text.data)
        queries += len(block.starts) - 1
    write((b"" if begun else report.head()) + report.foot(queries))
