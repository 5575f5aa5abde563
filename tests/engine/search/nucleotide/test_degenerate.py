"""--degenerate, against regular expressions made from Biopython's table of ambiguity codes."""

import random
import re

import pytest
from Bio.Data.IUPACData import ambiguous_dna_values
from support.sequences import fasta_text, random_sequence, reverse_complement, write_fasta

PRIMERS = {
    "926R": "CCGYCAATTYMTTTRAGTTT",
    "no_plain_word": "RTGYCAGNMGCCGSGGTWAH",
    "inosine": "GGIGGIGTIGGIAARACIACGCA",
    "plain": "AGAGTTTGATCCTGGCTCAG",
    "long": "ACGTTGCAYGCCGATAGRTAGGATCCNTTGACGAWCGTAGGCTMAGTCCATGKACTTAGCSGAT",
}


def meanings(primer):
    return [ambiguous_dna_values[code] for code in primer.replace("I", "N")]


def sites(primer, genome):
    """First and last position, as sstart and send."""
    pattern = re.compile("(?={})".format("".join(f"[{bases}]" for bases in meanings(primer))))
    plus = [(found.start() + 1, found.start() + len(primer)) for found in pattern.finditer(genome)]
    minus = [len(genome) - found.start() for found in pattern.finditer(reverse_complement(genome))]
    return plus + [(start, start - len(primer) + 1) for start in minus]


@pytest.fixture(scope="module")
def genome(tmp_path_factory):
    rng = random.Random(1)
    copies = ["".join(map(rng.choice, meanings(primer))) for primer in PRIMERS.values() for _ in range(6)]
    stranded = [rng.choice([copy, reverse_complement(copy)]) for copy in copies]
    bases = "".join(copy + random_sequence(rng, 300) for copy in stranded)[:-300]
    return write_fasta(tmp_path_factory.mktemp("degenerate") / "genome.fa", {"g": bases}), bases


@pytest.mark.parametrize("flags", [[], ["--ungapped"], ["--word-size", 13, "--threads", 2]])
def test_every_site_is_found_whole(salign, genome, flags):
    path, bases = genome
    columns = ["--outfmt", "6 qseqid sstart send pident", "--min-query-cover", 100]
    rows = salign("search", "-q", "seq:" + fasta_text(PRIMERS), "-d", path, "--degenerate", *columns, *flags).rows
    expected = [[name, str(a), str(b), "100.000"] for name, primer in PRIMERS.items() for a, b in sites(primer, bases)]
    assert len(expected) == 6 * len(PRIMERS)
    assert sorted(rows) == sorted(expected)


def test_a_base_outside_the_code_is_a_mismatch(salign):
    search = ["search", "-q", "seq:CCGYCAATTYMTTTRAGTTT", "-d", "seq:CCGTCAATTGATTTGAGTTT", "--degenerate"]
    assert salign(*search, "--outfmt", "6 nident mismatch score").rows == [["19", "1", "16"]]
    assert "||||||||| ||||||||||" in salign(*search, "--outfmt", "0").stdout


def test_codes_make_a_match_less_significant(salign, genome):
    queries = {"plain": genome[1][:20], "vague": re.sub("(...).", r"\1N", genome[1][:20])}
    search = ["search", "-q", "seq:" + fasta_text(queries), "-d", genome[0], "--degenerate", "--max-hsps", 1]
    plain, vague = salign(*search, "--outfmt", "6 score evalue").rows
    assert plain[0] == vague[0] == "20"
    assert float(vague[1]) > 100 * float(plain[1])


def test_words_with_too_many_expansions_are_reported(salign, genome):
    found = salign("search", "-q", f"seq:{genome[1][:20]}NNNNNN", "-d", genome[0], "--degenerate")
    assert "some words do not seed" in found.stderr
    assert found.rows[0][2:4] == ["100.000", "26"]


@pytest.mark.parametrize("flags", ["--task megablast", "--task dc-megablast", "--mask hard", "--program tblastx"])
def test_what_cannot_honour_it_is_refused(salign, genome, flags):
    outcome = salign("search", "-q", "seq:" + PRIMERS["long"], "-d", genome[0], "--degenerate", *flags.split())
    assert (outcome.status, "--degenerate" in outcome.stderr) == (2, True)


def test_repeats_finds_every_site_of_a_pattern(salign, genome):
    path, bases = genome
    patterns = PRIMERS | {"HinfI": "GANTC", "BglI": "GCCNNNNNGGC", "one": "NRT"}
    rows = salign("repeats", path, "seq:" + fasta_text(patterns), "--degenerate").rows
    found = [(row[3], *(map(int, row[1:3] if row[6] == "+" else row[2:0:-1]))) for row in rows]
    assert sorted(found) == sorted((name, *site) for name, each in patterns.items() for site in sites(each, bases))
    assert salign("repeats", "seq:MKDLMKNLMKEL", "seq:KBL", "--degenerate", "--letters").stdout.count("L\n") == 2
