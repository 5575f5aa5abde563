"""The filters that choose among rival HSPs. The expected rows are those that BLAST+ 2.12 printed."""

import random

import pytest
from support.paths import DATA
from support.sequences import RESIDUES, back_translate, mutate, random_sequence, reverse_complement, write_fasta

RECORDED = DATA / "selection"


@pytest.fixture(scope="module")
def repeats(tmp_path_factory):
    """A gene, and subjects that hold diverged parts of it on both strands."""
    return write_repeats(tmp_path_factory.mktemp("repeats"))


def write_repeats(folder):
    rng = random.Random(1)
    gene = back_translate(rng, random_sequence(rng, 200, RESIDUES))

    def subject(*parts):
        copies = [mutate(rng, gene[start:end], divergence) for start, end, divergence in parts]
        copies[1::2] = map(reverse_complement, copies[1::2])
        return "".join(copy + random_sequence(rng, 90) for copy in copies)

    subjects = {
        "part": subject((0, 420, 0), (90, 300, 0.02), (30, 210, 0.05)),
        "whole": subject((0, 600, 0.12), (300, 600, 0.02)),
        "ends": subject((450, 600, 0), (0, 150, 0), (480, 600, 0.1)),
    }
    return write_fasta(folder / "gene.fa", {"gene": gene}), write_fasta(folder / "subjects.fa", subjects)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("blastn -task blastn", "part 842, part 390, part 315, whole 815, whole 591, ends 300, ends 300, ends 183"),
        ("blastn -task blastn -subject_besthit", "part 842, whole 815, ends 300, ends 300"),
        ("blastn -task blastn -culling_limit 1", "whole 815"),
        ("blastn -task blastn -culling_limit 2", "part 842, whole 815, whole 591"),
        (
            "blastn -task blastn -best_hit_overhang 0.1 -best_hit_score_edge 0.1",
            "part 842, part 390, whole 815, whole 591, ends 300, ends 300",
        ),
        ("blastn -task blastn -best_hit_overhang 0.25", "part 842, part 390, whole 815, whole 591, ends 300, ends 300"),
        ("blastn -task blastn -max_target_seqs 1 -qcov_hsp_perc 80", ""),
        ("blastn -task blastn -max_target_seqs 2 -qcov_hsp_perc 80", "whole 815"),
        ("blastn -task blastn -max_target_seqs 1 -culling_limit 1", "whole 815"),
        ("blastn -task blastn -max_hsps 1 -qcov_hsp_perc 25", "part 842, whole 815, ends 300"),
        ("tblastx -culling_limit 1 -max_hsps 4 -max_target_seqs 1", "whole 754, whole 705, whole 660, whole 611"),
    ],
)
def test_the_blast_commands_choose_blasts_rows(salign, repeats, line, expected):
    files = "-query", repeats[0], "-subject", repeats[1]
    rows = salign(*line.split(), *files, "-evalue", "1e-10", "-outfmt", "6 sseqid score").rows
    assert ", ".join(map(" ".join, rows)) == expected


def test_search_filters_before_the_limit(salign, repeats):
    flags = ["--task", "blastn", "--max-targets", 1, "--min-query-cover", 80, "--outfmt", "6 sseqid"]
    assert salign("search", "-q", repeats[0], "-d", repeats[1], *flags).rows == [["whole"]]


def test_search_culls_within_a_frame(salign, repeats):
    flags = ["--program", "tblastx", "--culling-limit", 1, "--evalue", "1e-20", "--outfmt", "6 qframe"]
    rows = salign("search", "-q", repeats[0], "-d", repeats[0], *flags).rows
    assert {int(frame) for (frame,) in rows} == {1, 2, 3, -1, -2, -3}


def test_only_the_blast_commands_cull_before_composition_is_adjusted(salign):
    query, subjects = RECORDED / "abc.fa", RECORDED / "abc_subjects.fa"
    outfmt = "6 sseqid score"
    assert salign("blastp", "-query", query, "-subject", subjects, "-culling_limit", 1, "-outfmt", outfmt).rows == [
        ["P21630", "295"]
    ]
    assert salign("search", "-q", query, "-d", subjects, "--culling-limit", 1, "--outfmt", outfmt).rows == [
        ["Q92AF9", "302"]
    ]
