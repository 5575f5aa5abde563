"""What the rows of a protein or translated search hold. Fixed values are BLAST+ 2.12's."""

import re

import pytest
from Bio.Seq import Seq
from support.protein import (
    BLOSUM62,
    FILES,
)
from support.sequences import (
    read_fasta,
    reverse_complement,
    write_fasta,
)
from support.tuning import tuned


@pytest.mark.parametrize("program", FILES)
def test_output_ignores_threads_volumes_memory_and_other_queries(
    search, salign, sample_data, tmp_path, each_prefilter, program
):
    queries, subjects = (sample_data / name for name in FILES[program])
    expected = search(program, "--threads", 1)
    assert salign("makedb", subjects, "-o", tmp_path / "db", "--volume-size", "70K").status == 0
    with tuned("small blocks"):
        assert search(program, "--threads", 5, db=tmp_path / "db") == expected
    name, letters = list(read_fasta(queries).items())[1]
    with tuned("streamed"):
        alone = search(
            program, "--threads", 3, "--memory", "1M", query=write_fasta(tmp_path / "one.fa", {name: letters})
        )
    assert alone == [row for row in expected if row[0] == name] != []


@pytest.mark.parametrize("program", FILES)
def test_aligned_letters_are_the_sequences_and_rescore_to_the_score(search, sample_data, program):
    columns = "6 qseqid sseqid qstart qend sstart send qseq sseq score"
    sides = [read_fasta(sample_data / name) for name in FILES[program]]
    rows = search(program, "--composition", "none", "--mask", "soft", "--evalue", 1e-3, "--outfmt", columns)
    assert len(rows) > 10
    for row in (row for row in rows if not set(row[6] + row[7]) & set("BZ")):  # Biopython has older scores for these
        for side, translated in enumerate([program.endswith("x"), program.startswith("t")]):
            start, end = map(int, row[2 + 2 * side : 4 + 2 * side])
            part = Seq(sides[side][row[side]][min(start, end) - 1 : max(start, end)])
            part = part.reverse_complement() if start > end else part
            assert (part.translate() if translated else part) == row[6 + side].replace("-", "")
        pairs = [-1 if "X" in pair else BLOSUM62[pair] for pair in zip(*row[6:8], strict=True) if "-" not in pair]
        assert sum(pairs) - sum(11 + len(gap) for gap in re.findall("-+", " ".join(row[6:8]))) == int(row[8])


@pytest.mark.parametrize("program", ["blastx", "tblastx"])
def test_a_reversed_query_gives_the_mirrored_hits(search, sample_data, tmp_path, program):
    genes = read_fasta(sample_data / "dna_queries.fa")
    mirrored = write_fasta(tmp_path / "minus.fa", {name: reverse_complement(bases) for name, bases in genes.items()})
    expected = [
        [
            *row[:6],
            *(str(len(genes[row[0]]) + 1 - int(position)) for position in row[6:8]),
            *row[8:13],
            str(-int(row[13])),
            row[14],
        ]
        for row in search(program, "--evalue", 1e-3)
    ]
    assert sorted(search(program, "--evalue", 1e-3, query=mirrored)) == sorted(expected) != []


def test_codons_for_b_z_and_j_are_shown_so(blast):
    shown = "MKKTIGLILILASFGSHARTBZJTKNFPVSTTISKSFFAPEPQIQPSFGKNVGKEGGLLF"
    assert blast("blastx", "amb.fna", "amb.faa", "qseq positive", "-seg", "no")[0] == f"{shown} 59"
    assert blast("tblastn", "amb.faa", "amb.fna", "sseq", "-seg", "no")[0] == shown


def test_a_gap_that_costs_just_over_the_xdrop_is_not_crossed(blast):
    query = "IHDKSNMGFNQRGYGHSDSQPEPYECEKVTATIMEA*LEIIGQBGGRDAPNLGRKGITALFCWNLIQINAMLFT"
    subject = "LHDKSNMGFDQRGYGNSNSQPEPYECARWIASIVAAAFEIISQSNGKDAGDLGKKSHTALFCYNLMQIEAMLWSRLAYECDKIVTTIMEAALEIYMQTMGRDA"
    rows = blast("blastp", query, subject + "PDGSRQGITAIFCWNLIRGF", "qstart sstart score", "-comp_based_stats", 0)
    assert rows[:2] == ["1 1 253", "24 78 153"]


def test_the_limit_only_cuts_the_table(search):
    rows, expected = search("blastp", "--min-identity", 40), []
    assert min(float(row[2]) for row in rows) >= 40
    for query in dict.fromkeys(row[0] for row in rows):
        firsts = {row[1]: row for row in reversed(rows) if row[0] == query}
        expected += sorted(firsts.values(), key=rows.index)[:3]
    assert search("blastp", "--min-identity", 40, "--max-targets", 3, "--max-hsps", 1) == expected


def test_best_per_region_keeps_each_genes_hits(search, sample_data):
    genes = read_fasta(sample_data / "dna_queries.fa")
    best = {row[1] for row in search("blastx", "--evalue", 1e-10, "--max-targets", 1)}
    rows = search("blastx", "--evalue", 1e-10, "--best-per-region", 1, query="seq:" + "".join(genes.values()))
    assert len(rows) == len(best) == 8 and len(best & {row[1] for row in rows}) >= 7


def test_verbose_counts_each_stage(salign, sample_data):
    outcome = salign("search", "-q", sample_data / "protein_queries.fa", "-d", sample_data / "proteins.fa", "--verbose")
    stages = {line.split("  ")[0]: line for line in outcome.stderr.splitlines()}
    assert stages["prepare"].endswith(" 9 queries")
    assert stages["prefilter: exhaustive"].endswith(" 9,000 subjects")
    assert stages["select"].endswith(f" {len(outcome.rows)} rows")
