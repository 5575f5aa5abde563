"""Letters and the codes that stand for them in arrays and database files."""

from functools import cached_property

import numpy as np

from .arrays import U8

CODES = 32  # every code is below this, so a matrix row fits one vector lookup
BOUNDARY = 31  # lies between sequences; no alignment crosses it
INVALID = 255


class Alphabet:
    """The `standard` letters come first: only they seed, and only they count in a composition."""

    def __init__(self, name: str, letters: str, standard: int, unknown: str, synonyms: dict[str, str]) -> None:
        self.name = name
        self.letters = letters
        self.standard = standard
        self.synonyms = synonyms
        self.unknown = letters.index(unknown)

    def __repr__(self) -> str:
        return self.name.upper()

    def __reduce__(self) -> str:
        return repr(self)

    @cached_property
    def codes(self) -> U8:
        """The code of each byte, in either case, or INVALID."""
        table = np.full(256, INVALID, np.uint8)
        for letter in [*self.letters, *self.synonyms]:
            table[[ord(letter), ord(letter.lower())]] = self.letters.index(self.synonyms.get(letter, letter))
        return table

    @cached_property
    def symbols(self) -> U8:
        """The upper-case byte of each code."""
        return np.frombuffer(self.letters.ljust(CODES, "?").encode(), np.uint8)

    def encode(self, text: str | bytes) -> U8:
        return self.codes[np.frombuffer(text.encode() if isinstance(text, str) else text, np.uint8)]

    def decode(self, codes: U8) -> str:
        return self.symbols[codes].tobytes().decode()


PROTEIN = Alphabet("protein", "ARNDCQEGHILKMFPSTWYVBZJX*UO", 20, "X", {})
DNA = Alphabet("dna", "ACGTRYSWKMBDHVN", 4, "N", {"U": "T", "X": "N"})
ALPHABETS = {alphabet.name: alphabet for alphabet in (PROTEIN, DNA)}

AMINO_ACIDS = PROTEIN.standard
UNKNOWN_RESIDUE = PROTEIN.unknown
STOP = PROTEIN.letters.index("*")

COMPLEMENT = np.arange(CODES, dtype=np.uint8)
COMPLEMENT[: len(DNA.letters)] = DNA.encode("TGCAYRSWMKVHDBN")


def reverse_complement(bases: U8) -> U8:
    return COMPLEMENT[bases[::-1]]
