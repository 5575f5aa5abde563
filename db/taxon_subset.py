"""Restricting a database to some taxa."""

import copy
import threading
import warnings
import weakref

import numpy as np

from ..core.arrays import I64
from ..core.errors import SalignWarning, UsageError
from .database import Database
from .deflines import TaxonFilter

# Each database's last subset, since a cluster's worker or a Python program may search it many times.
_latest: weakref.WeakKeyDictionary[Database, tuple[object, Database]] = weakref.WeakKeyDictionary()
_making = threading.Lock()


def with_taxa(database: Database, included: I64 | None, excluded: I64 | None, descendants: bool) -> Database | None:
    """None if no sequence has any of the taxids that are given. A sequence stays if any of its own passes."""
    tree = database.taxonomy.tree if descendants else None
    included, excluded = (
        tree.with_descendants(each) if tree and each is not None else each for each in (included, excluded)
    )
    taxa = TaxonFilter(included, excluded)
    allowed = np.zeros(database.size, bool)
    is_met = False
    for volume in database.volumes:
        taxids, starts = volume.taxid_lists()
        own = allowed[volume.first : volume.first + volume.count]
        own[:] = taxa.sequences(taxids, starts)
        is_met = is_met or bool(own.any() if included is not None else not taxa.passes(taxids).all())
    return database.restricted(allowed, lambda deflines, _: taxa.lines(deflines)) if is_met else None


def as_asked(database: Database, folder: str | None, included: str | None, excluded: str | None) -> Database:
    """With the taxonomy in this folder, and only these taxa: taxids or names, with commas between them."""
    question = folder, included, excluded
    with _making:
        if database not in _latest or _latest[database][0] != question:
            _latest[database] = question, _subset(copy.copy(database), *question)
        return _latest[database][1]


def _subset(database: Database, folder: str | None, included: str | None, excluded: str | None) -> Database:
    if folder is not None:
        from .taxonomy.taxdump import open_taxdump

        database.taxonomy = open_taxdump(folder)
    if included is None and excluded is None:
        return database
    taxonomy = database.taxonomy
    given = [None if text is None else taxonomy.taxids_of(text.split(",")) for text in (included, excluded)]
    if any(taxids is not None and not len(taxids) for taxids in given):
        raise UsageError("--taxids and --exclude-taxids take taxids or names, with commas between them")
    if not taxonomy.tree:
        _warn("the database has no tree of taxa, so only these very taxids count, and not their descendants")
    subset = with_taxa(database, given[0], given[1], descendants=True)
    if not subset and included is not None:
        raise UsageError(
            f"--taxids {included} leaves none of the database's sequences to search; "
            "if they have no taxids, give makedb a --taxid-map"
        )
    if not subset:
        _warn(f"no sequence of the database is of the taxa {excluded}, so none is left out")
    return subset or database


def _warn(message: str) -> None:
    warnings.warn(message, SalignWarning, stacklevel=2)
