"""What the stages of one search share."""

from dataclasses import dataclass, field

from ...core.scratch import Scratch
from ...core.threads import Workers
from ..stages import Stages


@dataclass
class Context:
    workers: Workers
    stages: Stages
    compared_letters: int  # residues in the database, in all frames
    scratch: Scratch = field(default_factory=Scratch)
    under_way: set[object] = field(default_factory=set)  # queries

    def threads_per_query(self) -> int:
        """A hint for cutting up work; results do not depend on it."""
        return max(1, self.workers.threads // max(1, len(self.under_way)))
