"""The protein search's kernels against plain definitions."""

from itertools import product

import numpy as np
import pytest
from Bio.Align import PairwiseAligner, substitution_matrices
from Bio.Data.CodonTable import unambiguous_dna_by_id
from Bio.Seq import Seq

from salign.core.alphabet import BOUNDARY, CODES, DNA, PROTEIN
from salign.db.sequence_set import SPACER
from salign.engine.align.simd_local import SATURATED, bound_scores, byte_costs
from salign.engine.common.translation import FRAMES, in_frame, on_bases, six_frames
from salign.engine.search.protein.twins import find_twins
from salign.engine.seed.neighbours import MOST_NEIGHBOURS, list_neighbours, vocabulary, word_score_tail
from salign.engine.side import cut
from salign.stats.matrices.substitution import load_matrix

SCORES = load_matrix("BLOSUM62").scores.reshape(CODES, CODES)


def neighbours(word, threshold, pattern):
    found, spare = np.empty((2, MOST_NEIGHBOURS + CODES), np.int64)
    count = list_neighbours(PROTEIN.encode(word), 0, threshold, vocabulary(SCORES, pattern, 20, 20), found, spare)
    digits = np.array(np.unravel_index(found[:count], [20] * pattern.count("1"))).T
    return sorted(PROTEIN.decode(letters) for letters in digits)


def test_the_textbook_neighbourhood():
    assert neighbours("CHH", 19, "111") == ["CHH", "CHY", "CYH"]


@pytest.mark.parametrize(("word", "threshold"), [("WAKC", 11), ("AGAA", 13), ("XWWB", 9), ("LKIV", -20)])
def test_neighbours_are_the_words_that_reach_the_threshold_and_the_word_itself(word, threshold):
    own = word[:2] + word[3]
    rows = SCORES[PROTEIN.encode(own)]
    expected = [
        letters
        for codes in product(range(20), repeat=3)
        if (letters := PROTEIN.decode(np.array(codes))) == own or rows[[0, 1, 2], codes].sum() >= threshold
    ]
    assert neighbours(word, threshold, "1101") == sorted(expected)


def test_a_neighbourhood_too_large_to_list_keeps_its_best_words():
    found = neighbours("WWWWW", -5, "11111")
    assert 10_000 < len(found) <= MOST_NEIGHBOURS
    assert {"WWWWW", "WWAAA"} <= set(found)


def test_the_chance_of_a_word_score():
    tail, lowest = word_score_tail(SCORES, np.full(20, 0.05), 2)
    pairs = SCORES[:20, :20].ravel()
    assert tail[9 - lowest] == pytest.approx((pairs[:, None] + pairs >= 9).mean())


def test_lanes_bound_smith_waterman_and_give_the_ungapped_score(each_isa):
    random = np.random.default_rng(5)
    query = random.integers(0, 20, 70).astype(np.uint8)
    subjects = [random.integers(0, 20, random.integers(1, 300)).astype(np.uint8) for _ in range(66)]
    subjects += [np.delete(query, slice(size, size + 3))[: 2 * size] for size in (4, 8, 12, 16, 35)]
    ends = np.cumsum([len(subject) for subject in subjects])
    regions = np.column_stack([ends - [len(subject) for subject in subjects], ends])
    residues = np.concatenate([*subjects, np.full(512, BOUNDARY, np.uint8)])

    def bounds(*gaps):
        found = np.empty(len(subjects), np.int64)
        bound_scores(query, residues, regions, byte_costs(SCORES, *gaps), found)
        return found

    def optimal(gap_open):
        matrix = substitution_matrices.load("BLOSUM62")
        aligner = PairwiseAligner(mode="local", substitution_matrix=matrix, gap_score=-1, open_gap_score=-gap_open - 1)
        return np.array([aligner.score(PROTEIN.decode(query), PROTEIN.decode(subject)) for subject in subjects])

    excess = bounds(11, 1) - optimal(11)
    assert excess.min() >= 0 and np.median(excess) <= 4
    assert bounds(11, 1)[-1] == SATURATED
    assert (bounds() == optimal(10_000))[:-1].all()


@pytest.mark.parametrize(("gap_open", "gap_extend"), [(11, 1), (9, 2), (0, 4), (1, 3)])
def test_the_bound_holds_for_gaps_of_every_length_and_place(gap_open, gap_extend):
    random = np.random.default_rng(gap_open)
    query = random.integers(0, 20, 31).astype(np.uint8)
    subjects = [
        np.concatenate(
            [random.integers(0, 20, lead), query[:at], random.integers(0, 20, extra), query[at + lost : end]]
        )
        for lead, at, (extra, lost), end in product(
            range(4), (9, 10), [(0, 1), (0, 2), (1, 0), (2, 0), (3, 0)], (30, 31)
        )
    ]
    ends = np.cumsum([len(subject) for subject in subjects])
    regions, bounds = np.column_stack([[0, *ends[:-1]], ends]), np.empty(len(subjects), np.int64)
    residues = np.concatenate([*subjects, np.full(512, BOUNDARY)]).astype(np.uint8)
    bound_scores(query, residues, regions, byte_costs(SCORES, gap_open, gap_extend), bounds)
    aligner = PairwiseAligner(mode="local", substitution_matrix=substitution_matrices.load("BLOSUM62"))
    aligner.gap_score, aligner.open_gap_score = -gap_extend, -gap_open - gap_extend
    optimal = [aligner.score(PROTEIN.decode(query), PROTEIN.decode(subject)) for subject in subjects]
    assert (optimal <= bounds).all() and bounds.max() < SATURATED


def test_twins_have_the_same_letters():
    random = np.random.default_rng(2)
    kinds = [random.integers(0, 2, random.integers(1, 30)).astype(np.uint8) for _ in range(60)]
    subjects = [kinds[kind] for kind in random.integers(0, 60, 500)]
    ends = np.cumsum([len(subject) for subject in subjects])
    twins = find_twins(np.concatenate(subjects), np.column_stack([[0, *ends[:-1]], ends]))
    assert all(np.array_equal(subjects[twin], subject) for twin, subject in zip(twins, subjects, strict=True))
    assert (twins[twins] == twins).all() and len(set(twins)) < 250


@pytest.mark.filterwarnings("ignore::Bio.BiopythonWarning")
@pytest.mark.parametrize("code", sorted(unambiguous_dna_by_id))
def test_frames_agree_with_biopython(code):
    bases = "".join(np.random.default_rng(code).choice(list("ACGT"), 700 + code))
    residues, starts, _ = six_frames(DNA.encode(bases), np.array([0]), np.array([len(bases)]), code)
    for number, frame in enumerate(FRAMES):
        strand = Seq(bases) if frame > 0 else Seq(bases).reverse_complement()
        protein = PROTEIN.decode(residues[starts[number] : starts[number + 1] - SPACER])
        assert protein == strand[abs(frame) - 1 :].translate(code)
        start, end = (int(place) for place in on_bases(np.array(5), np.array(9), frame, len(bases)))
        piece = Seq(bases[start:end])
        assert (piece if frame > 0 else piece.reverse_complement()).translate(code) == protein[5:9]
        assert in_frame(np.array([[start, end]]), frame, len(bases)).tolist() == [[5, 9]]


def test_an_ambiguous_codon_is_x_unless_its_meanings_agree():
    residues, starts, _ = six_frames(DNA.encode("GCNTARMGRAANYTA"), np.array([0]), np.array([15]), 1)
    assert PROTEIN.decode(residues[starts[0] : starts[1] - SPACER]) == "A*RXL"


def test_cut_covers_each_range_with_overlapping_parts():
    parts = cut(np.array([0, 10, 20, 500]), np.array([3, 10, 120, 1501]), 100, 30).tolist()
    assert parts[:2] == [[0, 3], [20, 120]]
    starts, ends = np.array(parts[2:]).T
    assert (starts[0], ends[-1]) == (500, 1501)
    assert (ends - starts).max() <= 100 and set(ends[:-1] - starts[1:]) == {30}
