"""The options of a database search, a row for each, in the groups and the order of --help.

The flags of `salign search`, `rbh` and the BLAST+ commands, the checks of `search_database`'s keywords, and the refusal
of options that would have no effect all come from here. A program checks only what depends on the scoring or the seed
that it arrives at. A new option needs a row, a field of SearchOptions and a parameter of `search_database`.
"""

from ..option_types import Option
from .common import COMMON
from .filters import FILTERS, TAXONOMY
from .jobs import LARGE_JOBS
from .methods import GENES, METHOD, PROFILE_SEARCH
from .scoring import SCORING, STATISTICS
from .seeding import SEEDING
from .sequences import SEQUENCES
from .terms import PROGRAMS, TASK_PROGRAMS

__all__ = ["GROUPS", "OPTIONS", "PROGRAMS", "SCORING", "TASK_PROGRAMS"]

GROUPS: dict[str, tuple[Option, ...]] = {
    "Common options": COMMON,
    "Filters": FILTERS,
    "Taxonomy": TAXONOMY,
    "Method": METHOD,
    "Profiles": PROFILE_SEARCH,
    "Introns and frameshifts": GENES,
    "Scoring": SCORING,
    "Statistics": STATISTICS,
    "Masks, strands and codes": SEQUENCES,
    "Seeds and extension": SEEDING,
    "Large jobs": LARGE_JOBS,
}
OPTIONS = {option.name: option for group in GROUPS.values() for option in group}
