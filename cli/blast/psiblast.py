"""psiblast's output: a report of every round, and the files of its profiles."""

import os
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...core.alphabet import CODES
from ...core.errors import UsageError
from ...db.sequence_batch import SequenceBatch
from ...engine.calibration import parameters_for
from ...engine.common.results import Results
from ...engine.options import DEFAULT_TARGETS
from ...engine.profiles.building import profile_builder
from ...engine.profiles.checkpoint import checkpoint_text
from ...engine.profiles.pssm import Karlin, Pssm, ascii_text, pssms_of
from ...engine.search.rounds import included_hits
from ...engine.search.search import Search
from ...stats.karlin import ungapped_parameters
from ..output import PathName, open_output, refuse_overwrite
from ..progress import Progress
from ..report.base import Rendered, Report
from ..report.block import hit_list
from ..searching import advance_past
from .profile_flags import ProfileFlags

FORMATS_WITH_ROUNDS = ("pairwise", "xml", "tabular", "commented", "csv")


class PsiblastOutput:
    def __init__(self, engine: Search, report: Report, flags: ProfileFlags, inputs: Sequence[PathName | None]) -> None:
        """No profile may replace one of the `inputs`."""
        if engine.options.iterations != 1 and report.layout.name not in FORMATS_WITH_ROUNDS:
            raise UsageError(f"the {report.layout.name} format cannot show rounds; use -outfmt 0, 5, 6, 7 or 10")
        self._engine = engine
        self._report = report
        self._flags = flags
        self._inputs = inputs
        self._scheme = engine.scoring.scheme
        self._paths = [path for path in (flags.out_pssm, flags.out_ascii_pssm) if path]
        self._rounds = 0  # so far, of all queries
        self._saved = 0
        for path in self._paths:
            refuse_overwrite(path, inputs)
            if not os.path.isdir(os.path.dirname(path) or os.curdir):
                raise UsageError(f"cannot write {path}: there is no such folder")

    def search(self, queries: Iterable[SequenceBatch], bar: Progress) -> Iterator[Rendered]:
        return self._engine.workers.stream(self._render, self._numbered_rounds(queries, bar))

    def _numbered_rounds(self, queries: Iterable[SequenceBatch], bar: Progress) -> Iterator[Results]:
        earlier = None
        for results in self._engine.run(queries, lambda results: results):
            results.rounds["ordinal"] = self._rounds + np.arange(len(results.rounds))
            self._rounds += len(results.rounds)
            advance_past(results.queries.take(np.flatnonzero(results.rounds["number"] == 1)), bar)
            for index in range(len(results.rounds) if self._paths else 0):
                own = results.of_queries(index, index + 1)
                self._save_profiles_of(own, earlier)
                earlier = own
            yield results

    def _render(self, results: Results) -> Rendered:
        """A profile takes in more subjects than the report shows."""
        hits = hit_list(results)
        is_shown = hits.by_query.ranks < (self._engine.options.max_targets or DEFAULT_TARGETS)
        return self._report.render(results.with_rows(np.flatnonzero(is_shown[hits.rows_by_hit.owners])))

    def _save_profiles_of(self, own: Results, earlier: Results | None) -> None:
        """Of one round of one query. `earlier` is the round that was reported before it."""
        options = self._engine.options
        [state] = own.rounds
        is_last = state["converged"] or state["number"] == options.iterations
        saves_next = is_last and len(own.rows) and self._flags.save_pssm_after_last_round
        if earlier and state["number"] > 1:
            self._save(self._pssm(own.queries), self._statistics(earlier))
        elif self._flags.source:
            pssm = self._pssm(own.queries)
            self._save(pssm, {"PSI Ungapped": pssm.ungapped, "PSI Gapped": pssm.gapped})
        if saves_next:
            built = profile_builder(options).from_hits(included_hits(own, options), self._engine.workers)
            self._save(self._pssm(built), self._statistics(own))

    def _pssm(self, query: SequenceBatch) -> Pssm:
        return next(pssms_of(query, self._scheme))

    def _statistics(self, searched: Results) -> dict[str, Karlin]:
        """The foot of an ASCII PSSM tells of the round that found its hits."""
        composition = np.bincount(searched.queries.letters, minlength=CODES)
        standard = ungapped = Karlin(*ungapped_parameters(self._scheme.matrix, composition)[:3])
        gapped = Karlin(*parameters_for(self._scheme)[:3])
        if self._flags.source or searched.rounds[0]["number"] > 1:
            pssm = self._pssm(searched.queries)
            ungapped, gapped = pssm.ungapped, pssm.gapped
        return {
            "Standard Ungapped": standard,
            "Standard Gapped": gapped,
            "PSI Ungapped": ungapped,
            "PSI Gapped": gapped,
        }

    def _save(self, pssm: Pssm, statistics: dict[str, Karlin]) -> None:
        """As in psiblast, each replaces the last, also that of another query."""
        flags = self._flags
        self._saved += 1
        ending = f".{self._saved}" if flags.save_each_pssm else ""
        if flags.out_pssm:
            with open_output(flags.out_pssm + ending, self._inputs) as stream:
                stream.write(checkpoint_text(pssm, self._scheme, self._engine.options.pseudocounts or 0).encode())
        if flags.out_ascii_pssm:
            with open_output(flags.out_ascii_pssm + ending, self._inputs) as stream:
                stream.write(ascii_text(pssm, statistics).encode())
