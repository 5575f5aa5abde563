"""SAM and PAF records of real alignments, against the SAM specification and samtools."""

import random
import re
import shutil
import subprocess

import pytest
from Bio.Seq import reverse_complement, translate

RNG = random.Random(5)
A, B, C, D, E = ("".join(RNG.choices("ACGT", k=size)) for size in (1500, 1200, 1000, 120, 90))


@pytest.fixture
def sam(salign, tmp_path):
    """A command's records. samtools, if installed, must work out the same NM from the reference."""

    def run(command, query, reference):
        (tmp_path / "q.fa").write_text(f">q\n{query}\n")
        (tmp_path / "r.fa").write_text(f">r\n{reference}\n")
        done = salign(*command.format(q=tmp_path / "q.fa", r=tmp_path / "r.fa").split(), "--outfmt", "sam")
        records = [row for row in done.rows if not row[0].startswith("@")]
        if shutil.which("samtools"):
            calmd = ["samtools", "calmd", "-", tmp_path / "r.fa"]
            checked = subprocess.run(calmd, input=done.stdout, capture_output=True, text=True)
            assert (checked.returncode, checked.stderr) == (0, "")
            assert re.findall(r"NM:i:\d+", checked.stdout) == [record[11] for record in records]
        return records

    return run


@pytest.mark.parametrize(
    "command", ["search -q {q} -d {r}", "genome {r} {q}", "pair {q} {r} --strand both --suboptimal 3"]
)
def test_the_pieces_of_a_rearranged_query_are_supplementary(sam, command):
    records = sam(command, B + reverse_complement(C) + A, A + D + C + E + B)
    assert [int(record[1]) for record in records] == [0, 2048, 2064]


def test_another_place_for_the_same_part_is_secondary(sam):
    records = sam("search -q {q} -d {r}", A + C, A + D + A[:900] + E + C)
    assert [int(record[1]) for record in records] == [0, 2048, 256]


def test_the_best_of_a_pairs_subjects_is_primary(salign):
    rows = salign("pair", f"seq:{D}", f"seq:>part\n{D[:60]}\n>whole\n{D}", "--outfmt", "sam").rows
    assert [row[1:3] for row in rows[-2:]] == [["256", "part"], ["0", "whole"]]


@pytest.mark.parametrize("flag", [0, 16])
def test_a_spliced_alignment_is_one_record(sam, salign, flag):
    exons = [D + "C", "T" + E + "C", "T" + A[:98]]
    gene = B[:50] + exons[0] + f"GT{B[50:346]}AG" + exons[1] + f"GT{C[:196]}AG" + exons[2] + C[-40:]
    mrna = reverse_complement("".join(exons)) if flag else "".join(exons)
    (record,) = sam("pair {q} {r} --mode spliced", mrna, gene)
    cigar = "121M300N92M200N99M"
    assert record[1:6] == [str(flag), "r", "51", "255", cigar]
    assert record[9:] == ["".join(exons), "*", "NM:i:0", f"AS:i:{312 - 2 * 20}"]
    (line,) = salign("pair", f"seq:{mrna}", f"seq:{gene}", "--mode", "spliced", "--outfmt", "paf").rows
    assert line[2:4] + line[7:11] + line[-1:] == ["0", "312", "50", "862", "312", "312", f"cg:Z:{cigar}"]


@pytest.mark.parametrize("command", ["search -q {q} -d {r}", "pair {q} {r}"])
def test_n_against_n_is_a_difference(sam, command):
    (record,) = sam(command, D + "NN" + E, D + "NN" + E)
    assert (record[5], record[11]) == ("212M", "NM:i:2")


@pytest.mark.parametrize("program", ["blastx", "tblastn", "tblastx"])
def test_translated_paf_counts_bases(salign, program):
    gene = "".join(codon for codon in re.findall("...", A[:300]) if translate(codon) != "*")
    query = translate(gene) if program == "tblastn" else gene
    subject = translate(gene) if program == "blastx" else gene
    rows = salign("search", "-q", f"seq:{query}", "-d", f"seq:{subject}", "--program", program, "--outfmt", "paf").rows
    for row in rows:
        bases = max(int(row[3]) - int(row[2]), int(row[8]) - int(row[7]))
        assert (row[10], row[-1]) == (str(bases), f"cg:Z:{bases}M")
    assert [str(len(gene))] * 2 in [row[9:11] for row in rows]
