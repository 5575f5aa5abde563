"""The extend step of a protein search without gaps: the seeds are the HSPs, and need only their E-values."""

import math
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Array, Records
from ....core.jit import vector as v
from ....core.jit.buffers import Buffer, temporary, temporary_buffer
from ....core.jit.kernel import inline, kernel
from ....core.sorting import sort_records
from ....db.sequence_set import SequenceSet, context_length
from ....stats.evalues import LN2, length_adjustment, search_space
from ....stats.karlin import Parameters
from ...align.ungapped_xdrop import Diagonal, best_part, extend_ungapped
from ...common.cigar import KIND_BITS, MATCH
from ...common.hsp import HSP, RowBuffers, add_row
from ...common.query_block import QueryBlock
from ..composition_window import NEAR_IDENTITY, is_long_enough_to_unmask
from ..hsp_evalues import HspStatistics
from .cutoffs import context_parameters
from .redundancy import best_first, drop_all_but_subject_best_hits
from .seeds import SortedSeeds, end_of_pair
from .ungapped_linking import LINK, MOST_TRIMMED, LinkCutoffs, SearchSpaces, link_cutoffs, link_hsps

_MOST_CONTEXTS = 6


class UngappedSearch(NamedTuple):
    block: QueryBlock
    facts: Records  # of PROTEIN_QUERY
    unmasked_rows: Array
    subjects: SequenceSet
    statistics: HspStatistics
    true_letters: int  # residues in the database, whatever size the E-values are for
    word_size: int
    evalue: float
    subject_best_hit: bool


@kernel
def evaluate_without_gaps(seeds: SortedSeeds, search: UngappedSearch, out: RowBuffers) -> None:
    block, statistics = search.block, search.statistics
    each = block.sequences.contexts_each
    hsps = temporary_buffer(HSP)
    spaces = v.local_array(np.float64, _MOST_CONTEXTS)
    cigar = v.local_array(np.int64, 1)
    query = -1
    first = 0
    while first < len(seeds.pairs):
        end = end_of_pair(seeds.pairs, first)
        if seeds.seeds[first].query_context // each != query:
            query = seeds.seeds[first].query_context // each
            for context in range(query * each + block.searched[0], query * each + block.searched[1]):
                length, parameters = _length_and_parameters(context, search)
                spaces[context % each] = search_space(length, statistics.letters, statistics.sequences, parameters)
        _distinct_hsps(seeds.seeds[first:end], search, search.facts[query].unmasks > 0, hsps)
        first = end
        if search.subject_best_hit:
            sort_records(hsps[:], best_first)
            drop_all_but_subject_best_hits(hsps)

        for k in range(len(hsps)):
            nats = _nats(hsps[k], block)
            hsps[k].bits = nats / LN2
            hsps[k].evalue = spaces[hsps[k].query_context % each] * math.exp(-nats)
        # BLAST links twice, and the second time without the HSPs that the first left insignificant.
        for _ in range(2 if statistics.linked else 1):
            if statistics.linked and len(hsps):
                _link(hsps[:], query, spaces, search)
            kept = 0
            for k in range(len(hsps)):
                if hsps[k].evalue <= search.evalue:
                    hsps[kept] = hsps[k]
                    kept += 1
            hsps.resize(kept)
        for k in range(len(hsps)):
            cigar[0] = (hsps[k].query_end - hsps[k].query_start) << KIND_BITS | MATCH
            add_row(hsps[k], cigar, block.sequences, search.subjects, out)


@inline
def _length_and_parameters(context: int, search: UngappedSearch) -> tuple[int, Parameters]:
    length = max(1, context_length(search.block.sequences, context))
    return length, context_parameters(search.block.contexts[context], search.statistics.parameters)


@inline
def _nats(hsp: Any, block: QueryBlock) -> Any:
    context = block.contexts[hsp.query_context]
    return context.lam * hsp.score - math.log(context.k)


@kernel
def _distinct_hsps(seeds: Records, search: UngappedSearch, unmasks: bool, hsps: Buffer) -> None:
    hsps.resize(0)
    for k in range(len(seeds)):
        seed, hsp = seeds[k], hsps.append_record()
        hsp.query_context, hsp.subject_context = seed.query_context, seed.subject_context
        hsp.query_start, hsp.query_end = seed.query_start, seed.query_end
        hsp.subject_start, hsp.subject_end = seed.subject_start, seed.subject_end
        hsp.score = seed.score
        if search.subjects.contexts_each > 1:  # BLAST trims only in a translated subject
            _keep_best_part(hsp, search)
        if unmasks:
            _unmask_if_nearly_identical(hsp, search)
    sort_records(hsps[:], _by_position)
    kept = 0
    for k in range(len(hsps)):
        if kept == 0 or _by_position(hsps[k]) != _by_position(hsps[kept - 1]):
            hsps[kept] = hsps[k]
            kept += 1
    hsps.resize(kept)


@inline
def _by_position(hsp: Any) -> tuple[float, ...]:
    return hsp.query_start, hsp.query_end, hsp.subject_start, hsp.score


@inline
def _keep_best_part(hsp: Any, search: UngappedSearch) -> None:
    i, j = hsp.query_start, hsp.subject_start
    diagonal = Diagonal(search.block.score_rows, i, search.subjects.residues, j, search.block.scores)
    start, end, hsp.score = best_part(diagonal, hsp.query_end - i)
    hsp.query_start, hsp.query_end = i + start, i + end
    hsp.subject_start, hsp.subject_end = j + start, j + end


@inline
def _unmask_if_nearly_identical(hsp: Any, search: UngappedSearch) -> None:
    """Extend it again without the mask, and keep the result if that is nearly identical."""
    query, subject, block = search.unmasked_rows, search.subjects.residues, search.block
    i, j = hsp.query_start, hsp.subject_start
    xdrop = block.contexts[hsp.query_context].xdrop
    found = extend_ungapped(Diagonal(query, i, subject, j, block.scores), search.word_size, xdrop, -search.word_size)
    identities = 0
    for offset in range(found.start, found.end):
        identities += query[i + offset] == subject[j + offset]
    length = found.end - found.start
    query_offset = i - block.sequences.starts[hsp.query_context]
    subject_offset = j - search.subjects.starts[hsp.subject_context]
    is_long_enough = is_long_enough_to_unmask(
        (query_offset + found.start, query_offset + found.end, context_length(block.sequences, hsp.query_context)),
        (
            subject_offset + found.start,
            subject_offset + found.end,
            context_length(search.subjects, hsp.subject_context),
        ),
    )
    if found.score > hsp.score and is_long_enough and identities > NEAR_IDENTITY * length:
        hsp.query_start, hsp.query_end = i + found.start, i + found.end
        hsp.subject_start, hsp.subject_end = j + found.start, j + found.end
        hsp.score = found.score


@kernel
def _link(hsps: Records, query: int, spaces: Array, search: UngappedSearch) -> None:
    queries, subjects, statistics = search.block.sequences, search.subjects, search.statistics
    links = _links_of(hsps, search)
    # BLAST gives all of a subject's frames the length of its first.
    subject_length = context_length(
        subjects, hsps[0].subject_context // subjects.contexts_each * subjects.contexts_each
    )
    cutoffs = _cutoffs(query, subject_length, search)
    first = 0
    while first < len(links):
        end = last = first
        while end < len(links) and links[end].strands == links[first].strands:
            last = end if links[end].rank > links[last].rank else last
            end += 1
        context = hsps[links[last].hsp].query_context  # and all of a query's frames the length of this one
        length, parameters = _length_and_parameters(context, search)
        lost = length_adjustment(length, statistics.letters, statistics.sequences, parameters)
        subject_lost = lost // 3 if subjects.contexts_each > 1 else lost
        pair = float(max(length - lost, 1)) * max(subject_length - subject_lost, 1)
        link_hsps(links[first:end], cutoffs, SearchSpaces(pair, spaces[context % queries.contexts_each]), hsps)
        first = end


@inline
def _links_of(hsps: Records, search: UngappedSearch) -> Records:
    """By their strands, and then along the subject."""
    links = temporary(LINK, len(hsps))
    for k in range(len(hsps)):
        hsp, link = hsps[k], links[k]
        hsp.linked = 0
        link.hsp = k
        link.strands = 2 * (hsp.subject_context // 3 % 2) + hsp.query_context // 3 % 2
        link.frames = _MOST_CONTEXTS * hsp.subject_context + hsp.query_context % _MOST_CONTEXTS
        link.query_start = hsp.query_start - search.block.sequences.starts[hsp.query_context]
        link.query_end = link.query_start + hsp.query_end - hsp.query_start
        link.subject_start = hsp.subject_start - search.subjects.starts[hsp.subject_context]
        link.subject_end = link.subject_start + hsp.query_end - hsp.query_start
        link.score = hsp.score
        link.nats = _nats(hsp, search.block)
    sort_records(links, _along_query)
    for k in range(len(links)):
        link = links[k]
        link.rank = k
        trimmed = min((link.query_end - link.query_start) // 4, MOST_TRIMMED)
        link.query_start += trimmed
        link.subject_start += trimmed
        link.query_end -= trimmed
        link.subject_end -= trimmed
    sort_records(links, _along_subject)
    return links


@inline
def _along_query(link: Any) -> tuple[float, ...]:
    return link.query_start, link.query_end, link.subject_start, link.score, -link.frames


@inline
def _along_subject(link: Any) -> tuple[float, ...]:
    return link.strands, link.subject_start, link.query_start, link.hsp


@inline
def _cutoffs(query: int, subject_length: int, search: UngappedSearch) -> LinkCutoffs:
    block = search.block
    each = block.sequences.contexts_each
    lowest = query * each + block.searched[0]
    letters = -2  # BLAST's average counts a sentinel between each two frames, and one less
    for context in range(lowest, query * each + block.searched[1]):
        lowest = context if block.contexts[context].lam < block.contexts[lowest].lam else lowest
        letters += context_length(block.sequences, context) + 1
    trigger = search.facts[query].lowest_trigger
    return link_cutoffs(block.contexts[lowest], max(letters // each, 1), subject_length, search.true_letters, trigger)
