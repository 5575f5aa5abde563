"""Flags and formats that the generated cases cannot show, on one family of genes, beside the real BLAST+."""

import os
import random
import re

import pytest
from support.inputs import DNA_QUERY, DNA_SUBJECT
from support.sequences import BASES, RESIDUES, back_translate, mutate, random_sequence, write_fasta

from .cases import blast_folder, run_blast
from .test_parity import needs_blast

pytestmark = needs_blast


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Each order of the hits and of the HSPs is another."""
    path = tmp_path_factory.mktemp("family")
    rng = random.Random(1)
    protein = random_sequence(rng, 150, RESIDUES)
    spacer = random_sequence(rng, 60, RESIDUES)
    relatives = {
        "lcl|a first": spacer[:20] + mutate(rng, protein, 0.3, 0.02, RESIDUES),
        "gnl|db|b second": protein[80:] + spacer + mutate(rng, protein[:60], 0.1, 0, RESIDUES),
        "c": protein[20:50],
        'sp|Q00001|D_MOUSE "d" <&>': mutate(rng, protein[:100], 0.2, 0, RESIDUES) + spacer + protein[110:135],
    }
    gene = back_translate(rng, protein)
    flank = random_sequence(rng, 101, BASES)
    reverse = gene[199::-1].translate(str.maketrans("ACGT", "TGCA"))
    genes = {
        "ref|NC_000001.1| first": flank + mutate(rng, gene, 0.05, 0, BASES) + flank + reverse,
        "b second": flank[:20] + gene[300:] + flank + mutate(rng, gene[:250], 0.04, 0, BASES),
        "c": gene[:90],
    }
    write_fasta(path / "protein", {"sp|P01112|RASH_HUMAN some protein": protein, "none": "WWWWCWWHHWWC"})
    write_fasta(path / "gene", {"gi|55|gb|AB000001.1| a gene": gene})
    write_fasta(path / "proteins", relatives)
    write_fasta(path / "genes", genes)
    return path


@pytest.fixture
def both(salign, folder, monkeypatch):
    """What BLAST+ and salign print."""
    monkeypatch.chdir(folder)

    def run(program, *flags, source="-subject"):
        query = "gene" if program in DNA_QUERY else "protein"
        subjects = "genes" if program in DNA_SUBJECT else "proteins"
        words = ["-query", query, source, subjects, "-evalue", "1e-3", *flags]
        words += ["-dust" if program == "blastn" else "-seg", "no"]
        theirs = run_blast([os.path.join(blast_folder(), program), *words])
        ours = salign(program, *words)
        assert (theirs.status, ours.status) == (0, 0), ours.stderr
        return theirs.stdout, ours.stdout

    return run


def hits_of(report):
    """The first query's summary and alignments in format 0."""
    return re.search(r"\nQuery=.*?\nLambda", report, re.DOTALL)[0]


@pytest.mark.parametrize("flag", ["-sorthits", "-sorthsps"])
@pytest.mark.parametrize("order", range(5))
@pytest.mark.parametrize("program", ["blastp", "blastn"])
def test_sorting(both, program, flag, order):
    theirs, ours = both(program, flag, str(order))
    assert hits_of(ours) == hits_of(theirs)


def test_sorting_a_table_only_warns(both, salign):
    theirs, ours = both("blastp", "-outfmt", "6", "-sorthits", "3")
    assert ours == theirs
    assert "no effect" in salign("blastp", "-query", "protein", "-subject", "proteins", "-html", "-sorthsps", 1).stderr


@pytest.mark.parametrize(
    "line",
    [
        "blastn -searchsp 1750000000000",
        "blastp -searchsp 1000000000",
        "tblastn -searchsp 1000000000",
        "blastp -use_sw_tback",
        "blastp -use_sw_tback -comp_based_stats 0",
        "blastx -use_sw_tback",
    ],
)
def test_tables(both, line):
    theirs, ours = both(*line.split(), "-outfmt", "6 std score btop")
    assert ours == theirs != ""


def test_smith_waterman_crosses_a_dip_that_the_x_drop_does_not(salign, tmp_path):
    rng = random.Random(2)
    left, insertion, right = (random_sequence(rng, length, RESIDUES) for length in (80, 70, 80))
    subject = write_fasta(tmp_path / "subject", {"s": left + insertion + right})
    words = ["blastp", "-subject", subject, "-comp_based_stats", 0, "-evalue", 1e-5, "-outfmt", "6 score"]
    usual, optimal = (salign(*words, *flag, stdin=left + right).rows for flag in ([], ["-use_sw_tback"]))
    assert len(usual) == 2
    assert optimal == salign("pair", f"seq:{left + right}", subject, "--outfmt", "6 score").rows


def test_format_20_is_format_10_with_a_header(both, salign):
    """BLAST+ 2.12 lacks it."""
    theirs, _ = both("blastn", "-outfmt", "10 qseqid score")
    ours = salign("blastn", "-query", "gene", "-subject", "genes", "-evalue", "1e-3", "-outfmt", "20 qseqid score")
    assert ours.stdout == "qseqid,score\n" + theirs


ID_COLUMNS = "7 qseqid qgi qacc qaccver sseqid sgi sacc saccver stitle"


@pytest.mark.parametrize("program", ["blastp", "blastn"])
def test_parsed_deflines(both, program):
    theirs, ours = both(program, "-parse_deflines", "-outfmt", ID_COLUMNS)
    assert ours == theirs
    theirs, ours = both(program, "-parse_deflines")
    assert hits_of(ours) == hits_of(theirs)
    theirs, ours = (re.findall("<.*_query-ID.*", report) for report in both(program, "-parse_deflines", "-outfmt", "5"))
    assert ours == theirs


@pytest.mark.parametrize("program", ["blastp", "blastn", "tblastn"])
def test_subject_location(both, program):
    interval = "23-140" if program == "blastp" else "51-750"
    theirs, ours = both(program, "-subject_loc", interval, "-outfmt", "6 std sframe slen sseq")
    assert ours == theirs != ""
    theirs, ours = both(program, "-subject_loc", interval)
    assert hits_of(ours) == hits_of(theirs)


@pytest.mark.usefixtures("both")
def test_subjects_that_end_before_the_location_are_skipped(salign):
    words = ["blastn", "-query", "gene", "-subject", "genes", "-outfmt", "6 sseqid send", "-subject_loc"]
    outcome = salign(*words, "530-")
    assert (outcome.stderr.count("is skipped"), outcome.rows[0][0]) == (2, "ref|NC_000001.1|")
    assert salign(*words, "5000-6000").status == 1


def without_known_differences(report):
    """The reference is salign's own, BLAST+ rounds the smallest E-values to 0, and gnl|db|b has its own accession."""
    lines = [line.replace("db:b", "b") for line in report.splitlines() if "reference" not in line]
    return [re.sub(r"[\d.]+e-(1[89]|[23]\d)\d\b", "0", line) for line in lines]


@pytest.mark.parametrize("outfmt", ["15", "16"])
@pytest.mark.parametrize("program", ["blastp", "blastn", "blastx", "tblastn"])
def test_json_and_xml2_of_a_subject_file(both, program, outfmt):
    theirs, ours = map(without_known_differences, both(program, "-outfmt", outfmt))
    assert ours == theirs


@pytest.mark.parametrize("outfmt", ["15", "16"])
@pytest.mark.parametrize("flags", [[], ["-parse_seqids", "-taxid", "9606"]])
def test_json_and_xml2_of_a_database(both, outfmt, flags):
    build = [os.path.join(blast_folder(), "makeblastdb"), "-in", "proteins", "-dbtype", "prot", *flags]
    assert run_blast(build).status == 0
    theirs, ours = map(without_known_differences, both("blastp", "-outfmt", outfmt, source="-db"))
    assert ours == theirs
