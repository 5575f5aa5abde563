"""What a user may ask of a pairwise alignment, and which requests go together."""

from dataclasses import dataclass, fields

from ...core.errors import UsageError

MODES = ("local", "global", "overlap", "fit", "repeat", "repeat-overlap", "spliced")
ENDS = ("a-start", "b-start", "a-end", "b-end")

_SINGLE = ("local", "global", "overlap", "fit")
_REPEATED = ("repeat", "repeat-overlap")
_LOW = ("low_matrix", "low_match", "low_mismatch")
_GAPS = ("gap_open", "gap_extend", "emboss_gaps", "log_gaps")
_COUNTING = ("count", "co_optimal")

_MODES_OF = {
    "free_ends": ("global",),
    "end_gaps": ("global", "overlap", "fit"),
    "suboptimal": ("local",),
    "threshold": _REPEATED,
    "distance": ("global",),
    **dict.fromkeys(("intron_cost", "splice_cost", "frameshift", "subject_code"), ("spliced",)),
    **dict.fromkeys(("band", "xdrop", *_COUNTING), _SINGLE),
    **dict.fromkeys(("log_gaps", "gap_table", "switch_cost", "pam_posterior"), (*_SINGLE, *_REPEATED)),
}
_EXCLUDES = {
    "matrix": ("match", "mismatch"),
    "low_matrix": ("low_match", "low_mismatch"),
    "gap_table": _GAPS,
    "xdrop": ("end_gaps", "log_gaps", "gap_table", "switch_cost", "shuffles", *_COUNTING),
    "suboptimal": _COUNTING,
    "switch_cost": _COUNTING,
    "distance": (
        *("matrix", "match", "mismatch", *_GAPS, "gap_table", "switch_cost"),
        *("free_ends", "band", "xdrop", "shuffles"),
    ),
}
_DISTANCE_EXCLUDES = {"hamming": ("four_russians", *_COUNTING), "lcs": _COUNTING}
_NEEDS = {
    **dict.fromkeys(_LOW, "switch_cost"),
    "low_match": "low_mismatch",
    "low_mismatch": "low_match",
    "four_russians": "distance",
    "shuffle_window": "shuffles",
    "seed": "shuffles",
}


def flag(name: str) -> str:
    return "--random-seed" if name == "seed" else "--" + name.replace("_", "-")


@dataclass(frozen=True)
class PairOptions:
    """Named as on the command line. None and False mean not given."""

    mode: str | None = None
    free_ends: tuple[str, ...] | None = None
    end_gaps: bool = False
    strand: str | None = None
    matrix: str | None = None
    match: int | None = None
    mismatch: int | None = None
    gap_open: float | None = None
    gap_extend: float | None = None
    emboss_gaps: bool = False
    log_gaps: bool = False
    gap_table: tuple[float, ...] | None = None
    band: int | None = None
    xdrop: float | None = None
    suboptimal: int | None = None
    count: bool = False
    co_optimal: int | None = None
    threshold: float | None = None
    intron_cost: float | None = None
    splice_cost: float | None = None
    frameshift: int | None = None
    subject_code: int | None = None
    switch_cost: float | None = None
    low_matrix: str | None = None
    low_match: int | None = None
    low_mismatch: int | None = None
    distance: str | None = None
    four_russians: bool = False
    shuffles: int | None = None
    shuffle_window: int | None = None
    seed: int | None = None
    pam_posterior: bool = False

    def __post_init__(self) -> None:
        mode = self.chosen_mode
        for name in (field.name for field in fields(self) if self.given(field.name)):
            if mode not in _MODES_OF.get(name, MODES):
                modes = ", ".join(_MODES_OF[name])
                raise UsageError(f"{flag(name)} has no meaning with --mode {mode}; it is for: {modes}")
            for other in filter(self.given, _EXCLUDES.get(name, ())):
                raise UsageError(f"{flag(name)} cannot be used with {flag(other)}")
            if name in _NEEDS and not self.given(_NEEDS[name]):
                raise UsageError(f"{flag(name)} needs {flag(_NEEDS[name])}")
        if self.given("switch_cost") != any(map(self.given, _LOW)):
            raise UsageError("--switch-cost goes with --low-matrix, or with --low-match and --low-mismatch")
        for name in filter(self.given, _DISTANCE_EXCLUDES.get(self.distance or "", ())):
            raise UsageError(f"{flag(name)} cannot be used with --distance {self.distance}")
        for end in set(self.free_ends or ()) - set(ENDS):
            raise UsageError(f"--free-ends has no end called '{end}'; choose from {', '.join(ENDS)}")

    def given(self, name: str) -> bool:
        return getattr(self, name) is not None and getattr(self, name) is not False

    @property
    def chosen_mode(self) -> str:
        return self.mode or ("global" if self.distance or self.free_ends else "local")

    @property
    def columns(self) -> list[str]:
        """The keys of Hits.extra that a table can show."""
        wanted = {
            ("distance",): self.distance,
            ("total",): self.chosen_mode in (*_REPEATED, "spliced"),
            ("optima",): self.count or self.co_optimal,
            ("zscore", "pvalue"): self.shuffles,
            ("pam", "pam_low", "pam_high"): self.pam_posterior,
        }
        return [name for names, is_wanted in wanted.items() if is_wanted for name in names]
