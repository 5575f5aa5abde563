"""Classifying queries by the lowest common ancestor (LCA) of their best hits' taxa (Huson et al. 2007, MEGAN)."""

from itertools import pairwise

import numpy as np

from ...core.arrays import F64, I64, distinct
from ...core.texts import gather
from ...db.taxonomy.tree import UNKNOWN, Tree
from .results import Results

TOP_PERCENT = 10.0  # DIAMOND's and MEGAN's


def classify(results: Results, tree: Tree, top_percent: float = TOP_PERCENT) -> tuple[I64, F64]:
    """Each query's taxid, and the best E-value of the hits that gave it; both are 0 if there are none.

    A hit counts if its bit score is within the percentage of the query's best, and the tree knows any of its taxids.
    """
    rows = results.rows
    best = np.zeros(len(results.queries))
    np.maximum.at(best, rows["query"], rows["bits"])
    rows = rows.compress(100 * rows["bits"] >= (100 - top_percent) * best[rows["query"]])
    subjects = distinct(rows["subject"])
    taxids, starts = gather(
        *results.subjects.deflines(subjects).taxids_by_sequence(), subjects.searchsorted(rows["subject"])
    )
    lcas = tree.lcas(taxids, starts[rows["query"].searchsorted(np.arange(len(best) + 1))])
    counted = np.arange(len(rows)).repeat(np.diff(starts))[tree.nodes(taxids) != UNKNOWN]
    evalues = np.full(len(best), np.inf)
    np.minimum.at(evalues, rows["query"][counted], rows["evalue"][counted])
    return lcas, np.where(lcas > 0, evalues, 0)


def taxids_of_rows(results: Results) -> list[tuple[int, ...]]:
    """Those of each one's subject, without the 0 that stands for none."""
    subjects = distinct(results.rows["subject"])
    taxids, starts = results.subjects.deflines(subjects).taxids_by_sequence()
    every = taxids.tolist()
    by_subject = [tuple(filter(None, every[start:end])) for start, end in pairwise(starts.tolist())]
    return [by_subject[number] for number in subjects.searchsorted(results.rows["subject"]).tolist()]
