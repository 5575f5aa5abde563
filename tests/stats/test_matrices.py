"""Built-in, derived and written matrices, and salign matrix."""

import gzip

import numpy as np
import pytest
from Bio.Align import substitution_matrices
from pytest import approx

from salign.core.alphabet import BOUNDARY, DNA, PROTEIN
from salign.core.errors import DataError, UsageError
from salign.stats.karlin import gapped_parameters
from salign.stats.matrices import derivation
from salign.stats.matrices.matrix_file import parse_table, standard_letters
from salign.stats.matrices.substitution import (
    built_in_names,
    default_gaps,
    load_matrix,
    match_mismatch,
    standard_scores,
)
from salign.stats.scoring import FORBIDDEN, Scheme

SMALL = "# a comment\n   A  C  G  T\nA  5 -4 -1 -4\nC -4  5 -4 -1\nG -1 -4  5 -4\nT -4 -1 -4  5\n"
BLOCK = ["ATCKQ", "ATCRN", "ASCKN", "SSCRN", "SDCEQ", "SECEN", "TECRQ"]


def score(matrix, pair):
    return matrix.scores[tuple(matrix.alphabet.encode(pair))]


def load_text(tmp_path, content):
    path = tmp_path / "my matrix é"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_matrix(str(path))


def cell(outcome, pair):
    assert outcome.status == 0, outcome.stderr
    table = parse_table(outcome.stdout, "output")
    return table.values[table.letters.index(pair[0]), table.letters.index(pair[1])]


@pytest.mark.parametrize("name", ["BLOSUM45", "BLOSUM50", "BLOSUM62", "BLOSUM90", "PAM70", "NUC.4.4", "HOXD70"])
def test_built_in_matrices_are_biopythons(name):
    matrix, theirs = load_matrix(name.lower()), substitution_matrices.load(name)
    letters = standard_letters(matrix.alphabet)
    assert standard_scores(matrix).tolist() == [[theirs[a, b] for b in letters] for a in letters]


def test_rare_letters_score_as_in_blast():
    matrix = load_matrix("BLOSUM62")
    expected = {"BD": 4, "BN": 4, "JL": 3, "ZQ": 4, "XX": -1, "XA": -1, "X*": -4, "**": 1, "UC": 9, "UU": 9, "OW": -1}
    assert {pair: score(matrix, pair) for pair in expected} == expected
    assert (matrix.scores[BOUNDARY] == FORBIDDEN).all() and (matrix.scores[:, 27:] == FORBIDDEN).all()
    expected = {"AA": 2, "AC": -3, "NN": -2, "NA": -2, "RA": -1, "BC": -1, "RC": -3}
    assert {pair: score(match_mismatch(2, -3), pair) for pair in expected} == expected


def test_default_gaps_have_statistics():
    matrices = [load_matrix(name) for name in ("BLOSUM45", "BLOSUM80", "PAM30", "PAM250", "NUC.4.4")]
    for matrix in [*matrices, *(match_mismatch(*pair) for pair in [(1, -5), (2, -3), (2, -7), (3, -2), (4, -5)])]:
        assert gapped_parameters(Scheme(matrix, *default_gaps(matrix)))


@pytest.mark.parametrize(
    "content",
    [
        SMALL.replace("\n", "\r\n"),
        SMALL.replace("\n", "\r").rstrip(),
        SMALL.encode("utf-16"),
        SMALL.encode("utf-8-sig"),
        ("Matrice de transition, révisée\n; note\n\n" + SMALL.lower()).encode("latin-1"),
        gzip.compress(SMALL.encode()),
        SMALL.replace("T", "U").replace("-", "\N{MINUS SIGN}"),
        ',"A","C","G","T"\nA,5,-4,-1,-4\nC,-4,5.0,-4,-1\nT,-4,-1,-4,+5\nG,-1,-4,5,-4\n,,,,\n',
        ";A;C;G;T\nA;5;-4;-1;-4\nC;-4;5;-4;-1\nG;-1;-4;5;-4\nT;-4;-1;-4;5\n",
        "A\tG\tC\tT\n5\n-1\t5\n-4\t-4\t5\n-4\t-4\t-1\t5\n",
    ],
    ids=range(10),
)
def test_any_ordinary_file_gives_the_same_matrix(tmp_path, content):
    matrix = load_text(tmp_path, content)
    assert matrix.alphabet is DNA
    assert [score(matrix, pair) for pair in ("TT", "AG", "CT", "GT", "RA", "NC")] == [5, -1, -1, -4, 2, -1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "not a matrix"),
        (">a\nACGT\n", "not a matrix"),
        (b"PK\x03\x04....", "Word or Excel"),
        (gzip.compress(SMALL.encode())[:-12], "truncated"),
        (SMALL.replace("C -4  5", "C -4  x5"), "line 4: 'X5' is not a number"),
        (SMALL.replace("C -4  5", "C -4  nan"), "line 4: 'NAN' is not a number"),
        (SMALL.replace("C -4  5", "C  5"), "line 4: expected 4 numbers but found 3"),
        (SMALL.replace("C -4  5 -4 -1", "C -4 5"), "expected 4 numbers in row C"),
        (SMALL.replace("C -4  5", "A -4  5"), "line 4: this row has no column"),
        (SMALL.replace("A  C", "A  A"), "heads two columns"),
        (SMALL[: SMALL.rindex("T")], "no row for T"),
        (SMALL.replace("C -4  5", "C -4  5.5"), "5.5 of C:C is not a whole number"),
        (SMALL.replace("C -4  5", "C -4  1e9"), "is beyond"),
        (SMALL.replace("T", "L"), "a protein matrix also needs the letters R, N"),
    ],
    ids=range(14),
)
def test_a_bad_file_is_explained(tmp_path, content, cause):
    with pytest.raises(DataError, match=f"my matrix é.*{cause}"):
        load_text(tmp_path, content)


def test_unknown_names():
    with pytest.raises(UsageError, match="--list"):
        load_matrix("BLOSUM63")
    with pytest.raises(DataError, match="No such file"):
        load_matrix("missing.mat")


def test_what_is_written_is_read_back_and_keeps_its_statistics(salign, tmp_path):
    for name in [*built_in_names(), "PAM1", "PAM500"]:
        copy = load_text(tmp_path, salign("matrix", name).stdout)
        assert np.array_equal(copy.scores, load_matrix(name).scores)
    assert gapped_parameters(Scheme(load_text(tmp_path, salign("matrix", "BLOSUM62").stdout), 11, 1)).lam == 0.267


def test_statistics_of_blosum62(salign):
    text = salign("matrix", "BLOSUM62").stdout
    for published in ("0.3176", "0.134", "0.4012 nats", "entropy 0.6979 bits, expected score -0.5209 bits"):
        assert published in text
    assert cell(salign("matrix", "BLOSUM62", "--show", "targets"), "AA") == approx(0.0215, abs=5e-5)
    assert cell(salign("matrix", "--match", 1, "--mismatch", -1, "--show", "targets"), "AA") == 3 / 16
    assert "cannot serve local alignment" in salign("matrix", "--match", 5, "--mismatch", -1).stdout


@pytest.mark.parametrize(("distance", "units"), [(30, "half-bits"), (70, "half-bits"), (250, "third-bits")])
def test_derived_pam_is_ncbis(salign, tmp_path, distance, units):
    derived = load_text(tmp_path, salign("matrix", "--pam", distance, "--units", units).stdout)
    assert np.array_equal(standard_scores(derived), standard_scores(load_matrix(f"PAM{distance}")))


def test_pam_distances_and_pet91(salign, tmp_path):
    counts = derivation.published_counts("dayhoff")
    identities = [derivation.pam_pairs(counts, distance).values.trace() for distance in (1, 60, 80, 120, 250)]
    assert identities == approx([0.99, 0.6, 0.5, 0.4, 0.2], abs=0.025) and identities[0] == approx(0.99)
    assert [score(load_matrix("PAM120"), pair) for pair in ("AA", "WW", "WC")] == [3, 12, -8]
    derived = load_text(tmp_path, salign("matrix", "--pam", 250, "--model", "pet91").stdout)
    assert abs(standard_scores(derived) - standard_scores(load_matrix("PET91"))).max() == 1


def test_nucleotide_pam(salign):
    uniform, kimura = (salign("matrix", "--pam", 1, "--model", model) for model in ("jukes-cantor", "kimura"))
    assert [cell(uniform, pair) for pair in ("AA", "AG", "AC")] == [2, -6, -6]
    assert [cell(kimura, pair) for pair in ("AA", "AG", "CT", "AC")] == [2, -5, -5, -7]


def test_own_counts_with_mutabilities(salign, tmp_path):
    (tmp_path / "counts").write_text("T C A G\n0\n3 0\n1 1 0\n1 1 3 0\n")
    (tmp_path / "rates").write_text("letter,mutability\na,7\nc,7\ng,7\nt,7\n")
    arguments = ("matrix", "--pam", 1, "--counts", tmp_path / "counts")
    assert "--mutabilities is needed" in salign(*arguments).stderr
    outcome = salign(*arguments, "--mutabilities", tmp_path / "rates")
    assert [cell(outcome, pair) for pair in ("AA", "AG", "CT", "AC")] == [2, -5, -5, -7]


def asparagine_and_glutamine(rows, identity):
    pairs = derivation.blosum_pairs([np.array([PROTEIN.encode(row) for row in rows])], identity).values
    n, q = PROTEIN.encode("NQ")
    return [pairs[n, q] + pairs[q, n], pairs[n, n], pairs[q, q]]


def test_blosum_of_the_textbook_block():
    assert asparagine_and_glutamine(BLOCK, 62) == approx([0.114, 0.057, 0.029], abs=5e-4)
    # The textbook has three clusters at 50%, but SSCRN and SECEN are 60% identical. Without that link it is right.
    assert asparagine_and_glutamine(BLOCK, 50) == approx([4 / 6 / 5, 0, 2 / 6 / 5])
    unlinked = [row.replace("SSCRN", "ASCRN") for row in BLOCK]
    assert asparagine_and_glutamine(unlinked, 50) == approx([0.117, 0.025, 0.058], abs=5e-4)
    with pytest.raises(DataError, match="no block has two clusters"):
        asparagine_and_glutamine(BLOCK, 40)


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(BLOCK) + "\n\n" + "\r\n".join(BLOCK).lower(),
        "".join(f">row\n{row[:3]}\n{row[3:]}-\n\n" for row in BLOCK),
        "ID   X; BLOCK\nDE   Family (1) of two\nBL   ECA; width=5\n"
        + "".join(f"NAME ( 12) {row}  30\n\n" for row in BLOCK)
        + "//\n",
    ],
    ids=["bare", "fasta", "database"],
)
def test_blosum_from_files(salign, tmp_path, text):
    arguments = ("matrix", "--blosum", 62, "--blocks", "-")
    assert cell(salign(*arguments, "--show", "targets", stdin=text), "NN") == approx(6 / 105, abs=1e-6)
    outcome = salign(*arguments, stdin=text)
    assert "never occur" in outcome.stderr
    assert score(load_text(tmp_path, outcome.stdout), "CC") == round(2 * np.log2(5))


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("", 2, "name a matrix"),
        ("BLOSUM62 --pam 3", 2, "--pam cannot be used with a matrix's name"),
        ("--match 1", 2, "--match needs --mismatch"),
        ("--pam 3 --transition-ratio 2", 2, "needs --model kimura"),
        ("--blosum 62 --blocks -", 1, "line 2: 2 letters, in a block of width 3"),
    ],
)
def test_refusals(salign, arguments, status, cause):
    outcome = salign("matrix", *arguments.split(), stdin="ACD\nAC\n")
    assert outcome.status == status and cause in outcome.stderr
