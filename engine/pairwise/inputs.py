"""Reading the two sides of a comparison as one kind of molecule, or as a protein and its gene."""

from dataclasses import replace

import numpy as np

from ...core.alphabet import DNA, INVALID, PROTEIN, Alphabet
from ...core.errors import DataError, UsageError
from ...core.texts import texts_of
from ...db.reading.log import warn
from ...db.reading.molecule import ENOUGH
from ...db.reading.sequences import LITERAL, SequenceReader
from ...db.sequence_batch import SequenceBatch, join_batches
from ...stats.matrices.substitution import load_matrix
from .options import PairOptions


def _recoded(batch: SequenceBatch, alphabet: Alphabet, source: str, reason: str) -> SequenceBatch:
    """A few letters, such as GATTACA, may be either kind."""
    if batch.alphabet is alphabet:
        return batch
    letters = alphabet.codes[batch.alphabet.symbols[batch.letters]]
    if len(letters) >= ENOUGH or np.any(letters == INVALID):
        kind = "DNA" if batch.alphabet is DNA else "protein"
        raise DataError(f"{source[:60]} holds {kind}, but {reason}; --type overrides that judgement")
    return replace(batch, letters=letters, alphabet=alphabet)


def read_sides(sources: list[str], options: PairOptions, given: Alphabet | None = None) -> list[SequenceBatch]:
    """Each source, whole. Bare letters are named A and B."""
    if sources.count("-") > 1:
        raise UsageError("standard input ('-') can be read only once; give it alone to compare its records")
    kinds = [given, DNA if given and options.mode == "spliced" else given]
    readers = [SequenceReader([source], kind) for source, kind in zip(sources, kinds, strict=False)]
    reason = ""
    if given:
        alphabet = given
    elif options.matrix:
        alphabet = load_matrix(options.matrix).alphabet
        reason = f"the matrix {options.matrix} is for {'DNA' if alphabet is DNA else 'proteins'}"
    else:
        judged = readers[:1] if options.mode == "spliced" else readers
        alphabet = PROTEIN if any(reader.alphabet is PROTEIN for reader in judged) else DNA
        reason = "the other input holds protein"
    sides = []
    for source, reader, name in zip(sources, readers, "AB", strict=False):
        if name == "B" and options.mode == "spliced":
            alphabet, reason = DNA, "--mode spliced needs the genomic DNA as B"
        batches = list(reader.batches())
        if not batches:
            raise DataError(f"{source[:60]} holds no sequence")
        if options.distance == "hamming" and reader.had_gaps:
            warn(f"the gaps in {source[:60]} are dropped, so its letters are compared in order and not by column")
        if source.startswith(LITERAL) and len(batches[0]) == 1 and ">" not in source:
            batches[0] = replace(batches[0], titles=texts_of([name]))
        sides.append(join_batches([_recoded(batch, alphabet, source, reason) for batch in batches]))
    return sides
