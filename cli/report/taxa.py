"""The columns of a subject's deflines and taxa, worked out once for each distinct subject."""

import warnings
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...core.arrays import I64, distinct
from ...core.errors import SalignWarning, UsageError
from ...db.deflines import distinct_taxids
from ...engine.common.results import Results
from .numbers import NOT_AVAILABLE
from .text.printf import integers
from .text.strings import Strings, either, repeated, strings_of
from .text.template import join, join_groups

NO_NAMES = (
    "the names of taxa need taxdb.bti and taxdb.btd in BLASTDB, or NCBI's taxdump as --taxonomy; without them they "
    f"are {NOT_AVAILABLE}"
)


def _listed(items: Strings, starts: I64, separator: str) -> Strings:
    """Each group's items, with the separator between them."""
    is_later = np.ones(items.size, bool)
    is_later[starts[:-1][np.diff(starts) > 0]] = False
    return join_groups(join(either(is_later, separator), items), starts)


def _or_not_available(strings: Strings) -> Strings:
    empty = np.flatnonzero(strings.lengths == 0)
    return strings.replaced(empty, repeated(NOT_AVAILABLE, len(empty)))


class SubjectFacts:
    """Each method gives a string for each row."""

    def __init__(self, results: Results) -> None:
        subjects = distinct(results.rows["subject"])
        self._of_rows = subjects.searchsorted(results.rows["subject"])
        self._deflines = results.subjects.deflines(subjects)
        self._taxonomy = results.subjects.taxonomy

    def _between(self, start: str, end: str) -> Strings:
        lines = self._deflines.lines
        return Strings(self._deflines.text, lines[start].copy(), lines[end].copy())

    def _of_all_deflines(self, first: Strings, each: Strings, separator: str) -> Strings:
        """`first` is the column of the first defline, which serves wherever there is no other."""
        starts = self._deflines.starts
        merged = np.flatnonzero(np.diff(starts)[self._of_rows] > 1)
        return first.replaced(merged, _listed(each, starts, separator).take(self._of_rows[merged]))

    def all_ids(self, first: Strings) -> Strings:
        return self._of_all_deflines(first, self._between("seqid_start", "start"), ";")

    def all_accessions(self, first: Strings) -> Strings:
        return self._of_all_deflines(first, self._between("column_start", "version_start"), ";")

    def all_gis(self, first: Strings) -> Strings:
        return self._of_all_deflines(first, integers(self._deflines.lines["gi"].copy()), ";")

    def all_titles(self, first: Strings, with_accessions: bool) -> Strings:
        titles = _or_not_available(self._between("start" if with_accessions else "title_start", "end"))
        return self._of_all_deflines(first, titles, "<>")

    @cached_property
    def _all_taxids(self) -> tuple[I64, I64]:
        return self._deflines.taxids_by_sequence()

    @cached_property
    def _first_taxids(self) -> I64:
        """For each subject, the first that is not 0, if any."""
        taxids, lines = self._deflines.taxids_by_line()
        known = np.flatnonzero(taxids)
        owners = self._deflines.lines["sequence"][lines[known]]
        is_first = np.diff(owners, prepend=-1) > 0
        firsts = np.zeros(len(self._deflines.starts) - 1, np.int64)
        firsts[owners[is_first]] = taxids[known[is_first]]
        return firsts

    def taxid(self) -> Strings:
        return _or_not_available(integers(self._first_taxids).only(self._first_taxids > 0)).take(self._of_rows)

    def taxids(self) -> Strings:
        taxids, starts = self._all_taxids
        return _listed(integers(taxids), starts, ";").take(self._of_rows)

    def about_taxon(self, text_of: Callable[[int], str]) -> Strings:
        """Python is asked once for each distinct taxid."""
        taxids = distinct(self._first_taxids)
        texts = strings_of(text_of(taxid) or NOT_AVAILABLE for taxid in taxids.tolist())
        return texts.take(taxids.searchsorted(self._first_taxids)[self._of_rows])

    def about_each_taxon(self, text_of: Callable[[int], str], separator: str = ";") -> Strings:
        """In the order of `taxids`."""
        every, starts = self._all_taxids
        taxids = distinct(every)
        texts = strings_of(text_of(taxid) or NOT_AVAILABLE for taxid in taxids.tolist())
        return _listed(texts.take(taxids.searchsorted(every)), starts, separator).take(self._of_rows)

    def groups_of_taxa(self, text_of: Callable[[int], str]) -> Strings:
        """The distinct ones, sorted."""
        every, starts = self._all_taxids
        taxids = distinct(every)
        texts = list(map(text_of, taxids.tolist()))
        ranks = {text: rank for rank, text in enumerate(sorted({"", *texts}))}
        own_ranks = np.array([ranks[text] for text in texts], np.int64)[taxids.searchsorted(every)]
        owners = np.arange(len(starts) - 1).repeat(np.diff(starts))
        listed, starts = distinct_taxids(own_ranks[own_ranks > 0], owners[own_ranks > 0], len(starts) - 1)
        return _or_not_available(_listed(strings_of(ranks).take(listed), starts, ";")).take(self._of_rows)

    def name(self, kind: str) -> Callable[[int], str]:
        """`kind` is a field of Names."""
        if not self._taxonomy.has_names:
            warnings.warn(NO_NAMES, SalignWarning, stacklevel=1)
        return lambda taxid: getattr(self._taxonomy.names(taxid), kind)

    def lineage(self) -> Callable[[int], str]:
        self._taxonomy.required_tree("a lineage")
        return self._taxonomy.lineage_names

    def name_at_rank(self, word: str) -> Callable[[int], str]:
        """An underscore stands for a space."""
        ranks = sorted(set(self._taxonomy.required_tree("a rank").rank_words))
        rank = word.replace("_", " ")
        if rank not in ranks:
            known = " ".join(each.replace(" ", "_") for each in ranks)
            raise UsageError(f"the taxonomy has no rank '{word}'; choose from {known}")
        lineage = self._taxonomy.lineage
        return lambda taxid: next((taxon.name for taxon in reversed(lineage(taxid)) if taxon.rank == rank), "")
