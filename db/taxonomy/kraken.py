"""Counts of classified queries, in the format of Kraken's report."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from .taxonomy import Taxon, Taxonomy

RANK_CODES = {"superkingdom": "D", "domain": "D", "kingdom": "K", "phylum": "P", "class": "C", "order": "O"}
RANK_CODES |= {"family": "F", "genus": "G", "species": "S"}


def kraken_report(taxonomy: Taxonomy, counts: Mapping[int, int]) -> Iterator[str]:
    """The lines, from the number of queries that have each taxid. One that the tree lacks counts as unclassified."""
    total = sum(counts.values())
    own: Counter[Taxon] = Counter()
    in_clade: Counter[Taxon] = Counter()
    children: defaultdict[Taxon | None, set[Taxon]] = defaultdict(set)
    for taxid, count in counts.items():
        lineage = taxonomy.lineage(taxid)
        for parent, taxon in zip((None, *lineage), lineage, strict=False):
            children[parent].add(taxon)
            in_clade[taxon] += count
        own.update(dict.fromkeys(lineage[-1:], count))

    def line(clade_count: int, own_count: int, code: str, taxid: int, name: str) -> str:
        return f"{100 * clade_count / total:6.2f}\t{clade_count}\t{own_count}\t{code}\t{taxid}\t{name}\n"

    def clades(parent: Taxon | None, parent_code: str, parent_distance: int, depth: int) -> Iterator[str]:
        """A rank without a code takes its nearest coded ancestor's, with the distance."""
        for taxon in sorted(children[parent], key=lambda each: (-in_clade[each], each.taxid)):
            code = RANK_CODES.get(taxon.rank) if parent else "R"
            distance = 0 if code else parent_distance + 1
            code = code or parent_code
            yield line(in_clade[taxon], own[taxon], f"{code}{distance or ''}", taxon.taxid, "  " * depth + taxon.name)
            yield from clades(taxon, code, distance, depth + 1)

    if unclassified := total - own.total():
        yield line(unclassified, unclassified, "U", 0, "unclassified")
    yield from clades(None, "", 0, 0)
