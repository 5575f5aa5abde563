"""The automaton and the distances against Biopython and plain recurrences."""

import math

import numpy as np
import pytest
from Bio import Align
from Bio.Align import substitution_matrices
from support.recurrences import NEVER, affine, mutated, plain_score, random_pair, rescore

from salign.core.alphabet import DNA, PROTEIN, reverse_complement
from salign.core.threads import Workers
from salign.db.record import SequenceRecord
from salign.db.sequence_batch import batch_of
from salign.engine.align.affine_costs import scaled_scores
from salign.engine.align.problem import LOCAL, SequencePair
from salign.engine.common.columns import aligned_text
from salign.engine.common.whole_input import WholeInput
from salign.engine.pairwise import automaton_matrix, models
from salign.engine.pairwise.compare import OutputNeeds, PairAligner
from salign.engine.pairwise.method import PairMethod
from salign.engine.pairwise.options import ENDS, PairOptions
from salign.engine.pairwise.partners import all_against_all
from salign.engine.pairwise.shuffles import shuffled

WORKERS = Workers(1)


def run(a, b, alphabet=DNA, alignments=True, **options):
    method = PairMethod(PairOptions(**options), alphabet)
    queries, subjects = (batch_of([SequenceRecord("name", letters, alphabet)]) for letters in (a, b))
    aligner = PairAligner(method, WholeInput([subjects], alphabet), WORKERS, OutputNeeds(alignments, False))
    (results,) = aligner.run(queries, all_against_all(1, 1), lambda results: results)
    return results, method


def aligned(results, method, gap_cost=None):
    """Each alignment's start and rows, once they are known to be the sequences' letters and to have its score."""
    found = []
    decode = results.queries.alphabet.decode
    text = aligned_text(results)
    for index, row in enumerate(results.rows):
        top, _, bottom = text.lines(index)
        b = results.subjects.record(0).letters[row["subject_start"] : row["subject_end"]]
        assert top.replace("-", "") == decode(results.queries.letters[row["query_start"] : row["query_end"]])
        assert bottom.replace("-", "") == decode(reverse_complement(b) if row["subject_frame"] < 0 else b)
        assert rescore(top, bottom, method.scheme.matrix, gap_cost or affine(method.scheme)) == pytest.approx(
            row["score"]
        )
        found.append((row["query_start"], row["subject_start"], top, bottom))
    return found


def best(results):
    return results.rows["score"][0] if len(results.rows) else 0


@pytest.fixture(params=["whole", "checkpoints"])
def any_memory(request, monkeypatch):
    if request.param == "checkpoints":
        monkeypatch.setattr(automaton_matrix, "BLOCK_BYTES", 0)


def biopython(alphabet, mode):
    aligner = Align.PairwiseAligner(mode=mode, match_score=2, mismatch_score=-3)
    if alphabet is PROTEIN:
        aligner.substitution_matrix = substitution_matrices.load("BLOSUM62")
    return aligner


def test_scores_and_counts_agree_with_biopython(any_memory):
    rng = np.random.default_rng(1)
    names = ["left_deletion_score", "left_insertion_score", "right_deletion_score", "right_insertion_score"]
    for _ in range(400):
        alphabet = [DNA, PROTEIN][rng.integers(2)]
        a, b = random_pair(rng, rng.choice([2, alphabet.standard]), rng.choice([6, 40]))
        gap_open, gap_extend = [(0, 1), (0, 4), (2, 1), (11, 1), (9.5, 0.5), (3, 0)][rng.integers(6)]
        mode = ["local", "global"][rng.integers(2)]
        free = tuple(end for end in ENDS if mode == "global" and rng.integers(3) == 0)
        aligner = biopython(alphabet, mode)
        aligner.open_gap_score, aligner.extend_gap_score = -gap_open - gap_extend, -gap_extend
        for end in free:
            setattr(aligner, names[ENDS.index(end)], 0)
        expected = aligner.align(alphabet.decode(a), alphabet.decode(b))
        options = {"mode": mode, "free_ends": free or None, "gap_open": gap_open, "gap_extend": gap_extend}

        results, method = run(a, b, alphabet, **options)
        aligned(results, method)
        assert best(results) == expected.score
        results, method = run(a, b, alphabet, co_optimal=30, **options)
        listed = aligned(results, method)
        assert best(results) == expected.score and len(set(listed)) == len(listed)
        if expected.score:
            assert results.extra["optima"][0] == len(expected)
            assert len(listed) == min(30, len(expected))


def test_counts_beyond_64_bits_are_exact():
    letters = np.zeros(60, np.uint8)
    results, _ = run(letters, letters, mode="global", match=0, mismatch=0, gap_open=0, gap_extend=0, count=True)
    assert results.extra["optima"][0] == sum(math.comb(60, k) ** 2 * 2**k for k in range(61))  # a Delannoy number


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({"log_gaps": True, "gap_open": 3, "gap_extend": 1.5}, lambda k: round(3 + 1.5 * (1 + math.log(k)), 3)),
        ({"gap_table": (1, 9, 2.5, 3)}, lambda k: (1, 9, 2.5)[k - 1] if k < 4 else 1 + k / 2),
    ],
)
def test_general_gap_costs_agree_with_biopython(options, cost):
    rng = np.random.default_rng(2)
    for _ in range(60):
        a, b = random_pair(rng, 4, 25)
        aligner = biopython(DNA, ["local", "global"][rng.integers(2)])
        aligner.gap_score = lambda _, size: -cost(size)
        results, method = run(a, b, mode=aligner.mode, **options)
        aligned(results, method, cost)
        assert best(results) == pytest.approx(aligner.score(DNA.decode(a), DNA.decode(b)))


def test_the_two_recurrences_agree_in_bands():
    rng = np.random.default_rng(3)
    for longest in [60] * 80 + [1200] * 12:
        a, b = random_pair(rng, 4, longest)
        options = {"mode": rng.choice(["local", "global", "overlap", "fit"]), "band": int(rng.integers(20))}
        for method_options in ({"gap_table": (7, 9)}, {"low_match": 2, "low_mismatch": -3, "switch_cost": 0}):
            results, method = run(a, b, **method_options, **options)
            aligned(results, method)
            assert best(results) == best(run(a, b, **options)[0])


@pytest.mark.parametrize("options", [{}, {"gap_table": (7, 9)}])
def test_suboptimal_alignments_are_each_the_best_that_is_left(options):
    rng = np.random.default_rng(4)
    for _ in range(25):
        a, b = random_pair(rng, 4, 40)
        results, method = run(a, b, suboptimal=6, **options)
        used = set()
        for score, (i, j, top, bottom) in zip(results.rows["score"], aligned(results, method), strict=True):
            assert score == plain_score(a, b, method.scheme, LOCAL, banned=used)
            for x, y in zip(top, bottom, strict=True):
                assert "-" in x + y or (i, j) not in used
                used |= {(i, j)} if "-" not in x + y else set()
                i, j = i + (x != "-"), j + (y != "-")
        assert len(results.rows) == 6 or plain_score(a, b, method.scheme, LOCAL, banned=used) == 0


def plain_repeats(a, b, scores, gap, threshold, overlap):
    """Durbin, Eddy, Krogh and Mitchison's recurrences, for linear gap costs."""
    row = [0] * (len(b) + 1)
    for letter in a:
        new = [max(row[0], (row[-1] if overlap else max(row[1:])) - threshold)]
        for j, other in enumerate(b):
            new.append(
                max(NEVER if overlap else new[0], row[j] + scores[letter, other], row[j + 1] - gap, new[j] - gap)
            )
        row = new
    return max(row[0], max(row[1:]) - threshold)


@pytest.mark.parametrize("mode", ["repeat", "repeat-overlap"])
def test_repeats_agree_with_the_plain_recurrence(mode, any_memory):
    rng = np.random.default_rng(5)
    for _ in range(80):
        motif = rng.integers(0, 4, rng.integers(1, 25), np.uint8)
        parts = [
            part for _ in range(4) for part in (mutated(rng, motif, 4), rng.integers(0, 4, rng.integers(6), np.uint8))
        ]
        a, threshold = np.concatenate(parts)[rng.integers(3) :], int(rng.integers(15))
        results, method = run(a, motif, mode=mode, gap_open=0, gap_extend=3, threshold=threshold)
        aligned(results, method)
        rows = results.rows
        total = plain_repeats(a, motif, method.scheme.matrix.scores, 3, threshold, mode != "repeat")
        assert (rows["score"] - threshold).sum() == total
        assert (rows["query_start"][1:] >= rows["query_end"][:-1]).all()
        assert not total or set(results.extra["total"]) == {total}


def plain_two_states(a, b, high, low, switch, gap_open, gap_extend, local):
    empty, cells = (NEVER,) * 5, {}
    for i in range(len(a) + 1):
        for j in range(len(b) + 1):
            begin, in_high, in_low, *in_gaps = cells.get((i - 1, j - 1), empty)
            same = i and j and a[i - 1] == b[j - 1]
            above, left = cells.get((i - 1, j), empty), cells.get((i, j - 1), empty)
            cells[i, j] = (
                0 if local or i == j == 0 else NEVER,
                max(begin, in_high, in_low - switch) + high[not same],
                max(begin, in_high - switch, in_low, *in_gaps) + low[not same],
                max(max(above[0], above[2], above[4]) - gap_open, above[3]) - gap_extend,
                max(max(left[0], left[2], left[3]) - gap_open, left[4]) - gap_extend,
            )
    return max(map(max, cells.values())) if local else max(cells[len(a), len(b)])


def test_two_fidelities_agree_with_the_plain_recurrence(any_memory):
    rng = np.random.default_rng(6)
    for _ in range(60):
        a, b = random_pair(rng, 4, 40)
        mode, switch = rng.choice(["local", "global"]), int(rng.integers(6))
        results, _ = run(
            a,
            b,
            mode=mode,
            match=3,
            mismatch=-9,
            low_match=1,
            low_mismatch=-1,
            switch_cost=switch,
            gap_open=2,
            gap_extend=1,
        )
        assert best(results) == plain_two_states(a, b, (3, -9), (1, -1), switch, 2, 1, mode == "local")


def test_the_automaton_with_each_instruction_set(each_width):
    rng = np.random.default_rng(7)
    for _ in range(10):
        a, b = random_pair(rng, 4, 70)
        method = PairMethod(PairOptions(), DNA)
        model = models.three_states(a, b, scaled_scores(method.scheme.matrix, 1), models.GapCosts(5, 2), local=True)
        matrix = automaton_matrix.AutomatonMatrix(model, SequencePair(a, b), LOCAL, (-7, 30))
        assert matrix.score == plain_score(a, b, method.scheme, LOCAL, -7, 30)


@pytest.mark.parametrize("strand", [1, -1])
@pytest.mark.parametrize("transcript_strand", [1, -1])
def test_exons_are_found_on_either_strand_of_either_sequence(strand, transcript_strand, any_memory):
    rng = np.random.default_rng(8)
    exons = [rng.integers(0, 4, size, np.uint8) for size in (60, 45, 80)]
    introns = [np.r_[DNA.encode("GT"), rng.integers(0, 4, size, np.uint8), DNA.encode("AG")] for size in (296, 96)]
    genome, transcript = np.concatenate([exons[0], introns[0], exons[1], introns[1], exons[2]]), np.concatenate(exons)
    genome = genome if strand > 0 else reverse_complement(genome)
    results, method = run(
        transcript if transcript_strand > 0 else reverse_complement(transcript), genome, mode="spliced"
    )
    aligned(results, method)
    places = [
        (start, end) if strand > 0 else (585 - end, 585 - start) for start, end in ((0, 60), (360, 405), (505, 585))
    ]
    assert sorted(results.rows[["subject_start", "subject_end"]].tolist()) == sorted(places)
    assert set(results.extra["total"]) == {185 - 2 * 20}
    assert set(results.rows["subject_frame"]) == {strand * transcript_strand}


@pytest.mark.parametrize("kind", ["edit", "lcs"])
def test_distances_agree_with_biopython(kind):
    rng = np.random.default_rng(9)
    match, gap = (0, -1) if kind == "edit" else (1, 0)
    aligner = Align.PairwiseAligner(match_score=match, mismatch_score=-1, gap_score=gap)
    for _ in range(150):
        a, b = random_pair(rng, rng.choice([1, 4, 26]), rng.choice([7, 70, 300]))
        a = np.resize(a, 128) if rng.integers(9) == 0 else a
        expected = abs(aligner.score(PROTEIN.decode(a), PROTEIN.decode(b)))
        for alignments, blocks in ((False, False), (False, True), (True, False)):
            results, _ = run(a, b, PROTEIN, alignments, distance=kind, four_russians=blocks)
            assert results.extra["distance"].tolist() == [expected]


def test_both_strands_report_the_better():
    rng = np.random.default_rng(10)
    for options in ({}, {"count": True}, {"mode": "fit"}) * 10:
        a, b = random_pair(rng, 4, 60)
        b = reverse_complement(b) if rng.integers(2) else b
        results, method = run(a, b, strand="both", **options)
        aligned(results, method)
        assert best(results) == max(best(run(a, other, **options)[0]) for other in (b, reverse_complement(b)))


def test_shuffles_are_uniform_and_keep_to_their_windows():
    (copies,) = shuffled(np.arange(8, dtype=np.uint8), 6000, 3, 0)
    assert (copies // 3 == np.arange(8) // 3).all()
    orders, counts = np.unique(copies[:, 3:6], axis=0, return_counts=True)
    assert len(orders) == 6 and abs(counts - 1000).max() < 100


def test_shuffle_p_values_of_unrelated_sequences_are_even():
    rng = np.random.default_rng(11)
    pairs = rng.integers(0, 20, (100, 2, 120), np.uint8)
    tests = [run(a, b, PROTEIN, shuffles=200)[0].extra for a, b in pairs]
    assert 0.4 < np.mean([test["pvalue"] for test in tests]) < 0.6
    assert abs(np.mean([test["zscore"] for test in tests])) < 0.3


def test_the_posterior_finds_the_distance_of_simulated_evolution():
    rng = np.random.default_rng(12)
    a = rng.integers(0, 4, 3000, np.uint8)
    b = a.copy()
    for _ in range(30):
        b = np.where(rng.random(len(b)) < 0.01, (b + rng.integers(1, 4, len(b))) % 4, b).astype(np.uint8)
    extra = run(a, b, mode="global", band=0, pam_posterior=True)[0].extra
    assert extra["pam_low"][0] <= 30 <= extra["pam_high"][0] < extra["pam_low"][0] + 8
    assert extra["posterior"].sum() == pytest.approx(1)
