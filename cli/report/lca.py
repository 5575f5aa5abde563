"""A line for each query: its id, the LCA of its best hits, their best E-value, and the LCA's name and lineage."""

import re

from ...core.arrays import distinct
from ...core.errors import UsageError
from ...engine.common.lca import TOP_PERCENT, classify
from ...engine.common.results import Results
from .base import Layout, Report, Run
from .block import query_ids
from .numbers import TABLE_EVALUE
from .text.escaping import plain_strings
from .text.strings import Strings, either, strings_of
from .text.template import join

PURPOSE = "--outfmt lca"


def _top_percent(layout: Layout) -> float:
    percent = TOP_PERCENT
    for word in layout.words:
        found = re.fullmatch(r"top=(\d{1,3}(?:\.\d+)?)", word)
        if not found or float(found[1]) > 100:
            raise UsageError(f"the lca format takes only top=PERCENT, from 0 to 100, but was given '{word}'")
        percent = float(found[1])
    return percent


class Lca(Report):
    @classmethod
    def check(cls, layout: Layout) -> None:
        _top_percent(layout)
        super().check(layout._replace(words=()))

    def __init__(self, run: Run, layout: Layout) -> None:
        super().__init__(run, layout)
        if run.subjects:
            run.subjects.taxonomy.required_tree(PURPOSE)

    def query_parts(self, results: Results) -> Strings:
        taxonomy = results.subjects.taxonomy
        lcas, evalues = classify(results, taxonomy.required_tree(PURPOSE), _top_percent(self.layout))

        def described(taxid: int) -> str:
            lineage = taxonomy.lineage(taxid)
            return f"{lineage[-1].name if lineage else 'unclassified'}\t{taxonomy.lineage_names(taxid)}"

        taxids = distinct(lcas)
        descriptions = strings_of(map(described, taxids.tolist())).take(taxids.searchsorted(lcas))
        shown = join(TABLE_EVALUE(evalues).only(lcas > 0), either(lcas == 0, "0"))
        return join(plain_strings(query_ids(results)), "\t", lcas, "\t", shown, "\t", descriptions, "\n")
