"""Small runs of every kind on generated sequences. Between them they call the kernels that real runs need."""

import os
import random

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
CODONS = "GCT TGT GAT GAA TTT GGT CAT ATT AAA CTG ATG AAT CCG CAG CGT AGC ACC GTG TGG TAT"  # one for each of those
FAMILIES, MEMBERS, GENE_RESIDUES = 4, 40, 160
DECOYS, DECOY_RESIDUES = 45_000, 450  # enough for the prefilters of a large database, and for streaming it
AMPLICONS = 300  # near copies of one gene: enough for top-k pruning

_PROTEIN = "search -q proteins.fa -d families.db"
_TRANSLATED_QUERY = "search -q genes.fa -d families.db"
_TRANSLATED_SUBJECT = "search -q proteins.fa -d genome.fa"
_NUCLEOTIDE = "search -q genes.fa -d genome.db"
_PAIR = "pair protein.fa relative.fa"
_ALL_COLUMNS = "'6 std qtitle stitle qseq sseq score ppos frames sstrand btop cigar qcovs qcovhsp'"
_PROTEIN_DATABASE = "makedb families.fa -o families.db"
_DNA_DATABASE = "makedb genome.fa -o genome.db"

# Command lines by kind. A threshold makes a small protein database take the path of a large one.
TRIAL_RUNS = {
    "protein": [
        _PROTEIN_DATABASE,
        _PROTEIN,
        f"{_PROTEIN} --threshold 17",
        f"{_PROTEIN} --sensitivity fast",
        f"{_PROTEIN} --sensitivity high",
        f"{_PROTEIN} --sensitivity exact",
        f"{_PROTEIN} --algorithm blast --mask hard --mask-lower-case",
        f"{_PROTEIN} --ungapped",
        f"{_PROTEIN} --matrix BLOSUM45",
        "search -q proteins.fa -d large.fa",
        "search -q proteins.fa -d large.fa --sensitivity high",
        f"{_PROTEIN} --iterations 2 --threshold 17 --outfmt a3m",
        f"{_PROTEIN} --iterations 2 --sensitivity high",
        "rbh proteins.fa families.fa",
    ],
    "translated": [
        _PROTEIN_DATABASE,
        _TRANSLATED_QUERY,
        f"{_TRANSLATED_QUERY} --threshold 17",
        f"{_TRANSLATED_QUERY} --sensitivity fast",
        "search -q genes.fa -d large.fa",
        f"{_TRANSLATED_QUERY} --frameshift 15",
        _TRANSLATED_SUBJECT,
        f"{_TRANSLATED_SUBJECT} --threshold 17",
        f"{_TRANSLATED_SUBJECT} --sensitivity fast",
        f"{_TRANSLATED_SUBJECT} --frameshift 15",
        "search -q genes.fa -d genome.fa --program tblastx",
    ],
    "nucleotide": [
        _DNA_DATABASE,
        _NUCLEOTIDE,
        f"{_NUCLEOTIDE} --task blastn",
        f"{_NUCLEOTIDE} --task dc-megablast",
        f"{_NUCLEOTIDE} --task blastn-short --mask-lower-case",
        f"{_NUCLEOTIDE} --ungapped",
        f"{_NUCLEOTIDE} --degenerate",
        "search -q genes.fa -d genome.fa",
        "search -q genes.fa -d amplicons.fa --max-targets 5",
    ],
    "profile": [
        _PROTEIN_DATABASE,
        f"{_PROTEIN} --iterations 2",
        f"{_PROTEIN} --iterations 2 --threshold 17",
        "search -q proteins.fa -d large.fa --iterations 2",
        "search -q proteins.fa -d large.fa --iterations 2 --sensitivity high",
        "psiblast -query proteins.fa -subject families.fa -num_iterations 2",
    ],
    "spliced": [
        f"{_TRANSLATED_SUBJECT} --spliced --outfmt gff",
        "search -q genes.fa -d genome.fa --spliced --outfmt bed",
    ],
    "fasta": [
        "search -q proteins.fa -d families.fa --algorithm fasta",
        "search -q genes.fa -d families.fa --algorithm fasta --frameshift 15",
        "search -q genes.fa -d genome.fa --algorithm fasta",
        f"{_TRANSLATED_SUBJECT} --algorithm fasta",
    ],
    "blast": [
        "makeblastdb -in families.fa -dbtype prot -out families -parse_seqids -logfile /dev/null",
        "makeblastdb -in genome.fa -dbtype nucl -out genome -logfile /dev/null",
        "blastp -query proteins.fa -db families",
        "blastp -query proteins.fa -db families -use_sw_tback -parse_deflines -outfmt '6 std staxids'",
        "blastn -query genes.fa -db genome -query_loc 10-400 -outfmt 6",
        "blastn -query genes.fa -subject genome.fa -lcase_masking -outfmt 5",
        "blastx -query genes.fa -db families -outfmt 7",
        "tblastn -query proteins.fa -db genome -outfmt 6",
        "blastdbcmd -db genome -entry all",
        "blastn -query genes.fa -db genome -outfmt '6 sallacc staxids qcovus'",
    ],
    "formats": [
        f"search -q genes.fa -d genome.fa --outfmt {outfmt}"
        for outfmt in ("pairwise", "xml", "json", "csv", "jsonl", "sam", "paf", "html", _ALL_COLUMNS)
    ],
    "pair": [
        _PAIR,
        *(f"{_PAIR} --mode {mode}" for mode in ("global", "overlap", "fit", "repeat")),
        *(f"{_PAIR} {flag}" for flag in ("--band 20", "--suboptimal 2", "--count", "--log-gaps", "--shuffles 20")),
        "pair proteins.fa families.fa --outfmt 6",
        "pair genes.fa genome.fa --outfmt 6",
        "pair gene.fa genome.fa --mode spliced",
    ],
    "genome": [
        "genome genome.fa strain.fa",
        "genome genome.fa strain.fa --preset distant --outfmt paf",
        "genome genome.fa strain.fa --anchors mums --outfmt paf",
        "repeats genome.fa",
        "repeats genome.fa --kind tandem",
        "repeats genome.fa strain.fa --kind mum",
        "dotplot protein.fa relative.fa --outfmt text",
        "dotplot genome.fa strain.fa --word-size 12 --outfmt text",
    ],
    "mask": ["mask proteins.fa", "mask genes.fa"],
}


def with_output(words: list[str], name: str) -> list[str]:
    """The command line, writing to this file unless it builds a database."""
    if words[0] in ("makedb", "makeblastdb"):
        return words
    return [*words, "-out" if "blast" in words[0] else "-o", name]


def write_inputs(folder: str) -> None:
    """The same on every machine."""
    generator = random.Random(0)

    def mutated(sequence: str, share: float, letters: str) -> str:
        """With substitutions, and a tenth as many deletions."""
        kept = [letter for letter in sequence if generator.random() >= share / 10]
        return "".join(generator.choice(letters) if generator.random() < share else letter for letter in kept)

    def gene_of(protein: str) -> str:
        return protein.translate(dict(zip(map(ord, AMINO_ACIDS), CODONS.split(), strict=True)))

    def spacer() -> str:
        return "".join(generator.choices("ACGT", k=2000))

    def decoy() -> str:
        return generator.randbytes(DECOY_RESIDUES).translate((13 * AMINO_ACIDS.encode())[:256]).decode()

    ancestors = ["".join(generator.choices(AMINO_ACIDS, k=GENE_RESIDUES)) for _ in range(FAMILIES)]
    ancestors[-1] += "Q" * 25  # low complexity
    families = [mutated(each, 0.75 * number / MEMBERS, AMINO_ACIDS) for each in ancestors for number in range(MEMBERS)]
    genes = [gene_of(protein) for protein in ancestors]
    parts = [spacer() + mutated(gene, share, "ACGT") for gene in genes for share in (0, 0.05, 0.2)]
    inputs = {
        "protein": ancestors[:1],
        "relative": [families[MEMBERS // 2]],
        "proteins": [*ancestors, ancestors[0], ancestors[1][:20], ancestors[2][:40].lower() + ancestors[2][40:]],
        "families": [*families, families[0]],
        "large": [*families, *(decoy() for _ in range(DECOYS))],
        "gene": genes[:1],
        "genes": [*genes, genes[0], genes[1][:20], genes[2][:40].lower() + "RN" + genes[2][40:]],
        "amplicons": [mutated(genes[0], 0.03, "ACGT") for _ in range(AMPLICONS)],
        "genome": ["".join(parts), spacer().lower() + "N" * 10 + genes[0]],
        "strain": [mutated("".join(parts[6:] + parts[:6]), 0.02, "ACGT")],
    }
    for name, sequences in inputs.items():
        with open(os.path.join(folder, f"{name}.fa"), "w") as file:
            file.writelines(f">{name}{number} generated\n{letters}\n" for number, letters in enumerate(sequences))
