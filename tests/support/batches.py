"""Sequences as the engine takes them."""

from salign.core.alphabet import DNA
from salign.db.record import SequenceRecord
from salign.db.sequence_batch import batch_of


def batch_from(sequences, alphabet=DNA):
    """From a dict of titles and sequences."""
    return batch_of([SequenceRecord(title, alphabet.encode(text), alphabet) for title, text in sequences.items()])
