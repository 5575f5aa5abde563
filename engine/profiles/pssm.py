"""One query's profile as its files hold it, and psiblast's ASCII PSSM."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.alphabet import AMINO_ACIDS, CODES, INVALID, PROTEIN, UNKNOWN_RESIDUE
from ...core.arrays import F64, I32, U8
from ...core.errors import DataError
from ...db.sequence_batch import SequenceBatch
from ...stats.karlin import BACKGROUND
from ...stats.matrices.derivation import nearest
from ...stats.scoring import Scheme
from ..calibration import parameters_for
from .scaling import SCORE_LIMIT, ProfileModel, profile_model, scale_profiles

OPENING = "Last position-specific scoring matrix computed"
HEADING = (
    f"{OPENING}, weighted observed percentages rounded down, information per position, "
    "and relative weight of gapless real matches to pseudocounts"
)
STANDARD_LETTERS = PROTEIN.letters[:AMINO_ACIDS]
EPSILON = 1e-4  # NCBI leaves smaller odds out of a position's information


class Karlin(NamedTuple):
    lam: float
    k: float
    h: float


class Pssm(NamedTuple):
    """The tables have a row for each letter."""

    title: str
    number: int  # of the query in the input
    letters: U8
    frequencies: F64
    observed: F64  # as in a SequenceBatch
    scores: I32
    ungapped: Karlin
    gapped: Karlin


class SavedProfile(NamedTuple):
    """What is read from a file."""

    title: str
    letters: U8
    frequencies: F64
    observed: F64  # of the amino acids only


def pssms_of(queries: SequenceBatch, scheme: Scheme) -> Iterator[Pssm]:
    """A plain sequence has the matrix's scores."""
    queries = queries if queries.has_profile else queries.with_blank_profile()
    scaled = scale_profiles(queries, scheme.matrix)
    scores = scaled.scores.reshape(-1, CODES)
    lam, k, h = parameters_for(scheme)[:3]
    gapped_k = k * scaled.k / profile_model(scheme.matrix).k
    for index, title in enumerate(queries.titles.strings()):
        own = slice(*queries.offsets[index : index + 2])
        yield Pssm(
            title=title,
            number=int(queries.numbers[index]),
            letters=queries.letters[own],
            frequencies=queries.profile[own],
            observed=queries.observed[own],
            scores=scores[own],
            ungapped=Karlin(scaled.lam[index], scaled.k[index], scaled.h[index]),
            gapped=Karlin(lam, gapped_k[index], h),
        )


def ascii_text(pssm: Pssm, statistics: dict[str, Karlin]) -> str:
    """`statistics` are the lines of the foot, by their labels."""
    scores = pssm.scores[:, :AMINO_ACIDS]
    width = 4 if abs(scores).max() >= 10 else 3
    columns = "".join(letter.rjust(each) for each in (width, 4) for letter in STANDARD_LETTERS)
    lines = ["", HEADING, " " * 9 + columns]

    row = f"%5d %s  {f'%{width}d' * AMINO_ACIDS} {'%4d' * AMINO_ACIDS}  %.2f %s"
    whole_numbers = np.hstack([scores, nearest(100 * pssm.observed[:, :AMINO_ACIDS])]).tolist()
    odds = pssm.frequencies / BACKGROUND[PROTEIN]
    information = (pssm.frequencies * np.log2(odds, where=odds > EPSILON, out=np.zeros_like(odds))).sum(1)
    has_weight = (pssm.frequencies.sum(1) > 0) & ~np.isnan(pssm.observed[:, AMINO_ACIDS])
    for at, letter in enumerate(PROTEIN.decode(pssm.letters)):
        weight = f"{pssm.observed[at, AMINO_ACIDS]:.2f}" if has_weight[at] else "    0.00"
        lines.append(row % (at + 1, letter, *whole_numbers[at], information[at], weight))

    lines += ["", "                      K         Lambda"]
    lines += [f"{label:21}{values.k:.4f}     {values.lam:.4f}" for label, values in statistics.items()]
    return "\n".join(lines) + "\n"


def read_ascii(text: str, name: str, title: str, model: ProfileModel) -> SavedProfile:
    """Only its whole scores tell the target frequencies, so a search may differ a little from one with a checkpoint."""
    rows = re.findall(r"(?m)^ *(\d+) (\S)\s(.*)", text)
    letters = PROTEIN.encode("".join(letter for _, letter, _ in rows).encode("ascii", "replace"))
    if not rows or INVALID in letters or "Lambda" not in text:
        raise DataError(f"{name} is not a whole ASCII PSSM")
    values = np.zeros((len(rows), 2 * AMINO_ACIDS))
    for index, (position, _, rest) in enumerate(rows):
        numbers = re.findall(r"-?\d{1,5}(?![\d.])", rest)[: 2 * AMINO_ACIDS]
        if position != str(index + 1) or len(numbers) < 2 * AMINO_ACIDS:
            raise DataError(f"{name}: position {index + 1} of the PSSM is missing or cut short")
        values[index] = numbers
    frequencies = frequencies_from_scores(values[:, :AMINO_ACIDS], letters, model)
    return SavedProfile(title, letters, frequencies, values[:, AMINO_ACIDS:] / 100)


def frequencies_from_scores(scores: F64, letters: U8, model: ProfileModel) -> F64:
    """They are left as rounding made them, not summing to 1, so that scaling gives these scores back."""
    frequencies: F64 = model.background * np.exp(model.lam * scores.clip(-SCORE_LIMIT, SCORE_LIMIT))
    frequencies[letters == UNKNOWN_RESIDUE] = 0
    return frequencies
