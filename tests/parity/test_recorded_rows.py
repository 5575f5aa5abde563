"""Rows that rest on one of BLAST+'s finer rules each, as BLAST+ 2.12 gives them. These tests run without it."""

import random

import pytest
from Bio.Align.substitution_matrices import load
from support.commands import run_salign
from support.sequences import RESIDUES, random_sequence, write_fasta

from .cases import make_case, salign_outcome
from .rows import parse_rows

ROWS = {  # by case
    # Of equal HSPs with one start, the longer stays.
    6: "q4:4-298 s10:92-380 frames 1/1 score 401 bits 159 E 2.1e-46",
    # -subject_besthit acts before linking.
    174: "q1:630-445 s6:456-271 frames -1/-1 score 225 bits 105 E 2.42e-40",
    # Of equal HSPs with one end, the shorter stays.
    225: "q2:787-824 s7:43-80 frames 1/1 score 26 bits 52 E 1.38e-09",
    # An HSP that has lost its end still displaces another at its start.
    840: "q2:72-142 s3:1457-1527 frames 1/1 score 267 bits 107 E 1.48e-30",
    # An HSP that fails -perc_identity hides no other.
    909: "q1:382-423 s8:295-254 frames 1/-1 score 69 bits 63.5 E 6.51e-13",
    # Preliminary HSPs of equal score are traced in BLAST's order.
    1047: "q1:1137-940 s7:85-149 frames -3/0 score 125 bits 52.8 E 1.26e-11",
    # A seed within an HSP of another frame is not extended.
    1127: "q2:437-769 s9:144-256 frames 2/0 score 202 bits 82.4 E 3.67e-22",
    # -subject_besthit acts before traceback.
    1250: "q1:109-370 s8:142-406 frames 1/1 score 873 bits 377 E 1.17e-121",
    # An HSP that has lost its start hides no seed.
    1329: "q1:1229-1362 s3:378-511 frames 1/1 score 163 bits 148 E 2.88e-38",
    # An ungapped HSP in a translated subject is trimmed to its best part.
    1814: "q1:1469-1059 s10:56-466 frames -1/2 score 137 bits 65.7 E 8.14e-29",
    # Equal HSPs in two frames are linked in BLAST's order.
    1834: "q1:9-56 s3:441-394 frames 3/-3 score 62 bits 31.3 E 4.35e-45",
    # A traceback score below the preliminary one stands.
    2482: "q2:1173-796 s12:609-778 frames -1/0 score 304 bits 121 E 4.19e-32",
    # Two word hits pair only within a frame.
    2844: "q2:3-62 s2:233-174 frames 3/-2 score 100 bits 46.6 E 4.29e-10",
    # Common starts are settled before common ends.
    3091: "q3:9-337 s2:53-379 frames 1/1 score 34 bits 67.9 E 6.58e-15",
    # dc-megablast extends from the second word.
    4605: "q3:1-628 s3:919-292 frames 1/-1 score 550 bits 1056 E 0",
    # Subjects with the same lone HSP tie.
    4964: "q1:19-87 s7:773-841 frames 1/2 score 90 bits 44.1 E 5.96e-09",
}


@pytest.mark.parametrize("number", ROWS)
def test_the_row_is_blasts(number, tmp_path):
    rows = parse_rows(salign_outcome(make_case(number), tmp_path))
    assert ROWS[number] in map(str, rows)


@pytest.mark.parametrize("word_size", [5, 6, 7])
@pytest.mark.parametrize("gaps", [(), ("-ungapped", "-comp_based_stats", 0)], ids=["gapped", "ungapped"])
def test_a_long_word_seeds_up_to_its_own_score(word_size, gaps, tmp_path):
    query = random_sequence(random.Random(3), 150, RESIDUES).replace("A", "S")
    subject = "".join("A" if k % 4 == 0 else letter for k, letter in enumerate(query))  # so no word is the same
    matrix = load("BLOSUM62")
    scores = [int(matrix[pair]) for pair in zip(query, subject, strict=True)]
    best = max(sum(scores[first : first + word_size]) for first in range(len(scores) - word_size + 1))
    files = ("-query", write_fasta(tmp_path / "q.fa", {"q": query}))
    files += ("-subject", write_fasta(tmp_path / "s.fa", {"s": subject}))
    flags = ("-word_size", word_size, "-window_size", 0, "-evalue", 1e-6, "-outfmt", "6 qend", *gaps)
    assert run_salign("blastp", *files, *flags, "-threshold", best).rows == [["150"]]
    assert run_salign("blastp", *files, *flags, "-threshold", best + 1).rows == []
