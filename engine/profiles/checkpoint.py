"""psiblast's checkpoint: a PssmWithParameters in ASN.1 text."""

import re
from textwrap import wrap

import numpy as np

from ...core.alphabet import AMINO_ACIDS, INVALID, PROTEIN
from ...core.arrays import F64, U8
from ...core.errors import DataError
from ...stats.scoring import Scheme
from .pssm import Pssm, SavedProfile, frequencies_from_scores
from .scaling import ProfileModel

OPENING = "PssmWithParameters"
NCBI_LETTERS = "-ABCDEFGHIKLMNPQRSTVWXYZU*OJ"  # the order of a position's values, and the codes of ncbistdaa
NO_SCORE = -32768
DIGITS = 15
LINE_LENGTH = 78

_OWN_CODES = PROTEIN.encode(NCBI_LETTERS)
_NCBI_CODES = np.array([NCBI_LETTERS.index(letter) for letter in PROTEIN.letters], np.uint8)
_SCORED = PROTEIN.encode(PROTEIN.letters[:AMINO_ACIDS] + "X*")
_REAL = "{ %d, 10, %d }"
_STRING = r'"((?:[^"]|"")*)"'

TEMPLATE = """\
PssmWithParameters ::= {{
  pssm {{
    isProtein TRUE,
    numRows 28,
    numColumns {length},
    byRow FALSE,
    query seq {{
      id {{
        local str "Query_{number}"
      }},
      descr {{
        title "{title}"
      }},
      inst {{
        repr raw,
        mol aa,
        length {length},
        seq-data ncbistdaa '{letters}'H
      }}
    }},
    intermediateData {{
      weightedResFreqsPerPos {{
        {observed}
      }},
      freqRatios {{
        {frequencies}
      }}
    }},
    finalData {{
      scores {{
        {scores}
      }},
      lambda {0},
      kappa {1},
      h {2},
      lambdaUngapped {3},
      kappaUngapped {4},
      hUngapped {5}
    }}
  }},
  params {{
    pseudocount {pseudocounts},
    rpsdbparams {{
      matrixName "{scheme.matrix.name}",
      gapOpen {scheme.gap_open},
      gapExtend {scheme.gap_extend}
    }}
  }}
}}
"""


def checkpoint_text(pssm: Pssm, scheme: Scheme, pseudocounts: int = 0) -> str:
    scores = np.full((len(pssm.letters), len(NCBI_LETTERS)), NO_SCORE)
    scores[:, _NCBI_CODES[_SCORED]] = pssm.scores[:, _SCORED]
    return TEMPLATE.format(
        *(_reals(np.array([value])) for value in (*pssm.gapped, *pssm.ungapped)),
        length=len(pssm.letters),
        number=pssm.number + 1,
        title=pssm.title.encode("ascii", "replace").decode().replace("\t", " ").replace('"', '""'),
        letters="\n".join(wrap(_NCBI_CODES[pssm.letters].tobytes().hex().upper(), LINE_LENGTH)),
        observed=_reals(_in_ncbi_order(pssm.observed[:, :AMINO_ACIDS])),
        frequencies=_reals(_in_ncbi_order(pssm.frequencies)),
        scores=_items("%d", scores.size) % tuple(scores.ravel().tolist()),
        pseudocounts=pseudocounts,
        scheme=scheme,
    )


def _in_ncbi_order(table: F64) -> F64:
    wide = np.zeros((len(table), len(NCBI_LETTERS)))
    wide[:, _NCBI_CODES[:AMINO_ACIDS]] = table
    return wide.ravel()


def _items(item: str, count: int) -> str:
    return ",\n        ".join([item] * count)


def _reals(values: F64) -> str:
    """Each is a mantissa, a base and an exponent."""
    exponents = np.floor(np.log10(values, where=values > 0, out=np.full(len(values), DIGITS - 1.0))) - (DIGITS - 1)
    mantissas = np.rint(values * 10.0**-exponents)
    return _items(_REAL, len(values)) % tuple(np.column_stack([mantissas, exponents]).astype(np.int64).ravel().tolist())


def read_checkpoint(text: str, name: str, model: ProfileModel) -> SavedProfile:
    """Its target frequencies are used if it has any, and otherwise its scores."""
    title = _title(text)
    letters = _letters(text, name)
    text = re.sub(_STRING, '""', text)  # so that no title is taken for a field
    if text.count("{") != text.count("}"):
        raise DataError(f"{name}: the PSSM is cut short, or its braces do not match")
    frequencies = _table(text, "freqRatios", len(letters), name)
    if frequencies is None or not frequencies.any():
        scores = _table(text, "scores", len(letters), name)
        if scores is not None:
            factor = re.search(r"\bscalingFactor\s+([1-9]\d{0,8})\b", text)
            frequencies = frequencies_from_scores(scores / (int(factor[1]) if factor else 1), letters, model)
    if frequencies is None:
        raise DataError(f"{name}: the PSSM has neither freqRatios nor scores")
    observed = _table(text, "weightedResFreqsPerPos", len(letters), name)
    return SavedProfile(title, letters, frequencies, np.zeros_like(frequencies) if observed is None else observed)


def _title(text: str) -> str:
    """psiblast calls a query Query_1 and keeps its whole title, but parts an alignment's id from the description."""
    found = (re.search(rf"\b{field}\s+{_STRING}", text) for field in (r"local\s+str", "title"))
    name, title = (each[1].replace("\n", "").replace('""', '"') if each else "" for each in found)
    return title if title and re.fullmatch(r"Query_\d+", name) else f"{name} {title}".strip()


def _letters(text: str, name: str) -> U8:
    codes = np.empty(0, np.uint8)
    if found := re.search(r"\bseq-data\s+ncbistdaa\s+'((?:\s*[01]\s*[0-9A-F])+)\s*'H", text):
        ncbi_codes = np.frombuffer(bytes.fromhex("".join(found[1].split())), np.uint8)
        codes = np.append(_OWN_CODES, np.uint8(INVALID)).take(ncbi_codes, mode="clip")
    elif found := re.search(rf"\bseq-data\s+(?:iupacaa|ncbieaa)\s+{_STRING}", text):
        codes = PROTEIN.encode("".join(found[1].split()))
    if not len(codes) or INVALID in codes:
        raise DataError(f"{name}: the PSSM does not hold its query's amino acids")
    return codes


def _table(text: str, field: str, length: int, name: str) -> F64 | None:
    """A list of reals or of integers, as a row of the amino acids' values for each position."""
    opening = re.search(rf"\b{field}\s*\{{\s*(\{{?)", text)
    if not opening:
        return None
    has_reals = bool(opening[1])
    closing = re.compile(r"\}\s*\}" if has_reals else r"\}").search(text, opening.end())
    words = re.sub("[{},]", " ", text[opening.end() : closing.start() if closing else None]).split()
    rows = re.search(r"\bnumRows\s+(2[3-8])\b", text)  # older files lack the last letters
    height = int(rows[1]) if rows else len(NCBI_LETTERS)
    try:
        values = np.array(words, np.int64).astype(float)
        if has_reals:
            mantissas, bases, exponents = values.reshape(-1, 3).T
            with np.errstate(all="ignore"):
                values = mantissas * bases**exponents
        table = (
            values.reshape(height, length).T if re.search(r"\bbyRow\s+TRUE", text) else values.reshape(length, height)
        )
    except (ValueError, OverflowError):
        raise DataError(f"{name}: {field} is not a list of {height} numbers for each of {length} positions") from None
    if has_reals and not ((table >= 0) & (table <= AMINO_ACIDS)).all():
        raise DataError(f"{name}: {field} has a value that is no frequency")
    return np.ascontiguousarray(table[:, _NCBI_CODES[:AMINO_ACIDS]])
