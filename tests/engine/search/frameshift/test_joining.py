import random
import re

import pytest
from Bio import SeqIO
from Bio.Seq import reverse_complement, translate
from support.frameshifts import rescore
from support.sequences import write_fasta

from salign.db.database import database_from_records, open_database
from salign.db.sequence_batch import batch_of
from salign.engine.common.columns import aligned_text
from salign.engine.options import SearchOptions
from salign.engine.search.search import Search


def read(path):
    return {record.id: str(record.seq).upper() for record in SeqIO.parse(path, "fasta")}


@pytest.fixture(scope="module")
def files(sample_data, tmp_path_factory):
    """Real genes, as they are and with a base inserted or deleted every 150, and proteins that they match."""
    folder, rng = tmp_path_factory.mktemp("frameshift"), random.Random(7)
    genes, broken = dict(list(read(sample_data / "dna_queries.fa").items())[:8]), {}
    for name, gene in genes.items():
        for at in range(len(gene) - 100, 90, -150):
            gene = gene[:at] + rng.choice([rng.choice("ACGT") + gene[at:], gene[at + 1 :]])
        broken[name] = gene
    sets = {
        "genes": genes,
        "broken": broken,
        "mirrored": {name: reverse_complement(gene) for name, gene in broken.items()},
        "products": {name: translate(gene[: len(gene) // 3 * 3]).rstrip("*") for name, gene in genes.items()},
    }
    paths = {name: write_fasta(folder / f"{name}.fa", sequences) for name, sequences in sets.items()}
    return paths | {"proteins": sample_data / "proteins.fa", "homologues": sample_data / "protein_queries.fa"}


@pytest.fixture(params=["blastx", "tblastn"])
def search(request, salign, files):
    """Rows of the DNA's id, start, end, frame and letters, the protein's id, start, end and letters, and scores."""
    d, p = "qs" if request.param == "blastx" else "sq"
    columns = f"6 {d}seqid {d}start {d}end {d}frame {d}seq {p}seqid {p}start {p}end {p}seq score evalue"

    def run(dna, proteins, *options, outfmt=columns):
        dna, proteins = files.get(dna, dna), files.get(proteins, proteins)
        outcome = salign(
            "search", "-q", *([dna, "-d", proteins][:: 1 if d == "q" else -1]), "--outfmt", outfmt, *options
        )
        return outcome.rows if outfmt.startswith("6") else outcome

    run.dna_label, run.code_flag = ("Query", "--query-code") if d == "q" else ("Sbjct", "--subject-code")
    return run


def bases_between(dna, first, last):
    first, last = int(first), int(last)
    return dna[first - 1 : last] if first < last else reverse_complement(dna[last - 1 : first])


def test_a_damaged_gene_aligns_to_its_protein_as_one_alignment(search, files):
    genes, products = read(files["genes"]), read(files["products"])
    pieces = [row for row in search("broken", "products", "--evalue", 1e-5) if row[0] == row[5]]
    whole = [row for row in search("broken", "products", "--evalue", 1e-5, "--frameshift", 15) if row[0] == row[5]]
    assert len(pieces) > 2 * len(genes)
    assert sorted(row[0] for row in whole) == sorted(genes)
    for name, _, _, _, translated, _, start, end, *_ in whole:
        assert (int(start), int(end)) == (1, len(products[name]))
        assert len(re.findall(r"[/\\]", translated)) == len(range(len(genes[name]) - 100, 90, -150))


@pytest.mark.parametrize(("dna", "code"), [("broken", 1), ("mirrored", 4)])
def test_rows_rescore_and_translate(search, files, dna, code):
    genes, proteins = read(files[dna]), read(files["homologues"])
    rows = search(
        dna, "homologues", "--frameshift", 13, "--composition", "none", "--mask", "none", search.code_flag, code
    )
    assert sum("/" in row[4] for row in rows) >= 5
    for name, first, last, frame, translated, protein, start, end, residues, score, _ in rows:
        assert residues.replace("-", "") == proteins[protein][int(start) - 1 : int(end)]
        assert rescore(translated, residues, bases_between(genes[name], first, last), cost=13, code=code) == int(score)
        forward = int(first) < int(last)
        assert int(frame) == ((int(first) - 1) % 3 + 1 if forward else -((len(genes[name]) - int(first)) % 3 + 1))


def test_the_other_strand_gives_mirrored_hits(search, files):
    lengths = {name: len(gene) for name, gene in read(files["broken"]).items()}
    forward, backward = (
        search(dna, "homologues", "--frameshift", 15, "--evalue", 1e-3) for dna in ("broken", "mirrored")
    )
    for row in backward:
        row[1:4] = *(str(lengths[row[0]] + 1 - int(place)) for place in row[1:3]), str(-int(row[3]))
    assert forward == backward != []


def test_a_pair_with_no_shift_keeps_its_ordinary_rows(search):
    ordinary, rows = search("genes", "homologues"), search("genes", "homologues", "--frameshift", 15)
    shifted = {(row[0], row[5]) for row in rows if re.search(r"[/\\]", row[4])}
    unchanged = [row for row in rows if (row[0], row[5]) not in shifted]
    assert unchanged == [row for row in ordinary if (row[0], row[5]) not in shifted]
    assert sum(float(row[-1]) < 1e-20 for row in unchanged) >= 5


def test_shifts_cost_about_what_they_should_under_composition(search):
    intact = {row[0]: int(row[-2]) for row in search("genes", "products", "--max-hsps", 1) if row[0] == row[5]}
    for row in search("broken", "products", "--frameshift", 15, "--max-hsps", 1):
        if row[0] == row[5]:
            assert int(row[-2]) + 15 * len(re.findall(r"[/\\]", row[4])) == pytest.approx(intact[row[0]], rel=0.02)


def test_threads_and_limits_do_not_change_the_rows(search):
    rows = search("broken", "homologues", "--frameshift", 15, "--threads", 1)
    assert search("broken", "homologues", "--frameshift", 15, "--threads", 3) == rows
    strong = [row for row in rows if float(row[-1]) <= 1e-30]
    assert search("broken", "homologues", "--frameshift", 15, "--evalue", 1e-30) == strong != rows


@pytest.mark.parametrize("names", [("broken", "products"), ("products", "broken")])
def test_volumes_do_not_change_the_rows(files, names):
    queries, subjects = (list(open_database([files[name]]).records()) for name in names)

    def described(found):
        text, ids = aligned_text(found), found.queries.ids.strings()
        return [(ids[row["query"]], text.lines(k), row["subject"], row["evalue"]) for k, row in enumerate(found.rows)]

    def results(volume_letters):
        database = database_from_records(subjects, "", volume_letters)
        with Search(database, queries[0].alphabet, SearchOptions(frameshift=15)) as engine:
            rows = [row for block in engine.run([batch_of(queries)], described) for row in block]
        return len(database.volumes), rows

    (one, whole), (several, split) = results(1 << 20), results(3000)
    assert one == 1 < several
    assert whole == split != []


def test_a_short_exact_match_is_still_reported(salign, sample_data, tmp_path):
    genome = sample_data / "genome.fa"
    peptide = write_fasta(tmp_path / "peptide.fa", {"peptide": translate(next(iter(read(genome).values()))[600:624])})
    ordinary = salign("search", "-q", peptide, "-d", genome, "--database-size", 10**13).rows
    assert salign("search", "-q", peptide, "-d", genome, "--database-size", 10**13, "--frameshift", 15).rows == ordinary
    assert float(ordinary[0][10]) > 10


def test_a_cheap_shift_is_warned_of_once(search):
    assert search("broken", "products", "--frameshift", 5, outfmt="csv").stderr.count("--frameshift") == 1
    assert search("broken", "products", "--frameshift", 15, outfmt="html").stderr == ""


def test_two_copies_of_a_damaged_gene_stay_apart(search, files, tmp_path):
    name, gene = next(iter(read(files["broken"]).items()))
    contig = write_fasta(tmp_path / "contig.fa", {"contig": gene + "ACGTT" * 20 + gene + reverse_complement(gene)})
    rows = [row for row in search(contig, "products", "--frameshift", 15, "--evalue", 1e-20) if row[5] == name]
    assert len(rows) == 3
    assert len({row[4] for row in rows}) == 1


@pytest.mark.parametrize("dna", ["broken", "mirrored"])
def test_each_line_of_the_pairwise_view_has_its_own_bases(search, files, tmp_path, dna):
    for name, gene in list(read(files[dna]).items())[:4]:
        alone = write_fasta(tmp_path / "gene.fa", {name: gene})
        view = search(alone, "products", "--frameshift", 15, "--evalue", 1e-20, outfmt="pairwise").stdout
        lines = re.findall(rf"^{search.dna_label}  (\d+) +(\S+)  (\d+)$", view, re.MULTILINE)
        assert re.search(r"[/\\]", "".join(line[1] for line in lines))
        mark = ""
        for first, letters, last in lines:
            letters, mark = re.fullmatch(r"(.*?)([/\\]?)", mark + letters).groups()
            facing = re.sub(r"[/\\]", "-", letters.replace("-", "A"))
            rescore(letters, facing, bases_between(gene, first, last))


def test_btop_and_cigar_spell_the_marks(search):
    rows = search("broken", "products", "--frameshift", 15, "--evalue", 1e-50, outfmt="6 qseq sseq btop cigar mismatch")
    assert rows
    for query, subject, btop, cigar, mismatches in rows:
        marks = re.findall(r"[/\\]", query + subject)
        assert marks == re.findall(r"[/\\]", btop) == re.findall(r"(?<=\D1)[/\\]", cigar) != []
        assert sum(map(int, re.findall(r"\d+", cigar))) == len(query)
        assert int(mismatches) == sum(a != b and "-" not in a + b for a, b in zip(query, subject, strict=True))


@pytest.mark.parametrize("outfmt", ["xml", "sam", "paf"])
def test_formats_that_cannot_hold_a_shift_are_refused(search, outfmt):
    outcome = search("broken", "products", "--frameshift", 15, outfmt=outfmt)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert outfmt in outcome.stderr
    assert "--frameshift" in outcome.stderr
