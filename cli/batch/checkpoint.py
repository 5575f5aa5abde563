"""How far a search has come, and the proof that the queries up to there are the same when it is resumed."""

import zlib
from typing import NamedTuple

import numpy as np

from ...db.sequence_batch import SequenceBatch


class Checkpoint(NamedTuple):
    queries: int = 0  # of the input, up to the last one that is covered
    letters: int = 0
    checksums: tuple[int, ...] = (0, 0, 0, 0, 0)

    def after(self, batch: SequenceBatch) -> "Checkpoint":
        """Each array has a running checksum of its own, so that it does not matter how the queries were batched."""
        if not len(batch):
            return self
        masks_or_profile = batch.profile if batch.has_profile else batch.lower_case + self.letters
        arrays = (batch.titles.text, batch.letters, batch.lengths, masks_or_profile, batch.numbers)
        checksums = tuple(map(zlib.crc32, (np.ravel(array).data for array in arrays), self.checksums))
        return Checkpoint(int(batch.numbers[-1]) + 1, self.letters + len(batch.letters), checksums)
