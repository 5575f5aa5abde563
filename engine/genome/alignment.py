"""Two genomes, aligned: anchors → chains → gapped extension → netting → gap filling."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Records
from ...core.errors import DataError
from ...core.threads import Workers
from ..common.results import Results
from ..common.whole_input import WholeInput
from .anchors import mum_anchors, seeded_anchors
from .chaining import chain_anchors
from .cutoffs import cutoffs_for
from .extension import extend_chains
from .gap_filling import fill_gaps
from .genomes import GenomePair, ScoredLetters
from .hsps import GenomeHsps, rescore
from .netting import net_hsps
from .options import DEFAULT_EVALUE, GenomeOptions, scheme_for
from .rearrangements import find_rearrangements
from .repeat_warnings import warn_of_repeats
from .rows import results_in_blocks, significance
from .seeds import GenomeSeeds, Minimizers, SpacedSeeds

STAGES = 2  # that report progress: anchors, and gapped extension
MAX_REFERENCE = (1 << 32) - 1  # the k-mer table holds positions in 32 bits


class AlignedTotals(NamedTuple):
    """A base is aligned if it is paired with another; gaps do not count."""

    reference_aligned: int
    query_aligned: int
    pairs: int
    identities: int


class GenomeAlignment:
    def __init__(
        self,
        reference: WholeInput,
        query: WholeInput,
        options: GenomeOptions,
        advance: Callable[[float], None] = lambda _: None,
    ) -> None:
        """`advance` is told of progress, which adds up to about STAGES."""
        if len(reference.residues) > MAX_REFERENCE:
            raise DataError(f"the reference is larger than the limit of {MAX_REFERENCE:,} bases")
        self.reference, self.query = reference, query
        self.scheme = scheme = scheme_for(options)
        self._genomes = genomes = GenomePair(reference, query)
        self._evalue = options.evalue
        # A stricter limit only cuts the finished alignments, since weak HSPs may be parts of strong ones.
        self._cutoffs = cutoffs_for(scheme, max(options.evalue, DEFAULT_EVALUE), genomes)

        with Workers(options.threads) as workers:
            hsps = self._find_hsps(options.anchor_kind, workers, advance)
        hsps, self._intervals = net_hsps(hsps, genomes, options.min_event)
        rescore(hsps, genomes, scheme)
        hsps = fill_gaps(hsps, genomes, scheme)
        rescore(hsps, genomes, scheme)
        self.hsps = hsps._replace(table=self._significant(hsps.table))

    def _find_hsps(self, anchor_kind: str, workers: Workers, advance: Callable[[float], None]) -> GenomeHsps:
        genomes = self._genomes
        scheme = self.scheme
        cutoffs = self._cutoffs

        def chain_and_extend(anchors: Records) -> GenomeHsps:
            chains = chain_anchors(anchors, genomes, scheme, cutoffs.chain)
            return extend_chains(chains, genomes, scheme, cutoffs, workers, advance)

        if anchor_kind == "mums":
            return chain_and_extend(mum_anchors(genomes, scheme.matrix))
        letters = ScoredLetters(self.query.both_strands, self.reference.residues, scheme.matrix.scores)
        seeds: GenomeSeeds = (SpacedSeeds if anchor_kind == "spaced" else Minimizers)(self.reference.total_letters)
        anchors = seeded_anchors(seeds, letters, cutoffs, workers, advance)
        hsps = chain_and_extend(anchors.table)
        warn_of_repeats(hsps, genomes, seeds, anchors, workers)
        return hsps

    def _significant(self, table: Records) -> Records:
        _, evalues = significance(table["score"], self._genomes, self.scheme)
        kept: Records = table[(table["score"] >= self._cutoffs.alignment) & (evalues <= self._evalue)]
        return kept

    @cached_property
    def totals(self) -> AlignedTotals:
        paired = rescore(self.hsps, self._genomes, self.scheme)
        return AlignedTotals(
            reference_aligned=int(np.count_nonzero(paired.coverage.reference)),
            query_aligned=int(np.count_nonzero(paired.coverage.query)),
            pairs=paired.pairs,
            identities=paired.identities,
        )

    @cached_property
    def rearrangements(self) -> Records:
        return find_rearrangements(self._significant(self._intervals), self._genomes)

    def results(self) -> Iterator[Results]:
        return results_in_blocks(self.hsps, self._genomes, self.scheme)
