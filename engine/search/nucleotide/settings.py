"""A nucleotide task's defaults, joined with the user's options."""

import copy
import math
from dataclasses import replace
from typing import NamedTuple, Self

from ....core.errors import UsageError
from ....core.jit.kernel import kernel
from ....db.index import MAX_SPAN, check_pattern
from ....stats.evalues import LN2
from ....stats.karlin import gapped_parameters, ungapped_parameters
from ....stats.matrices.substitution import default_gaps, degenerate_matrix, match_mismatch
from ....stats.scoring import Scheme
from ...calibration import parameters_for
from ...common.masking import LOW_COMPLEXITY, LOWER_CASE, Masking
from ...common.results import KarlinBlock, Scoring
from ...options import SearchOptions

SHORT_QUERY = 50  # below this, a query with no task given is searched by blastn-short, which BLAST+ meant for such
LONGEST_WINDOW = 10_000  # far beyond use; the search for a partner takes time in proportion
TRIGGER_BITS = 27  # an ungapped alignment this good is extended with gaps; NCBI's BLAST_GAP_TRIGGER_NUCL
FINAL_DROP_BITS = 100  # NCBI's BLAST_GAP_X_DROPOFF_FINAL_NUCL
LINEAR = (0, 0)  # BLAST's name for gap costs that let greedy extension count differences


class TaskDefaults(NamedTuple):
    """They are those of BLAST+."""

    pattern: str
    scores: tuple[int, int] = (2, -3)
    gaps: tuple[int, int] = (5, 2)
    window: int = 0  # in which a second word must match; 0 if one is enough
    ungapped_bits: float | None = 20  # the X-drop; None for the trigger's score
    gapped_bits: float = 30
    separation: int = 50  # diagonals by which an alignment must differ from one around it


TASKS = {
    "megablast": TaskDefaults("1" * 28, (1, -2), LINEAR, ungapped_bits=None, gapped_bits=25, separation=6),
    "dc-megablast": TaskDefaults("101101100101101101", window=40, separation=6),
    "blastn": TaskDefaults("1" * 11),
    "blastn-short": TaskDefaults("1" * 7, (1, -3)),
}
DC_TEMPLATES = {11: TASKS["dc-megablast"].pattern, 12: "101101101101101101"}


@kernel
def trigger_score(lam: float, k: float) -> int:
    return int((TRIGGER_BITS * LN2 + math.log(k)) / lam)


class NucleotideSettings:
    def __init__(self, options: SearchOptions, task_name: str) -> None:
        task = TASKS[task_name]
        self.options = options
        self.gapped = not options.ungapped
        self.separation = task.separation
        self.starts_in_word = task_name != "megablast"
        self.reward = task.scores[0] if options.match is None else options.match
        self.penalty = -(task.scores[1] if options.mismatch is None else options.mismatch)
        self.matrix = match_mismatch(self.reward, -self.penalty)
        self.ungapped = ungapped_parameters(self.matrix)
        self._choose_gaps(task)
        self._choose_word(task)
        self._choose_drops(task)
        if options.degenerate:
            self._match_ambiguity_codes()

    def with_longer_word(self) -> Self:
        longer = copy.copy(self)
        longer.pattern += "1"
        return longer

    @property
    def scoring(self) -> Scoring:
        gapped = KarlinBlock(*self.parameters[:3]) if self.gapped else None
        return Scoring(self.scheme, window=self.window, ungapped=KarlinBlock(*self.ungapped[:3]), gapped=gapped)

    @property
    def masking(self) -> Masking:
        return Masking(
            low_complexity=self.options.mask != "none",
            parameters=self.options.mask_parameters or (),
            lower_case=self.options.mask_lower_case,
            hard=LOW_COMPLEXITY | LOWER_CASE if self.options.mask == "hard" else 0,
            word_size=len(self.pattern),
        )

    def _choose_gaps(self, task: TaskDefaults) -> None:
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

    def _choose_word(self, task: TaskDefaults) -> None:
        options = self.options
        if options.seed:
            check_pattern(options.seed)
        if options.seed or not options.word_size:
            self.pattern = options.seed or task.pattern
        elif "0" in task.pattern:
            self.pattern = DC_TEMPLATES[options.word_size]
        else:
            self.pattern = "1" * options.word_size
        self.transition = options.transition
        self.contiguous = "0" not in self.pattern and not self.transition  # a word is then a run of identities
        self.window = task.window if options.window is None else options.window
        if self.window and not len(self.pattern) <= self.window <= LONGEST_WINDOW:
            raise UsageError(
                f"the window must be 0, or from the seed's {len(self.pattern)} letters to {LONGEST_WINDOW:,}"
            )
        if len(self.pattern) > MAX_SPAN and (self.transition or self.window):
            flag = "--transition" if self.transition else "--window"
            raise UsageError(f"{flag} does not apply to words of over {MAX_SPAN} letters")

    def _match_ambiguity_codes(self) -> None:
        if self.gapped and self.greedy:
            raise UsageError("--degenerate needs a cost for opening a gap; give --task blastn or other gap costs")
        if not self.contiguous or self.window:
            raise UsageError("--degenerate does not go with a spaced seed, --transition or --window")
        if self.options.mask == "hard":
            raise UsageError("--degenerate does not go with --mask hard, whose N would match every base")
        self.matrix = degenerate_matrix(self.matrix)
        self.scheme = replace(self.scheme, matrix=self.matrix)

    def _choose_drops(self, task: TaskDefaults) -> None:
        """From bits to raw scores."""
        options = self.options
        if bits := options.xdrop_ungapped or task.ungapped_bits:
            self.ungapped_drop = math.ceil(bits * LN2 / self.ungapped.lam)
        else:
            self.ungapped_drop = trigger_score(self.ungapped.lam, self.ungapped.k)
        self.gapped_drop = int((options.xdrop_gapped or task.gapped_bits) * LN2 / self.parameters.lam)
        final_drop = int((options.xdrop_final or FINAL_DROP_BITS) * LN2 / self.parameters.lam)
        self.final_drop = max(final_drop, self.gapped_drop)
