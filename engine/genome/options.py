"""What a user may ask of a genome alignment, and the scoring that follows from it."""

from dataclasses import dataclass

from ...core.alphabet import DNA
from ...core.errors import UsageError
from ...stats.matrices.substitution import default_gaps, load_matrix, match_mismatch
from ...stats.scoring import Matrix, Scheme

MATCH, MISMATCH = 2, -3  # blastn's
DEFAULT_EVALUE = 0.01
MAX_GAP_COST = 100_000  # as in a search; it keeps the X-drop's sums within 32 bits


@dataclass(frozen=True, kw_only=True)
class GenomeOptions:
    """Each field is the flag of the same name."""

    preset: str = "close"
    anchors: str | None = None
    matrix: str | None = None
    match: int | None = None
    mismatch: int | None = None
    gap_open: float | None = None
    gap_extend: float | None = None
    evalue: float = DEFAULT_EVALUE
    min_event: int = 500
    threads: int | None = None

    @property
    def anchor_kind(self) -> str:
        return self.anchors or ("spaced" if self.preset == "distant" else "minimizers")


def scheme_for(options: GenomeOptions) -> Scheme:
    matrix = _matrix_for(options)
    if matrix.alphabet is not DNA:
        raise UsageError(f"{matrix.name} scores proteins; genomes need a nucleotide matrix")
    usual_open, usual_extend = default_gaps(matrix)
    gap_open = usual_open if options.gap_open is None else options.gap_open
    gap_extend = usual_extend if options.gap_extend is None else options.gap_extend
    if gap_open % 1 or gap_extend % 1 or gap_extend < 1 or max(gap_open, gap_extend) > MAX_GAP_COST:
        raise UsageError(f"gap costs must be whole numbers up to {MAX_GAP_COST}, and --gap-extend at least 1")
    return Scheme(matrix, int(gap_open), int(gap_extend))


def _matrix_for(options: GenomeOptions) -> Matrix:
    scores_given = options.match is not None or options.mismatch is not None
    if options.matrix and scores_given:
        raise UsageError("give either --matrix or --match and --mismatch")
    if options.matrix or (options.preset == "distant" and not scores_given):
        return load_matrix(options.matrix or "HOXD70")
    match = MATCH if options.match is None else options.match
    mismatch = MISMATCH if options.mismatch is None else options.mismatch
    return match_mismatch(match, mismatch)
