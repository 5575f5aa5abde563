"""Linked sets, and E-value limits that could lose or change a row. Fixed values are BLAST+ 2.12's."""

import pytest
from support.protein import (
    CASES,
    broken_family,
)
from support.sequences import (
    read_fasta,
)


def test_a_linked_set_passes_a_limit_that_none_of_its_members_does(search_each_way):
    rows = search_each_way(
        CASES / "one_read.fa", CASES / "reca.fa", "qstart qend evalue", "--evalue", 1e-20, "--mask", "hard"
    )
    assert rows == ["1 93 3.08e-24", "78 149 3.08e-24"]
    files = CASES / "shifted_protein.fa", CASES / "shifted_gene.fa"
    rows = search_each_way(*files, "sstart send evalue", "--evalue", 1e-25, "--mask", "hard")
    assert rows == ["61 150 2.37e-39", "134 241 2.37e-39", "243 302 2.37e-39"]


def test_a_set_may_go_on_in_a_lower_frame(blast):
    rows = blast("blastx", "est.fa", "pdi.fa", "qseqid qframe qstart evalue", "-evalue", 1e-3)
    assert rows[:3] == ["shift0 2 164 4.48e-34", "shift0 1 457 4.48e-34", "shift0 2 206 2.00e-15"]
    assert rows[6:] == ["shift2 1 166 4.50e-34", "shift2 3 459 4.50e-34", "shift2 1 208 2.05e-15"]


@pytest.mark.parametrize(("query", "subject", "limit"), [("thrL.fna", "thrL.faa", 1e-8), ("anp.faa", "anp.fna", 1e-30)])
def test_a_masked_gene_finds_its_protein_at_a_strict_limit(search_each_way, query, subject, limit):
    assert "100.000" in search_each_way(CASES / query, CASES / subject, "pident", "--evalue", limit)


def test_a_strict_limit_does_not_bring_the_plain_score_of_a_biased_protein(search_each_way, blast):
    collagen = "GPP" * 40
    assert blast("blastp", collagen, collagen, "bitscore evalue", "-evalue", 1e-3)[0] == "97.4 1.83e-32"
    assert blast("blastp", collagen, collagen, "bitscore", "-evalue", 1e-35) == []
    assert search_each_way(f"seq:{collagen}", f"seq:{collagen}", "bitscore", "--evalue", 1e-35) == []


@pytest.mark.parametrize("program", ["blastp", "blastx", "tblastn"])
def test_a_stricter_limit_only_cuts(search_each_way, tmp_path, program):
    files, columns = broken_family(tmp_path, program), "evalue qseqid sseqid qstart qend sstart send score"
    loose = search_each_way(*files, columns, "--evalue", 1e-3)
    for limit in (1e-12, 1e-35):
        passing = [row for row in loose if float(row.split()[0]) <= limit]
        assert search_each_way(*files, columns, "--evalue", limit) == passing != loose


def test_a_peptides_exact_match_is_reported_whatever_its_evalue_unless_one_is_given(search, sample_data):
    name, protein = next(iter(read_fasta(sample_data / "proteins.fa").items()))
    flags = ("--database-size", 10**15)
    rows = search("blastp", *flags, query=f"seq:{protein[30:38]}")
    assert [name, "100.000", "8", "31", "38"] in [[*row[1:4], *row[8:10]] for row in rows]
    assert min(float(row[10]) for row in rows) > 10
    assert search("blastp", *flags, "--evalue", 10, query=f"seq:{protein[30:38]}") == []


def test_an_exact_search_doubles_blasts_evalue_and_gives_each_subject_an_equal_share(search, sample_data):
    lengths = {name: len(letters) for name, letters in read_fasta(sample_data / "proteins.fa").items()}
    mean_length = sum(lengths.values()) / len(lengths)
    blasts = {
        tuple(row[:10]): float(row[10]) for row in search("blastp", "--algorithm", "blast", "--composition", "none")
    }
    queries = read_fasta(sample_data / "protein_queries.fa")
    compared = 0
    for row in search("blastp", "--sensitivity", "exact"):
        if len(queries[row[0]]) >= 30 and 1e-170 < blasts.get(tuple(row[:10]), 0) < 1e-4:
            assert float(row[10]) == pytest.approx(
                blasts[tuple(row[:10])] * 2 * lengths[row[1]] / mean_length, rel=0.02, abs=0
            )
            compared += 1
    assert compared > 10
