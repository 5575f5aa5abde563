"""Anchors: the ungapped alignments that are found by streaming a genome past a table of the queries' k-mers.

A k-mer hit is extended only if enough letters around it are alike, as in DIAMOND (Buchfink, Xie and Huson 2015). Each
sequence is cut into chunks from its own start, so an anchor depends on nothing but its query and its subject.
"""

from typing import NamedTuple

import numpy as np

from ....core.alphabet import BOUNDARY, CODES, COMPLEMENT, DNA, PROTEIN, Alphabet
from ....core.arrays import I32, I64, U8, U32, Records, record
from ....core.jit import vector as v
from ....core.jit.buffers import Buffer, temporary, temporary_buffer
from ....core.jit.isa import WIDEST
from ....core.jit.kernel import inline, kernel
from ....core.sorting import counting_sort, sort_integers
from ....db.index import AHEAD, Seed, Words, list_words, words_of
from ....db.sequence_set import MARGIN, SequenceSet, context_at, context_end, context_length
from ...align.splice_model import SpliceModel
from ...align.ungapped_xdrop import Diagonal, extend_ungapped
from ...common.query_block import QueryBlock
from ...common.translation import translate_codon

CHUNK = 3 << 13  # bases; a frame's k-mers then stay in the second-level cache
OVERHANG = 3 << 6  # bases beyond a chunk that an anchor may reach; the next chunk's anchors go on from there
POSITION_BITS = 16  # of a position in a chunk
WINDOW, LEAD = 32, 12  # the letters that are compared around a k-mer hit, and how many of them lie before it
NO_QUERY_CLASS, NO_SUBJECT_CLASS = 29, 30  # for letters that are in no k-mer, and equal no other
HASH_MULTIPLIER = 0x2C1B3C6D  # an arbitrary odd number
SPARE_HASH_BITS = 1  # the table has 2 to 4 buckets for each k-mer, so that few look-ups meet another k-mer

# Positions count from the start of the query and of the subject. On the minus strand they are negative and ascend.
ANCHOR = record("query", "subject", "query_start", "start", "length", "score")
CHUNK_OF_SUBJECT = record("subject", "start")


class Seeding(NamedTuple):
    seed: Seed
    groups: tuple[str, ...]  # of letters that count as alike
    least_alike: int  # letters of the WINDOW
    least_bits: float  # of an anchor
    xdrop_bits: float


SEEDINGS: dict[Alphabet, Seeding] = {
    PROTEIN: Seeding(Seed("11011011"), ("A", "ST", "RK", "H", "ND", "EQ", "C", "P", "G", "ILVM", "FY", "W"), 14, 18, 8),
    DNA: Seeding(Seed("1" * 14, stride=4), tuple("ACGT"), 24, 36, 12),
}


class QueryKmers(NamedTuple):
    """The k-mers of hash h begin at positions[offsets[h] : offsets[h + 1]] of the block."""

    offsets: U32
    positions: U32
    shift: int  # of a 32-bit product, to give a hash
    classes: U8  # the group of each letter of the block
    least_scores: I64  # of an anchor, for each query


class AnchorRules(NamedTuple):
    words: Words  # without letters
    classes: U8  # the group of each code of a subject
    seed_mask: int  # a bit for each letter of the WINDOW that is in the k-mer
    least_alike: int
    least_score: int
    xdrop: int
    scores: I32
    codons: U8
    step: int


def _classes(seeding: Seeding, alphabet: Alphabet, others: int) -> U8:
    classes = np.full(CODES, others, np.uint8)
    for number, group in enumerate(seeding.groups):
        classes[alphabet.encode(group)] = number
    return classes


def anchor_rules(alphabet: Alphabet, model: SpliceModel, for_short_queries: bool) -> AnchorRules:
    """A query that is shorter than the WINDOW has every k-mer hit extended."""
    seeding = SEEDINGS[alphabet]
    if for_short_queries:
        seeding = seeding._replace(seed=Seed(seeding.seed.pattern), least_alike=0)
    return AnchorRules(
        words=words_of(np.empty(0, np.uint8), seeding.seed, alphabet)._replace(radix=len(seeding.groups)),
        classes=_classes(seeding, alphabet, NO_SUBJECT_CLASS),
        seed_mask=int(seeding.seed.pattern[::-1], 2) << LEAD,
        least_alike=seeding.least_alike,
        least_score=round(seeding.least_bits * model.bit),
        xdrop=max(1, round(seeding.xdrop_bits * model.bit)),
        scores=model.scores,
        codons=model.codons,
        step=model.step,
    )


def query_kmers(block: QueryBlock, alphabet: Alphabet, rules: AnchorRules) -> QueryKmers:
    """Of each query as it was given; the genome is read on both strands."""
    sequences = block.sequences
    table = _classes(SEEDINGS[alphabet], alphabet, NO_QUERY_CLASS)
    table[BOUNDARY] = BOUNDARY
    classes = table[block.seedable]
    codes, positions = np.empty((2, len(classes)), np.uint32)
    count = _list_query_words(sequences, rules.words._replace(residues=classes, stride=1), codes, positions)
    bits = min(count.bit_length() + SPARE_HASH_BITS, 32)
    hashes = codes[:count] * np.uint32(HASH_MULTIPLIER) >> np.uint32(32 - bits)
    offsets, grouped = np.empty((1 << bits) + 2, np.uint32), np.empty(count, np.uint32)
    counting_sort(hashes, positions[:count], offsets, grouped)
    return QueryKmers(offsets, grouped, 32 - bits, classes, np.minimum(block.queries["min_score"], rules.least_score))


@kernel
def _list_query_words(sequences: SequenceSet, words: Words, codes: U32, positions: U32) -> int:
    count = 0
    for context in range(0, len(sequences.starts) - 1, sequences.contexts_each):
        start, end = sequences.starts[context], context_end(sequences, context)
        count += list_words(words, start, end, 0, 0, (1 << 32) - 1, codes[count:], positions[count:])
    return count


def chunks_of(numbers: I64, lengths: I64) -> Records:
    """Of the sequences with these numbers and lengths."""
    counts = -(-lengths // CHUNK)
    chunks = np.empty(counts.sum(), CHUNK_OF_SUBJECT)
    chunks["subject"] = numbers.repeat(counts)
    chunks["start"] = CHUNK * (np.arange(len(chunks)) - (counts.cumsum() - counts).repeat(counts))
    return chunks


class _Frame(NamedTuple):
    """One reading of a chunk and its overhangs, from index MARGIN on."""

    letters: U8
    classes: U8
    first: int  # the range in which k-mers are looked up
    end: int
    subject: int
    origin: int  # the position on the strand that index 0 would have


@kernel
def find_anchors(
    chunks: Records, subjects: SequenceSet, queries: SequenceSet, kmers: QueryKmers, rules: AnchorRules, out: Buffer
) -> None:
    """Append ANCHORs, whose subjects are numbered within the set."""
    size = CHUNK + 2 * (OVERHANG + MARGIN)
    letters, classes = temporary(np.uint8, size), temporary(np.uint8, size)
    letters[:MARGIN] = BOUNDARY
    hits = temporary_buffer(np.int64)
    step = rules.step
    for number in range(len(chunks)):
        subject, start = chunks[number].subject, chunks[number].start
        length = context_length(subjects, subject)
        end = min(start + CHUNK, length)
        left, right = max(start - OVERHANG, 0), min(end + OVERHANG, length)
        bases = subjects.residues[subjects.starts[subject] :][left:right]
        for reading in range(2 * step):
            is_minus, shift = reading >= step, reading % step
            count = _read_frame(bases, shift, is_minus, rules.codons, letters[MARGIN:])
            letters[MARGIN + count : MARGIN + count + 2 * WIDEST] = BOUNDARY
            for at in range(MARGIN - WIDEST, MARGIN + count + WIDEST, v.lanes(letters)):
                v.store(classes, at, v.lookup(rules.classes, 0, v.load(letters, at)))
            first = (right - end if is_minus else start - left) // step
            last = min(first + (end - start + step - 1) // step, count)
            origin = (-right if is_minus else left) + shift - step * MARGIN
            frame = _Frame(letters, classes, MARGIN + first, MARGIN + last, subject, origin)
            hits.resize(0)
            _find_hits(frame, kmers, rules, hits)
            sort_integers(hits[:])
            _extend_hits(hits[:], frame, queries, kmers, rules, out)


@kernel
def _read_frame(bases: U8, shift: int, is_minus: bool, codons: U8, letters: U8) -> int:
    """Returns the number of letters."""
    if len(codons):
        count = max(len(bases) - shift, 0) // 3
        for k in range(count):
            letters[k] = translate_codon(bases, shift + 3 * k, is_minus, codons)
        return count
    if is_minus:
        for k in range(len(bases)):
            letters[k] = COMPLEMENT[bases[len(bases) - 1 - k]]
    else:
        letters[: len(bases)] = bases
    return len(bases)


@inline
def _alike(query: U8, i: int, subject: U8, j: int) -> int:
    """A bit for each letter of the WINDOW around a k-mer hit."""
    alike = 0
    for at in range(0, WINDOW, v.lanes(query)):
        alike |= v.bits(v.load(query, i - LEAD + at) == v.load(subject, j - LEAD + at)) << at
    return alike & ((1 << WINDOW) - 1)


@kernel
def _find_hits(frame: _Frame, kmers: QueryKmers, rules: AnchorRules, hits: Buffer) -> None:
    """Append those that have enough letters alike, each as its diagonal and its position in the frame."""
    size = max(frame.end - frame.first, 0) + AHEAD + WIDEST
    hashes, positions = temporary(np.uint32, size), temporary(np.uint32, size)
    cursors, ends = temporary(np.uint32, size), temporary(np.uint32, size)
    seed = rules.words
    words = Words(frame.classes, seed.runs, seed.pattern, seed.radix, seed.stride, seed.phases, False)
    count = list_words(words, frame.first, frame.end, 0, 0, (1 << 32) - 1, hashes, positions)
    for at in range(0, count, v.lanes(hashes)):
        v.store(hashes, at, v.load(hashes, at) * HASH_MULTIPLIER >> kmers.shift)

    # Buckets differ in length unpredictably. So each round takes one entry from each that has any left.
    waiting = 0
    for k in range(count):
        v.prefetch(kmers.offsets, hashes[k + AHEAD])
        cursor, end = kmers.offsets[hashes[k]], kmers.offsets[hashes[k] + 1]
        cursors[waiting], ends[waiting], positions[waiting] = cursor, end, positions[k]
        waiting += cursor < end
    while waiting:
        count, waiting = waiting, 0
        for k in range(count):
            v.prefetch(kmers.positions, cursors[k + AHEAD])
            cursor, end, j = cursors[k], ends[k], positions[k]
            i = kmers.positions[cursor]
            alike = _alike(kmers.classes, i, frame.classes, j)
            if v.count_ones(alike) >= rules.least_alike and alike & rules.seed_mask == rules.seed_mask:
                hits.append((i - j + (1 << POSITION_BITS)) << POSITION_BITS | j)
            cursors[waiting], ends[waiting], positions[waiting] = cursor + 1, end, j
            waiting += cursor + 1 < end


@kernel
def _extend_hits(
    hits: I64, frame: _Frame, queries: SequenceSet, kmers: QueryKmers, rules: AnchorRules, out: Buffer
) -> None:
    """They are sorted, so one that lies within the last extension is passed over."""
    reached = 0
    for number in range(len(hits)):
        hit = hits[number]
        if hit < reached:
            continue
        j = hit & ((1 << POSITION_BITS) - 1)
        i = (hit >> POSITION_BITS) - (1 << POSITION_BITS) + j
        context = context_at(queries, i)
        # The letters of the neighbouring queries must not count.
        before = max(queries.starts[context] - (i - LEAD), 0)
        within = min(context_end(queries, context) - (i - LEAD), WINDOW)
        alike = _alike(kmers.classes, i, frame.classes, j) & ((1 << within) - (1 << before))
        if v.count_ones(alike) < rules.least_alike:
            continue
        diagonal = Diagonal(queries.residues, i, frame.letters, j, rules.scores)
        found = extend_ungapped(diagonal, len(rules.words.pattern), rules.xdrop, 0)
        reached = hit + found.end
        query = context // queries.contexts_each
        if found.score >= kmers.least_scores[query]:
            anchor = out.append_record()
            anchor.query = query
            anchor.subject = frame.subject
            anchor.query_start = i + found.start - queries.starts[context]
            anchor.start = frame.origin + rules.step * (j + found.start)
            anchor.length = found.end - found.start
            anchor.score = found.score
