"""What a user may ask of a search. An option left at None takes the default of the program and task."""

from dataclasses import dataclass

from ..core.errors import UsageError
from ..stats.scoring import Matrix, Scheme

DEFAULT_EVALUE = 10.0
DEFAULT_TARGETS = 500


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """Each field is the flag of the same name; docs/search.md describes them."""

    program: str | None = None
    task: str | None = None
    algorithm: str = "index"
    sensitivity: str = "default"

    matrix: str | None = None
    match: int | None = None
    mismatch: int | None = None
    gap_open: float | None = None
    gap_extend: float | None = None
    composition: int | None = None  # 0 none, 1 rescale, 2 adjust
    sum_statistics: bool | None = None
    database_size: int | None = None

    evalue: float | None = None
    min_identity: float = 0  # the three are percentages
    min_query_cover: float = 0
    min_subject_cover: float = 0
    max_targets: int | None = None
    max_hsps: int | None = None
    culling_limit: int | None = None
    best_per_region: int | None = None
    # The BLAST+ commands filter in BLAST+'s order of steps, and only they have the three filters below.
    selects_as_blast: bool = False
    best_hit_overhang: float | None = None
    best_hit_score_edge: float | None = None
    subject_best_hit: bool = False

    mask: str | None = None  # low complexity in the query: "none", "soft", "distant" or "hard"
    mask_parameters: tuple[float, float, float] | None = None  # of SEG or DUST
    mask_lower_case: bool = False
    strand: str | None = None  # of a nucleotide query: "both", "plus" or "minus"
    query_code: int | None = None  # genetic codes, by NCBI's numbers
    subject_code: int | None = None
    frameshift: int | None = None

    seed: str | None = None
    word_size: int | None = None
    transition: bool = False  # a nucleotide seed may have one
    threshold: float | None = None
    window: int | None = None
    xdrop_ungapped: float | None = None  # the three are in bits
    xdrop_gapped: float | None = None
    xdrop_final: float | None = None
    ungapped: bool = False
    histogram: bool = False  # of FASTA's scores, in each result's remarks

    # Off for the BLAST+ commands: short queries get no task of their own, and exact matches no special favour.
    conveniences: bool = True
    hard_lower_case: bool = False  # a protein query's masked lower case scores as X whatever `mask` is, as in BLAST+
    shortest_subject: int = 0  # letters; BLAST+ knows it for -subject only, and sets a protein search's cut-offs by it
    threads: int | None = None
    memory: int | None = None

    def __post_init__(self) -> None:
        if self.matrix and self.given("match", "mismatch"):
            raise UsageError("give either --matrix or --match and --mismatch")
        if self.seed and self.word_size:
            raise UsageError("give either --seed or --word-size")
        if self.evalue is not None and not self.evalue > 0:
            raise UsageError("--evalue must be above 0")

    def given(self, *names: str) -> list[str]:
        """Those of the named options that differ from their defaults."""
        return [name for name in names if getattr(self, name) != getattr(SearchOptions, name)]

    def refuse(self, where: str, *names: str) -> None:
        """An option has its effect or is refused."""
        for name in self.given(*names):
            raise UsageError(f"--{name.replace('_', '-')} does not apply to {where}")

    def scheme(self, matrix: Matrix, usual_gaps: tuple[int, int]) -> Scheme:
        gap_open = usual_gaps[0] if self.gap_open is None else self.gap_open
        gap_extend = usual_gaps[1] if self.gap_extend is None else self.gap_extend
        if gap_open % 1 or gap_extend % 1 or not (0 <= gap_open <= 10**5 and 1 <= gap_extend <= 10**5):
            raise UsageError("a search needs whole gap costs up to 100,000, with --gap-extend at least 1")
        return Scheme(matrix, int(gap_open), int(gap_extend))

    @property
    def extra_columns(self) -> tuple[str, ...]:
        """The keys of each result's `extra`."""
        return ("init1", "initn", "opt", "zscore") if self.algorithm == "fasta" else ()

    @property
    def evalue_limit(self) -> float:
        return float(self.evalue or DEFAULT_EVALUE)

    @property
    def target_limit(self) -> int | None:
        return self.max_targets or (None if self.best_per_region else DEFAULT_TARGETS)

    @property
    def filters_before_limit(self) -> bool:
        """Whether a subject's best score alone does not say if it is among the first `target_limit`."""
        rivals = ("culling_limit", "best_per_region", "best_hit_overhang", "best_hit_score_edge")
        return bool(self.given("min_identity", "min_query_cover", "min_subject_cover", *rivals))

    @property
    def picks_short_task(self) -> bool:
        """Whether a short query is searched as by BLAST's -short tasks."""
        return self.conveniences and not self.given("task", "matrix", "match", "mismatch", "gap_open", "gap_extend")

    @property
    def favours_exact_matches(self) -> bool:
        """Whether an exact match of a whole query is reported whatever its E-value."""
        return self.picks_short_task and self.evalue is None
