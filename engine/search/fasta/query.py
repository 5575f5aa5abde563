"""A query's strands or frames, cut into stretches that each have a table of words."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....core.alphabet import BOUNDARY, CODES, DNA, Alphabet, reverse_complement
from ....core.arrays import I64, U8
from ....core.errors import SalignWarning
from ....core.scratch import Scratch
from ....db.record import SequenceRecord
from ....db.sequence_set import MARGIN, SPACER
from ...common.translation import FRAMES, in_frame, six_frames
from .library import stretches
from .regions import Targets, Words, initial_scores, words_of
from .settings import Settings

SHORTEST_FAVOURED = {"protein": 8, "dna": 15}
NEVER = 1 << 60


class Piece(NamedTuple):
    frame: int  # its number among those searched
    start: int  # in `Query.letters`
    words: Words


def _longest_word(letters: U8, alphabet: Alphabet) -> int:
    """The longest run of standard letters."""
    breaks = np.flatnonzero(np.r_[True, letters >= alphabet.standard, True])
    return int(np.diff(breaks).max()) - 1


class Query:
    """Frame k is letters[starts[k] : starts[k + 1]], and is called frames[k] in a report."""

    def __init__(self, record: SequenceRecord, settings: Settings) -> None:
        self.record, self.settings, options = record, settings, settings.options
        unwanted = {"plus": -1, "minus": 1}.get(options.strand or "")
        frames = {frame: own for frame, own in self._frames() if np.sign(frame) != unwanted}
        self.frames, self.starts = np.array(list(frames)), np.cumsum([0, *map(len, frames.values())])
        self.length = max(map(len, frames.values()))
        longest_word = max(_longest_word(own, settings.alphabet) for own in frames.values())
        self.rules = settings.rules_for(self.length, longest_word)
        self.letters = seeding = np.concatenate(list(frames.values()))
        if settings.mask != "none" or options.mask_lower_case:
            seeding = self._masked(frames)

        edges = stretches(self.starts[:-1], self.starts[1:])
        owners = self.starts.searchsorted(edges[:, 0], "right") - 1
        self.pieces = [
            Piece(frame, start, words_of(self.letters[start:end], seeding[start:end], self.rules))
            for frame, (start, end) in zip(owners.tolist(), edges.tolist(), strict=True)
        ]
        self.piece_length = max((len(piece.words.letters) for piece in self.pieces), default=1)
        if not any(piece.words.commonest for piece in self.pieces):
            reason = f"it has no word of {self.rules.ktup} that is free of masked and ambiguous letters"
            warnings.warn(f"{record.id} can have no hit: {reason}", SalignWarning, stacklevel=1)

        self.sure_score = NEVER  # the init1 of an exact match that is reported whatever its E-value
        long_enough = len(record) >= SHORTEST_FAVOURED[settings.alphabet.name]
        if options.favours_exact_matches and long_enough and not settings.translates_query:
            self.sure_score = max(1, self._exact_match_init1())

    def _exact_match_init1(self) -> int:
        own = self.letters[: self.length]
        whole = int(self.settings.matrix.scores.reshape(CODES, CODES).diagonal()[own].sum())
        if self.length > self.piece_length or own.max() < self.settings.alphabet.standard:
            return whole
        # No word holds an ambiguous letter, so a copy's best region may be only a part of it.
        copy = Targets(np.pad(own, (0, MARGIN)), np.array([0, self.length]))
        return min(whole, int(initial_scores(self.pieces[0].words, copy, self.rules, Scratch())["init1"][0]))

    def _frames(self) -> Iterator[tuple[int, U8]]:
        letters = self.record.letters
        if self.settings.translates_query:
            lengths = np.array([len(letters)])
            residues, starts, _ = six_frames(letters, 0 * lengths, lengths, self.settings.options.query_code or 1)
            for number, frame in enumerate(FRAMES.tolist()):
                yield frame, residues[starts[number] : starts[number + 1] - SPACER]
        elif self.settings.alphabet is DNA:
            yield from ((1, letters), (-1, reverse_complement(letters)))
        else:
            yield 0, letters

    def _masked(self, frames: dict[int, U8]) -> U8:
        """The letters with BOUNDARY wherever no word may lie. A hard mask also changes `letters`."""
        seeding, alphabet = self.letters.copy(), self.settings.alphabet
        for offset, (frame, own) in zip(self.starts.tolist(), frames.items(), strict=False):
            for ranges in self._masks(frame, own):
                for start, end in ranges.tolist():
                    seeding[offset + start : offset + end] = BOUNDARY
        if self.settings.mask == "hard":
            self.letters[seeding == BOUNDARY] = alphabet.unknown
            return seeding
        enough_left = _longest_word(seeding, alphabet) >= 4 * self.rules.ktup + 8
        return seeding if enough_left else self.letters  # so that it finds itself

    def _masks(self, frame: int, letters: U8) -> Iterator[I64]:
        from ....stats.dust import dust_ranges
        from ....stats.seg import seg_ranges

        settings, length = self.settings, len(self.record)
        parameters, lower_case = settings.options.mask_parameters, self.record.lower_case
        if settings.mask != "none" and settings.alphabet is DNA:
            yield dust_ranges(letters, *map(int, parameters or ()))
        elif settings.mask != "none":
            window, trigger, extension = parameters or (12, 2.2, 2.5)
            yield seg_ranges(letters, int(window), trigger, extension)
        if settings.options.mask_lower_case and settings.translates_query:
            yield in_frame(lower_case, frame, length)
        elif settings.options.mask_lower_case:
            yield length - lower_case[:, ::-1] if frame < 0 else lower_case
