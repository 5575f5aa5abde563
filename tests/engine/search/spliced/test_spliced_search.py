"""Spliced search of a simulated genome whose genes are known, in every format."""

import random
import re
from itertools import pairwise
from unittest import mock

import pytest
from Bio.Seq import translate
from support.genes import with_introns
from support.sequences import (
    BASES,
    RESIDUES,
    back_translate,
    mutate,
    random_sequence,
    reverse_complement,
    write_fasta,
)

from salign.engine import UsageError, align_pairs, search_database

# The last exon is too short for an anchor, and the third intron crosses a chunk of the scan.
CUTS, INTRON_LENGTHS = (150, 331, 512, 720), (60, 75, 9000, 80)


class Genome:
    """Gene "plus" is on chr1, with a processed copy on chr3. Gene "minus" is on chr2, and its paralogue on chr1."""

    def __init__(self, folder):
        rng = random.Random(1)
        self.proteins = {name: "M" + random_sequence(rng, 249, RESIDUES) for name in ("plus", "minus", "absent")}
        self.coding = {name: back_translate(rng, protein) for name, protein in self.proteins.items()}
        plus, introns = with_introns(rng, self.coding["plus"], CUTS, INTRON_LENGTHS)
        minus, _ = with_introns(rng, self.coding["minus"], CUTS, INTRON_LENGTHS)
        paralogue = back_translate(rng, mutate(rng, self.proteins["minus"], 0.15, 0, RESIDUES))
        self.sequences = {
            "chr1": random_sequence(rng, 20_000) + plus + random_sequence(rng, 500) + paralogue,
            "chr2": random_sequence(rng, 300) + reverse_complement(minus),
            "chr3": self.coding["plus"] + random_sequence(rng, 300),
        }
        end = len(self.sequences["chr2"])
        self.introns = {
            "plus": tuple((20_000 + a, 20_000 + b) for a, b in introns),
            "minus": tuple((end - b, end - a) for a, b in reversed(introns)),
        }
        self.transcripts = {"plus": self.coding["plus"], "minus": reverse_complement(self.coding["minus"])}
        self.file = write_fasta(folder / "genome.fa", self.sequences)
        self.protein_file = write_fasta(folder / "proteins.fa", self.proteins)
        self.transcript_file = write_fasta(folder / "transcripts.fa", self.transcripts)

    def hits(self, queries, **options):
        results = search_database(queries, self.file, spliced=True, threads=1, **options)
        return {result.query_id: result.alignments for result in results}


@pytest.fixture(scope="module")
def genome(tmp_path_factory):
    return Genome(tmp_path_factory.mktemp("spliced"))


@pytest.fixture(scope="module")
def search(salign, genome):
    def run(outfmt, *flags, queries=genome.protein_file, database=genome.file):
        return salign("search", "-q", queries, "-d", database, "--spliced", "--outfmt", outfmt, *flags)

    return run


def test_a_gene_is_one_hit_and_ranks_above_its_copies(genome):
    hits = genome.hits(genome.proteins)
    assert {name: [(hit.subject_id, hit.introns) for hit in own] for name, own in hits.items()} == {
        "plus": [("chr1", genome.introns["plus"]), ("chr3", ())],
        "minus": [("chr2", genome.introns["minus"]), ("chr1", ())],
        "absent": [],
    }
    assert [hits[name][0].subject_aligned for name in genome.introns] == list(genome.proteins.values())[:2]
    assert hits["plus"][0].score < hits["plus"][1].score


def test_search_and_pair_agree_on_a_distant_protein(genome):
    protein = {"p": mutate(random.Random(2), genome.proteins["minus"][:230], 0.3, 0.02, RESIDUES) + "WCW"}
    found = genome.hits(protein)["p"][0]
    (optimal,) = align_pairs(protein, {"chr2": genome.sequences["chr2"]}, mode="spliced")
    assert found.introns == optimal.introns == genome.introns["minus"][1:]
    assert optimal.score - 9 <= found.score <= optimal.score  # a search gives up that much to reach an end
    assert found.subject_frame < 0 and optimal.subject_frame < 0


def test_transcripts_with_errors_in_either_orientation(genome):
    rng = random.Random(3)
    noisy = {name: mutate(rng, bases, 0.01, 0.005, longest_indel=1) for name, bases in genome.transcripts.items()}
    best = [own[0] for own in genome.hits(noisy).values()]
    assert [(hit.introns, hit.query_frame, hit.subject_frame) for hit in best] == [
        (genome.introns["plus"], 1, 1),
        (genome.introns["minus"], -1, -1),
    ]
    assert [own[0].query_frame for own in genome.hits(noisy, strand="plus").values()] == [1, 1]
    (exact,) = align_pairs(genome.coding["minus"], genome.sequences["chr2"], mode="spliced")
    assert exact.introns == genome.introns["minus"] and exact.subject_aligned == genome.coding["minus"]


def test_no_intron_exceeds_the_limit(genome):
    chromosome = {"chr2": genome.sequences["chr2"]}
    (result,) = search_database(genome.proteins["minus"], chromosome, spliced=True, max_intron=8999)
    assert [hit.introns for hit in result.alignments] == [genome.introns["minus"][2:], genome.introns["minus"][:1]]
    assert genome.hits(genome.proteins, max_intron=9000)["minus"][0].introns == genome.introns["minus"]


def test_gff_translates_to_the_proteins_from_any_exon(search, genome):
    rows = search("gff", "--max-targets", 1).rows
    assert [row[2] for row in rows] == ["mRNA", *["CDS"] * 5] * 2
    for mrna, *exons in (rows[:6], rows[6:]):
        identifier, name = re.match("ID=(.*?);Name=(.*?);", mrna[8]).groups()
        parts = [genome.sequences[row[0]][int(row[3]) - 1 : int(row[4])] for row in exons]
        if mrna[6] == "-":
            exons, parts = exons[::-1], list(map(reverse_complement, parts[::-1]))
        for number, exon in enumerate(exons):
            first = int(re.fullmatch(f"Parent={identifier};Target={name} (\\d+) \\d+", exon[8])[1]) - (exon[7] == "0")
            assert translate("".join(parts[number:])[int(exon[7]) :]) == genome.proteins[name][first:]


@pytest.mark.parametrize("kind", ["protein_file", "transcript_file"])
def test_bed_sam_and_paf_have_the_introns(search, genome, kind):
    def rows(outfmt):
        return [row for row in search(outfmt, "--max-targets", 1, queries=getattr(genome, kind)).rows if row[2:]]

    def introns_in(position, cigar):
        for length, operation in re.findall(r"(\d+)([MDN])", cigar):
            position += int(length)
            if operation == "N":
                yield position - int(length), position

    def between_blocks(row):
        blocks = zip(map(int, row[11].split(",")), map(int, row[10].split(",")), strict=True)
        return tuple((int(row[1]) + start + size, int(row[1]) + end) for (start, size), (end, _) in pairwise(blocks))

    wanted = list(genome.introns.values())
    assert [between_blocks(row) for row in rows("bed")] == wanted
    assert [row[5] for row in rows("bed")] == ["+", "-"]
    assert [tuple(introns_in(int(row[7]), row[-1])) for row in rows("paf")] == wanted
    mapped = [row for row in rows("sam") if row[0][0] != "@" and row[1] != "4"]
    assert [tuple(introns_in(int(row[3]) - 1, row[5])) for row in mapped] == wanted
    assert [row[-1] for row in mapped] == ["XS:A:+", "XS:A:-"]


def test_the_pairwise_view_shows_each_exon(search, genome):
    view = search("pairwise", "--max-targets", 1).stdout.split("Query= minus")[0]
    exons = [re.findall(r"Sbjct +(\d+) +\S+ +(\d+)", part) for part in view.split("Intron of ")]
    assert tuple((int(a[-1][1]), int(b[0][0]) - 1) for a, b in pairwise(exons)) == genome.introns["plus"]
    assert tuple(map(int, re.findall(r"Intron of (\d+) bases", view))) == INTRON_LENGTHS


def test_a_pair_with_frameshifts_and_another_code(salign, genome):
    protein = genome.proteins["plus"][:60] + "WWW" + genome.proteins["plus"][60:100]
    coding = back_translate(random.Random(4), protein).replace("TGGTGGTGG", "TGATGATGA")
    gene, _ = with_introns(random.Random(4), coding[:45] + coding[46:255] + "C" + coding[255:], [120], [50])

    def pair(*flags):
        return salign("pair", f"seq:{protein}", f"seq:{gene}", "--mode", "spliced", "--outfmt", *flags).rows[0]

    assert "***" in pair("6 sseq")[0] and "WWW" in pair("6 sseq", "--subject-code", 4)[0]
    paf = pair("paf", "--subject-code", 4)
    assert re.fullmatch(r"cg:Z:\d+M1I\d+M50N\d+M1D\d+M", paf[-1]) and int(paf[10]) == 3 * len(protein) + 1
    assert pair("gff", "--subject-code", 4)[8].endswith(";frameshifts=2")
    assert "/" not in pair("6 sseq", "--frameshift", 1000)[0]


def test_ordinary_hits_are_matches_with_escaped_names(salign, genome):
    arguments = [
        "pair",
        f"seq:>a;b=c\n{reverse_complement(genome.coding['plus'][:60])}",
        genome.file,
        "--strand",
        "minus",
    ]
    gff, bed = (salign(*arguments, "--outfmt", outfmt).rows[2] for outfmt in ("gff", "bed"))
    assert gff[:8] == ["chr3", "salign", "match", "1", "60", "120", "-", "."]
    assert gff[8].startswith("ID=hit1.3;Name=a%3Bb%3Dc;Target=a%3Bb%3Dc 1 60;identity=100.00;evalue=")
    assert bed == ["chr3", "0", "60", "a;b=c", "1000", "-", "0", "60", "0", "1", "60", "0"]


@pytest.mark.parametrize("kind", ["protein_file", "transcript_file"])
def test_the_division_of_work_changes_nothing(search, salign, genome, tmp_path, kind):
    queries = getattr(genome, kind)
    usual = search("gff", "--threads", 1, queries=queries)
    assert salign("makedb", genome.file, "-o", tmp_path / "db", "--volume-size", "6K").status == 0
    with mock.patch("salign.engine.search.spliced.program.LETTER_BYTES", 1 << 12):  # a block for each query
        assert search("gff", "--threads", 3, "--memory", "1M", queries=queries, database=tmp_path / "db") == usual
    with mock.patch("salign.engine.search.spliced.program.ANCHOR_COPIES", 1 << 40):
        assert search("gff", "--threads", 2, queries=queries) == usual


def test_limits_only_cut(search):
    rows = search("6").rows
    assert search("6", "--max-targets", 1).rows == search("6", "--best-per-region", 1).rows == rows[::2]
    assert search("6", "--evalue", "1e-150").rows == [row for row in rows if float(row[10]) <= 1e-150] != rows


@pytest.mark.parametrize(("letters", "shortest"), [(RESIDUES, 8), (BASES, 14)])
def test_awkward_sequences_find_themselves(genome, letters, shortest):
    rng = random.Random(5)
    queries = {
        "shortest": random_sequence(rng, shortest, letters),
        "one_letter": letters[1] * 70,
        "tandem": random_sequence(rng, 17, letters) * 12,
        "low_ends": letters[2] * 40 + random_sequence(rng, 60, letters) + letters[3] * 40,
    }
    genes = {name: back_translate(rng, own) if letters == RESIDUES else own for name, own in queries.items()}
    program = "tblastn" if letters == RESIDUES else "blastn"
    for result in search_database(queries, genome.sequences | genes, spliced=True, program=program, threads=1):
        assert (result.query_id, result.query_length) in {(hit.subject_id, hit.identities) for hit in result.alignments}


def test_shared_composition_is_no_evidence():
    rng = random.Random(6)
    core = random_sequence(rng, 20, RESIDUES)
    a, b = ("".join(rng.choices(RESIDUES + "SSSSSTTTTT" * 2, k=300)) + core for _ in range(2))
    options = {"spliced": True, "evalue": 1, "mask": "none"}
    plain, rescaled = (
        next(search_database(a, {"b": back_translate(random.Random(6), b)}, composition=mode, **options)).alignments[0]
        for mode in ("none", None)
    )
    assert plain.score == rescaled.score and rescaled.bit_score < 0.8 * plain.bit_score


def test_refusals_and_warnings(search, genome):
    for outfmt, flags, message in (
        ("xml", [], "cannot show introns"),
        ("6", ["--word-size", 4], "--word-size does not apply to --spliced"),
        ("6", ["--mask", "hard"], "--mask does not apply to --spliced"),
        ("6", ["--program", "tblastx"], "--spliced does not apply to tblastx"),
    ):
        outcome = search(outfmt, *flags)
        assert outcome.status == 2 and message in outcome.stderr
    assert "is too short for --spliced" in search("6", queries="seq:MEFILPQ").stderr
    assert "takes queries of up to" in search("6", queries="seq:" + "ACGT" * 70_000).stderr
    with pytest.raises(UsageError, match="max_intron does not apply"):
        search_database(genome.proteins, genome.file, max_intron=100)
