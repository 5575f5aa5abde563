"""Hits as a query-anchored alignment in A3M or aligned FASTA, the input of structure predictors and HMM builders."""

import numpy as np

from ...core.alphabet import PROTEIN
from ...core.arrays import I64, U8, Records
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel
from ...core.texts import NEWLINE, Texts, texts_of
from ..common.columns import GAP, AlignedText, Letters, aligned_text
from ..common.results import Results

TITLE_MARK = ord(">")
LOWER_CASE_BIT = 0x20
STOP_SYMBOL = ord("*")  # it has no lower case, so an inserted stop is left out


def alignment_texts(results: Results, with_insertions: bool) -> tuple[U8, I64]:
    """Each protein query's alignment; and where each begins, and the last ends.

    The query comes first, and then a record for each HSP, named ID/START-END. A3M has insertions in lower case.
    """
    rows = results.rows
    is_minus = rows["subject_frame"] < 0
    firsts = np.where(is_minus, rows["subject_end"], rows["subject_start"] + 1).tolist()
    lasts = np.where(is_minus, rows["subject_start"] + 1, rows["subject_end"]).tolist()
    ids = results.subjects.ids(rows["subject"].copy()).strings()
    names = texts_of(list(map("{}/{}-{}".format, ids, firsts, lasts)))
    queries = Letters(PROTEIN.symbols[results.queries.letters], results.queries.offsets)
    text = Buffer(np.uint8)
    starts = np.zeros(len(results.queries) + 1, np.int64)
    _write_each(results.queries.titles, queries, rows, names, aligned_text(results), with_insertions, text, starts)
    return text.take(), starts


@kernel
def _write_each(
    titles: Texts,
    queries: Letters,
    rows: Records,
    names: Texts,
    aligned: AlignedText,
    with_insertions: bool,
    text: Buffer,
    starts: I64,
) -> None:
    number = 0
    for query in range(len(starts) - 1):
        letters = queries.codes[queries.starts[query] : queries.starts[query + 1]]
        _write_title(titles, query, text)
        text.extend(letters)
        text.append(NEWLINE)
        while number < len(rows) and rows[number].query == query:
            row = rows[number]
            _write_title(names, number, text)
            text.grow(row.query_start)[:] = GAP
            query_line = aligned.text[aligned.starts[number] :]
            subject_line = query_line[2 * row.length :]
            for column in range(row.length):
                if query_line[column] != GAP:
                    text.append(subject_line[column])
                elif with_insertions and subject_line[column] != STOP_SYMBOL:
                    text.append(subject_line[column] | LOWER_CASE_BIT)
            text.grow(len(letters) - row.query_end)[:] = GAP
            text.append(NEWLINE)
            number += 1
        starts[query + 1] = len(text)


@inline
def _write_title(titles: Texts, number: int, text: Buffer) -> None:
    text.append(TITLE_MARK)
    text.extend(titles.text[titles.starts[number] : titles.starts[number + 1]])
