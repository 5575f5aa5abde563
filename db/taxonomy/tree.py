"""The tree of taxa, and what is asked of it: descendants, lineages and lowest common ancestors (LCA)."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.arrays import I64, Array
from ...core.errors import DataError
from ...core.jit.kernel import inline, kernel

UNKNOWN = -1  # in place of a node
NO_RANK = "no rank"


def positions_in(ascending: Array, values: Array) -> I64:
    """Where each value stands, or UNKNOWN."""
    if not len(ascending):
        return np.full(len(values), UNKNOWN)
    positions = ascending.searchsorted(values).clip(0, len(ascending) - 1)
    return np.where(ascending[positions] == values, positions, UNKNOWN)


class Tree:
    """A node is a taxon's index in `taxids`, which ascend. A root is its own parent."""

    def __init__(self, source: str, nodes: I64, rank_words: Sequence[str], merged: I64) -> None:
        """`nodes` has rows of taxid, parent's taxid and index in `rank_words`; `merged`, of old and new taxid."""
        nodes = nodes[nodes[:, 0].argsort(kind="stable")]
        self.taxids: I64 = nodes[:, 0].copy()
        self.rank_words = list(rank_words)
        self._ranks = nodes[:, 2]
        self._merged = merged[merged[:, 0].argsort(kind="stable")]
        parents = positions_in(self.taxids, nodes[:, 1])
        self.parents: I64 = np.where(parents == UNKNOWN, np.arange(len(parents)), parents)
        *_, roots = self._ever_higher_ancestors()
        if (self.parents[roots] != roots).any():
            raise DataError(
                f"{source}: taxid {self.taxids[roots[self.parents[roots] != roots][0]]} is its own ancestor"
            )

    def _ever_higher_ancestors(self) -> Iterator[I64]:
        """Of every node, 1, 2, 4 … levels up, until all are roots."""
        ancestors = self.parents
        yield ancestors
        for _ in range(len(ancestors).bit_length()):
            higher = ancestors[ancestors]
            if np.array_equal(higher, ancestors):
                return
            ancestors = higher
            yield ancestors

    def current(self, taxids: I64) -> I64:
        """With each merged taxid replaced by the one that it became."""
        rows = positions_in(self._merged[:, 0], taxids)
        is_merged = (rows != UNKNOWN) & (positions_in(self.taxids, taxids) == UNKNOWN)
        current = np.array(taxids, np.int64)
        current[is_merged] = self._merged[rows[is_merged], 1]
        return current

    def nodes(self, taxids: I64) -> I64:
        return positions_in(self.taxids, self.current(taxids))

    def with_descendants(self, taxids: I64) -> I64:
        """Also the old taxids that were merged into any of them, since a database may be older than the tree."""
        nodes = self.nodes(taxids)
        is_within = np.zeros(len(self.taxids), bool)
        is_within[nodes[nodes != UNKNOWN]] = True
        for ancestors in self._ever_higher_ancestors():
            is_within |= is_within[ancestors]
        within = self.taxids[is_within]
        old = self._merged[positions_in(within, self._merged[:, 1]) != UNKNOWN, 0]
        return np.concatenate([taxids, within, old])

    def with_ancestors(self, taxids: I64) -> I64:
        """Those that the tree knows, in ascending order."""
        nodes = self.nodes(taxids)
        is_kept = np.zeros(len(self.taxids), bool)
        is_kept[nodes[nodes != UNKNOWN]] = True
        for ancestors in self._ever_higher_ancestors():
            is_kept[ancestors[is_kept]] = True
        return self.taxids[is_kept]

    def lineage(self, taxid: int) -> list[tuple[int, str]]:
        """Each taxid and its rank, from the root down to this one. It is empty for an unknown taxid."""
        node = int(self.nodes(np.array([taxid]))[0])
        path = [] if node == UNKNOWN else [node]
        while path and (parent := int(self.parents[path[-1]])) != path[-1]:
            path.append(parent)
        return [(int(self.taxids[node]), self.rank_words[self._ranks[node]]) for node in reversed(path)]

    def lcas(self, taxids: I64, starts: I64) -> I64:
        """The LCA of taxids[starts[g] : starts[g + 1]] for each g. Unknown taxids are passed over; 0 is none."""
        lowest = np.empty(len(starts) - 1, np.int64)
        _find_lcas(self.parents, self.nodes(taxids), starts, lowest)
        return np.append(self.taxids, 0)[lowest]


@kernel
def _find_lcas(parents: I64, nodes: I64, starts: I64, lowest: I64) -> None:
    for group in range(len(lowest)):
        common = UNKNOWN
        for at in range(starts[group], starts[group + 1]):
            if nodes[at] != UNKNOWN and nodes[at] != common:
                common = nodes[at] if common == UNKNOWN else _common_ancestor(parents, common, nodes[at])
                if common == UNKNOWN:  # they have different roots
                    break
        lowest[group] = common


@inline
def _depth(parents: I64, node: int) -> int:
    depth = 0
    while parents[node] != node:
        node = parents[node]
        depth += 1
    return depth


@inline
def _common_ancestor(parents: I64, a: int, b: int) -> int:
    deeper_by = _depth(parents, a) - _depth(parents, b)
    for _ in range(deeper_by):
        a = parents[a]
    for _ in range(-deeper_by):
        b = parents[b]
    while a != b and parents[a] != a:
        a = parents[a]
        b = parents[b]
    return a if a == b else UNKNOWN
