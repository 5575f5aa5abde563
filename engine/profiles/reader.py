"""Profiles as queries: files of multiple alignments, checkpoints or ASCII PSSMs."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, dropwhile

import numpy as np

from ...core.alphabet import AMINO_ACIDS, PROTEIN
from ...core.arrays import U8
from ...core.errors import DataError
from ...core.text import TextSource, decode
from ...core.texts import texts_of
from ...db.sequence_batch import SequenceBatch
from . import checkpoint, pssm
from .alignment_files import read_alignments
from .anchored import alignment_from_table
from .building import ProfileBuilder


class ProfileReader:
    """It stands in for a SequenceReader. A file may hold many profiles, all in one format.

    An alignment's query is its row `query_row`.
    """

    alphabet = PROTEIN

    def __init__(self, paths: Sequence[str], builder: ProfileBuilder, query_row: int = 0) -> None:
        self._sources = [TextSource(path) for path in paths]
        self._builder = builder
        self._query_row = query_row

    @property
    def fraction(self) -> float | None:
        sizes = [source.size or 0 for source in self._sources]
        return min(1.0, sum(source.consumed for source in self._sources) / sum(sizes)) if all(sizes) else None

    def input_chunks(self) -> Iterator[Iterator[SequenceBatch]]:
        profiles = chain.from_iterable(map(self._read, self._sources))
        yield (replace(batch, numbers=np.array([number])) for number, batch in enumerate(profiles))

    def _read(self, source: TextSource) -> Iterator[SequenceBatch]:
        name = source.name
        every_line = chain.from_iterable(decode(block).split("\n")[:-1] for block in source.blocks())
        lines = dropwhile(lambda line: not line.strip(), every_line)
        first = next(lines, None)
        if first is None:
            raise DataError(f"{name} is empty")
        whole = chain([first], lines)
        model = self._builder.model
        if first.lstrip().startswith(checkpoint.OPENING):
            for text in _texts_opened_by(checkpoint.OPENING, whole):
                yield _batch_of(checkpoint.read_checkpoint(text, name, model))
        elif first.lstrip().startswith(pssm.OPENING):
            title = os.path.splitext(os.path.basename(source.path))[0] if source.path != "-" else ""
            for text in _texts_opened_by(pssm.OPENING, whole):
                yield _batch_of(pssm.read_ascii(text, name, title, model))
        else:
            for alignment in read_alignments(whole, name):
                titles, cells = alignment.anchored_to(self._query_row, name)
                yield self._builder.from_alignments(_one_query(titles[0], cells[0]), alignment_from_table(cells))


def _texts_opened_by(opening: str, lines: Iterator[str]) -> Iterator[str]:
    own: list[str] = []
    for line in lines:
        if own and line.lstrip().startswith(opening):
            yield "\n".join(own)
            own = []
        own.append(line)
    yield "\n".join(own)


def _one_query(title: str, letters: U8) -> SequenceBatch:
    return SequenceBatch(texts_of([title]), letters.copy(), np.array([0, len(letters)]), PROTEIN)


def _batch_of(saved: pssm.SavedProfile) -> SequenceBatch:
    batch = _one_query(saved.title, saved.letters).with_blank_profile()
    batch.profile[:] = saved.frequencies
    batch.observed[:, :AMINO_ACIDS] = saved.observed
    return batch
