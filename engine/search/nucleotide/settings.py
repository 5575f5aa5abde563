"""A nucleotide task's defaults, joined with the user's options."""

import math
from typing import NamedTuple

from ....core.errors import UsageError
from ....core.jit.kernel import kernel
from ....db.index import MAX_SPAN, check_pattern
from ....stats.evalues import LN2
from ....stats.karlin import gapped_parameters, ungapped_parameters
from ....stats.matrices import default_gaps, match_mismatch
from ....stats.scoring import Scheme
from ...calibration import parameters_for
from ...options import SearchOptions

SHORT_QUERY = 50  # below this, a query with no task given is searched by blastn-short
SHORTEST_EXACT_MATCH = 15
SHORTEST_WORD, LONGEST_WORD = 4, 1 << 16
LONGEST_WINDOW = 10_000
HIGHEST_DROP = 10_000  # bits
TRIGGER_BITS = 27  # an ungapped alignment this good is extended with gaps
LINEAR = (0, 0)  # BLAST's name for gap costs that let greedy extension count differences


class Task(NamedTuple):
    pattern: str
    scores: tuple[int, int] = (2, -3)
    gaps: tuple[int, int] = (5, 2)
    window: int = 0  # in which a second word must match; 0 if one is enough
    ungapped_bits: float | None = 20  # None for the trigger's score
    gapped_bits: float = 30
    separation: int = 50  # diagonals by which an alignment must differ from one around it


TASKS = {
    "megablast": Task("1" * 28, (1, -2), LINEAR, ungapped_bits=None, gapped_bits=25, separation=6),
    "dc-megablast": Task("101101100101101101", window=40, separation=6),
    "blastn": Task("1" * 11),
    "blastn-short": Task("1" * 7, (1, -3)),
}
DC_TEMPLATES = {11: TASKS["dc-megablast"].pattern, 12: "101101101101101101"}


@kernel
def trigger_score(lam: float, k: float) -> int:
    return int((TRIGGER_BITS * LN2 + math.log(k)) / lam)


class Settings:
    def __init__(self, options: SearchOptions, task_name: str) -> None:
        _refuse_what_has_no_effect(options)
        task, self.options = TASKS[task_name], options
        self.gapped, self.separation = not options.ungapped, task.separation
        self.starts_in_seed = task_name != "megablast"
        self.reward = task.scores[0] if options.match is None else options.match
        self.penalty = -(task.scores[1] if options.mismatch is None else options.mismatch)
        if self.reward <= 0 or self.penalty <= 0:
            raise UsageError("--match must be above 0, and --mismatch below 0")
        self.matrix = match_mismatch(self.reward, -self.penalty)
        self.ungapped = ungapped_parameters(self.matrix)
        self._choose_gaps(task)
        self._choose_seed(task)

        self.trigger = trigger_score(self.ungapped.lam, self.ungapped.k)
        bits = options.xdrop_ungapped or task.ungapped_bits
        self.ungapped_drop = math.ceil(bits * LN2 / self.ungapped.lam) if bits else self.trigger
        self.gapped_drop = int((options.xdrop_gapped or task.gapped_bits) * LN2 / self.parameters.lam)
        self.final_drop = max(int((options.xdrop_final or 100) * LN2 / self.parameters.lam), self.gapped_drop)

    def _choose_gaps(self, task: Task) -> None:
        usual = task.gaps if gapped_parameters(Scheme(self.matrix, *task.gaps)) else default_gaps(self.matrix)
        gap_open, gap_extend = self.options.gap_open, self.options.gap_extend
        if usual == LINEAR and (gap_open or gap_extend):
            usual = default_gaps(self.matrix)
        gaps = (usual[0] if gap_open is None else gap_open, usual[1] if gap_extend is None else gap_extend)
        linear = (0, self.reward / 2 + self.penalty)
        self.greedy = gaps == LINEAR or (gaps == linear and self.reward % 2 == 1)
        self.scheme = Scheme(self.matrix, *linear) if self.greedy else self.options.scheme(self.matrix, usual)
        known_as = Scheme(self.matrix, *LINEAR) if self.greedy else self.scheme
        self.parameters = parameters_for(known_as) if self.gapped else self.ungapped
        # Where BLAST takes the ungapped λ and K, they are those of each query's composition.
        self.follows_composition = self.parameters[:3] == self.ungapped[:3]

    def _choose_seed(self, task: Task) -> None:
        options = self.options
        if options.seed:
            check_pattern(options.seed)
        elif options.word_size is not None and "0" in task.pattern and options.word_size not in DC_TEMPLATES:
            raise UsageError("dc-megablast has words of 11 or 12 letters; --seed takes any other pattern")
        size = options.seed.count("1") if options.seed else options.word_size
        if size is not None and not SHORTEST_WORD <= size <= LONGEST_WORD:
            raise UsageError(f"a nucleotide word must have from {SHORTEST_WORD} to {LONGEST_WORD:,} letters")
        sized = size and (DC_TEMPLATES.get(size) if "0" in task.pattern else "1" * size)
        self.pattern = options.seed or sized or task.pattern
        self.transition = options.transition
        self.by_runs = "0" not in self.pattern and not self.transition  # a seed is then a run of identities
        self.window = task.window if options.window is None else options.window
        if self.window and not len(self.pattern) <= self.window <= LONGEST_WINDOW:
            raise UsageError(
                f"the window must be 0, or from the seed's {len(self.pattern)} letters to {LONGEST_WINDOW:,}"
            )
        if len(self.pattern) > MAX_SPAN:
            options.refuse(f"words of over {MAX_SPAN} letters", "transition", *["window"] * bool(self.window))


def _refuse_what_has_no_effect(options: SearchOptions) -> None:
    options.refuse("blastn", "sensitivity", "matrix", "threshold")
    options.refuse("blastn", "query_code", "subject_code", "frameshift")
    options.refuse("blastn", *(name for name in ("composition", "sum_statistics") if getattr(options, name)))
    if options.ungapped:
        options.refuse("a search without gaps", "gap_open", "gap_extend", "xdrop_gapped", "xdrop_final")
    if options.mask == "none":
        options.refuse("--mask none", "mask_parameters")
    if any(value % 1 for value in options.mask_parameters or ()):
        raise UsageError("DUST's level, window and linker are whole numbers")
    for name in options.given("xdrop_ungapped", "xdrop_gapped", "xdrop_final"):
        if not 0 < getattr(options, name) <= HIGHEST_DROP:
            raise UsageError(f"--{name.replace('_', '-')} must be above 0 and at most {HIGHEST_DROP:,} bits")
