"""What a user may ask of a search. An option left at None takes the default of the program and task."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..core.errors import UsageError
from ..stats.scoring import Matrix, Scheme
from .option_table import OPTIONS, TASK_PROGRAMS
from .option_types import OneOf

DEFAULT_EVALUE = 10.0
DEFAULT_SPLICED_EVALUE = 1e-5  # a chance hit would be a false gene
RANK_SCORE = "rankscore"  # the column that orders the rows of a spliced search
DEFAULT_TARGETS = 500
DEFAULT_INCLUSION_EVALUE = 0.005  # docs/methods/profiles.md gives what a stricter one changes


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """option_table has a row for each field, except those that only the BLAST+ commands set for themselves."""

    program: str | None = None
    task: str | None = None
    algorithm: str = "index"
    sensitivity: str = "default"

    iterations: int | None = None  # 0 goes on until no new subject is found
    inclusion_evalue: float | None = None
    pseudocounts: int | None = None
    save_profiles: str | None = None  # a folder
    profile_queries: bool = False
    only_feeds_profiles: bool = False  # the rows are not reported

    matrix: str | None = None
    match: int | None = None
    mismatch: int | None = None
    gap_open: float | None = None
    gap_extend: float | None = None
    composition: int | None = None  # 0 none, 1 rescale, 2 adjust
    sum_statistics: bool | None = None
    database_size: int | None = None
    search_space: int | None = None

    evalue: float | None = None
    min_identity: float = 0  # the three are percentages
    min_query_cover: float = 0
    min_subject_cover: float = 0
    taxids: str | None = None  # the two have taxids or names, with commas between them
    exclude_taxids: str | None = None
    taxonomy: str | None = None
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
    spliced: bool = False
    max_intron: int | None = None

    seed: str | None = None
    word_size: int | None = None
    degenerate: bool = False  # a query's ambiguity codes match the bases that they stand for
    transition: bool = False  # a nucleotide seed may have one
    threshold: float | None = None
    window: int | None = None
    xdrop_ungapped: float | None = None  # the three are in bits
    xdrop_gapped: float | None = None
    xdrop_final: float | None = None
    ungapped: bool = False
    optimal_traceback: bool = False
    histogram: bool = False  # of FASTA's scores, in each result's remarks

    # Off for the BLAST+ commands: short queries get no task of their own, and exact matches no special favour.
    conveniences: bool = True
    hard_lower_case: bool = False  # a protein query's masked lower case scores as X whatever `mask` is, as in BLAST+
    shortest_subject: int = 0  # letters; BLAST+ knows it for -subject only, and sets a protein search's cut-offs by it
    threads: int | None = None
    memory: int | None = None

    def given(self, *names: str) -> list[str]:
        """Those of the named options that differ from their defaults."""
        return [name for name in names if getattr(self, name) != getattr(SearchOptions, name)]

    def check(self) -> None:
        """Make the table's refusals. Those that depend on the program wait until it is known."""
        for name in self.given(*OPTIONS):
            option = OPTIONS[name]
            value = getattr(self, name)
            if self.given(*option.conflicts):
                others = " and ".join(OPTIONS[other].flag for other in option.conflicts)
                raise UsageError(f"give either {option.flag} or {others}")
            for searches, of_value, message in option.refusals:
                if searches.includes(self) and (of_value is None or of_value(value)):
                    description = searches.description.format(options=self)
                    raise UsageError(message.format(flag=option.flag, value=value, searches=description))

    @property
    def named_program(self) -> str | None:
        """The program that is asked for, by name or through a task."""
        return self.program or TASK_PROGRAMS.get(self.task or "")

    def refuse(self, where: str, *names: str) -> None:
        """For a refusal that the table cannot make, since it depends on the seed or scoring that was chosen."""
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
        if self.spliced:
            return (RANK_SCORE,)
        if self.iterations is not None:
            return ("round",)
        return ("init1", "initn", "opt", "zscore") if self.algorithm == "fasta" else ()

    @property
    def inclusion_limit(self) -> float:
        return float(self.inclusion_evalue or DEFAULT_INCLUSION_EVALUE)

    @property
    def evalue_limit(self) -> float:
        return float(self.evalue or (DEFAULT_SPLICED_EVALUE if self.spliced else DEFAULT_EVALUE))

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
        scoring = ("task", "spliced", "matrix", "match", "mismatch", "gap_open", "gap_extend")
        return self.conveniences and not self.given(*scoring)

    @property
    def favours_exact_matches(self) -> bool:
        """Whether an exact match of a whole query is reported whatever its E-value."""
        return self.picks_short_task and self.evalue is None


def options_from(values: Mapping[str, Any]) -> SearchOptions:
    """From what a user gave, checked as far as it can be before any file is read. None stands for the default."""
    fields = {name: value for name, value in values.items() if value is not None}
    for name in fields.keys() & OPTIONS.keys():
        kind = OPTIONS[name].kind
        if isinstance(kind, OneOf) and kind.numbered:
            fields[name] = kind.choices.index(fields[name])
    options = SearchOptions(**fields)
    options.check()
    return options
