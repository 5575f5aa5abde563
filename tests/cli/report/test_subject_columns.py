"""Subject cover and whole sequences; and the end gaps of needle."""

import random
import re
import shutil
import subprocess

import pytest
from Bio.Seq import reverse_complement


def letters(count, seed, alphabet="ACGT"):
    return "".join(random.Random(seed).choices(alphabet, k=count))


def test_subject_cover_and_whole_sequences(salign):
    first, second = letters(200, 1), letters(100, 2)
    subjects = {"two": first + "N" * 100 + second, "one": reverse_complement(second)}
    query = second + "N" * 500 + first
    text = "".join(f">{name}\n{sequence}\n" for name, sequence in subjects.items())
    columns = "6 sseqid scovhsp scovs full_sseq full_qseq"
    rows = salign("search", "-q", f"seq:{query.lower()}", "-d", f"seq:{text}", "-f", columns).rows
    assert [row[:3] for row in rows] == [["two", "50", "75"], ["two", "25", "75"], ["one", "100", "100"]]
    assert [row[3:] for row in rows] == [[subjects[row[0]], query] for row in rows]
    assert salign("search", "-q", f"seq:{letters(99, 3)}", "-d", f"seq:{text}", "-f", columns).rows == []


def test_end_gaps_cost_nothing_and_count_on_either_strand(salign):
    shared = "GATTACAGGCTC"
    for b, ends in ((shared + "AAA", ["1", "15"]), (reverse_complement(shared + "AAA"), ["15", "1"])):
        words = ["pair", f"seq:CC{shared}", f"seq:{b}", "--mode", "overlap", "--strand", "both", "--end-gaps"]
        (row,) = salign(*words, "-f", "6 score length gaps qseq sseq sstart send").rows
        assert row == ["24", "17", "5", f"CC{shared}---", f"--{shared}AAA", *ends]
    assert "--end-gaps has no meaning with --mode local" in salign("pair", "seq:AC", "seq:AC", "--end-gaps").stderr


@pytest.mark.skipif(not shutil.which("needle"), reason="needs EMBOSS")
@pytest.mark.parametrize("seed", range(3))
def test_the_stand_in_for_needle_has_its_identity(salign, seed):
    protein = letters(200, seed, "ACDEFGHIKLMNPQRSTVWY")
    a, b = protein[: 150 + seed], protein[30:80] + "WW" + protein[90:]
    command = ["needle", f"asis:{a}", f"asis:{b}", "-auto", "-stdout"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    wanted = re.search(r"Identity: +(\d+)/(\d+).*Gaps: +(\d+).*Score: (\S+)", report, re.DOTALL).groups()
    words = ["pair", f"seq:{a}", f"seq:{b}", "--emboss-gaps", "--mode", "overlap", "--end-gaps"]
    (row,) = salign(*words, "-f", "6 nident length gaps score").rows
    assert list(map(float, row)) == list(map(float, wanted))
