"""Results as a Python caller gets them: an object for each query or alignment, or a DataFrame made from columns."""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field, fields
from itertools import chain, islice, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from ..core.errors import SalignError, UsageError
from .common.cigar_text import cigar_text
from .common.columns import AlignedText, aligned_text
from .common.exons import introns_of
from .common.lca import classify, taxids_of_rows
from .common.results import Results

if TYPE_CHECKING:
    import pandas

Item = TypeVar("Item")
Columns = dict[str, Any]  # for each field of Alignment, an array or a list


@dataclass(frozen=True, slots=True, kw_only=True)
class Alignment:
    """Positions are those of a Python slice of the sequence as it was given, whatever the strand.

    A frame is 0 for a protein, 1 or -1 for a strand of DNA, and ±1 to ±3 for a translation.
    """

    query_id: str
    subject_id: str
    subject_title: str = field(repr=False)
    subject_length: int
    query_start: int
    query_end: int
    query_frame: int
    subject_start: int
    subject_end: int
    subject_frame: int
    score: float
    bit_score: float
    evalue: float
    length: int
    identities: int
    positives: int
    gaps: int
    gap_opens: int
    query_aligned: str = field(repr=False)
    subject_aligned: str = field(repr=False)
    subject_taxids: tuple[int, ...] = field(default=(), repr=False)
    introns: tuple[tuple[int, int], ...] = field(default=(), repr=False)
    round: int = field(default=1, repr=False)  # of an iterated search, in which the subject was first included
    query_length: int = field(default=0, repr=False)
    percent_identity: float = field(default=0.0, repr=False)  # of the columns, with gaps
    query_cover: float = field(default=0.0, repr=False)  # the two are percentages of the sequence that this spans
    subject_cover: float = field(default=0.0, repr=False)
    cigar: str = field(default="", repr=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class QueryResult:
    """One query's alignments, in the order of `salign search`."""

    query_id: str
    query_title: str
    query_length: int
    alignments: tuple[Alignment, ...] = field(repr=False)
    lca: int = field(default=0, repr=False)  # the taxid that --outfmt lca gives


FIELD_TYPES = {each.name: each.type for each in fields(Alignment)}


class Block(NamedTuple):
    """Results, with the text that worker threads make for them."""

    results: Results
    aligned: AlignedText


def with_text(results: Results) -> Block:
    return Block(results, aligned_text(results))


class Stream(Iterator[Item]):
    """Objects are made only when the caller asks for them, so that `to_dataframe` can take whole blocks instead."""

    def __init__(self, blocks: Generator[Block, None, None], objects_of: Callable[[Block], Iterator[Item]]) -> None:
        self.blocks = blocks
        self.begun: Iterator[Item] = iter(())  # the rest of the current block
        self._objects_of = objects_of

    def __next__(self) -> Item:
        while (item := next(self.begun, None)) is None:
            self.begun = self._objects_of(next(self.blocks))
        return item

    def close(self) -> None:
        """Stop the work, as a generator would."""
        self.begun = iter(())
        self.blocks.close()


def query_results_of(block: Block) -> Iterator[QueryResult]:
    results = block.results
    queries = results.queries
    alignments = alignments_of(block)
    about = (queries.ids.strings(), queries.titles.strings(), queries.lengths.tolist())
    tree = results.subjects.taxonomy.tree
    lcas = classify(results, tree)[0].tolist() if tree else [0] * len(queries)
    for name, title, length, count, lca in zip(*about, np.diff(results.row_starts).tolist(), lcas, strict=True):
        own = tuple(islice(alignments, count))
        yield QueryResult(query_id=name, query_title=title, query_length=length, alignments=own, lca=lca)


def alignments_of(block: Block) -> Iterator[Alignment]:
    columns = _columns_of(block)
    lists = (column.tolist() if isinstance(column, np.ndarray) else column for column in columns.values())
    for values in zip(*lists, strict=True):
        yield Alignment(**dict(zip(columns, values, strict=True)))


def _columns_of(block: Block) -> Columns:
    results, aligned = block
    rows = results.rows
    subjects = rows["subject"].copy()
    columns: Columns = {name: rows[name] for name in rows.dtype.names or () if name in FIELD_TYPES}
    columns["bit_score"] = rows["bits"]
    columns["round"] = results.extra.get("round", np.ones(len(rows), np.int64))
    columns["query_id"] = results.queries.ids.pick(rows["query"])
    columns["query_length"] = results.queries.lengths[rows["query"]]
    columns["subject_id"] = results.subjects.ids(subjects).strings()
    columns["subject_title"] = results.subjects.titles(subjects).strings()
    columns["subject_length"] = results.subjects.lengths(subjects)
    columns["percent_identity"] = 100 * rows["identities"] / np.maximum(rows["length"], 1)
    for side in "query", "subject":
        columns[f"{side}_cover"] = 100 * (rows[f"{side}_end"] - rows[f"{side}_start"]) / columns[f"{side}_length"]
    lines = aligned.text.tobytes().decode("latin-1")
    bounds = list(zip(aligned.starts[:-1].tolist(), rows["length"].tolist(), strict=True))
    columns["query_aligned"] = [lines[start : start + length] for start, length in bounds]
    columns["subject_aligned"] = [lines[start + 2 * length : start + 3 * length] for start, length in bounds]
    text, edges = cigar_text(results)
    cigars = text.tobytes().decode()
    columns["cigar"] = [cigars[start:end] for start, end in pairwise(edges.tolist())]
    columns["subject_taxids"] = taxids_of_rows(results)
    columns["introns"] = introns_of(results)
    return columns


def to_dataframe(results: Iterable[QueryResult] | Iterable[Alignment] | QueryResult) -> "pandas.DataFrame":
    """A row for each alignment, and a column for each field of Alignment. It uses up an iterator."""
    try:
        import pandas
    except ImportError:
        raise SalignError("a DataFrame needs pandas: pip install 'salign[pandas]'") from None

    if isinstance(results, Stream):
        parts = [_columns_of_objects(results.begun), *map(_columns_of, results.blocks)]
    else:
        parts = [_columns_of_objects(results if isinstance(results, Iterable) else [results])]
    table = {}
    for name, kind in FIELD_TYPES.items():
        if kind is int or kind is float:
            table[name] = pandas.Series(np.concatenate([np.asarray(part[name], kind) for part in parts]))
        else:
            values = list(chain.from_iterable(part[name] for part in parts))
            table[name] = pandas.Series(values, dtype=str if kind is str else object)
    return pandas.DataFrame(table)


def _columns_of_objects(items: Iterable[object]) -> Columns:
    alignments: list[Alignment] = []
    for item in items:
        if not isinstance(item, QueryResult | Alignment):
            raise UsageError(f"to_dataframe takes results or alignments, not {type(item).__name__}")
        alignments += item.alignments if isinstance(item, QueryResult) else [item]
    return {name: [getattr(each, name) for each in alignments] for name in FIELD_TYPES}
