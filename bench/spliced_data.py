"""Annotated genomes for spliced.py, from Debian's maffilter-examples and augustus-doc."""

import gzip
import random
import re
import subprocess
import tempfile
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from Bio.Seq import translate
from cut_queries import Record, read, reverse_complement, write

ERROR_RATE = 0.02  # of a transcript's bases: half are substituted, a quarter lost, and a quarter gain a neighbour


class Gene(NamedTuple):
    sequence: str
    strand: str
    exons: list[tuple[int, int]]  # ascending slices

    def bases(self, genome: dict[str, str]) -> str:
        forward = "".join(genome.get(self.sequence, "")[start:end] for start, end in self.exons)
        return forward if self.strand == "+" else reverse_complement(forward)


def text_of(path: Path) -> str:
    return gzip.decompress(path.read_bytes()).decode() if path.suffix == ".gz" else path.read_text()


def genes_in(gff: Path) -> dict[str, Gene]:
    """The coding parts, by the first name in their attributes."""
    genes: dict[str, Gene] = {}
    for fields in (line.split("\t") for line in text_of(gff).splitlines()):
        if fields[2:3] == ["CDS"] and (name := re.search(r'(?:Parent=|name "|transcript_id ")([^;"]+)', fields[8])):
            gene = genes.setdefault(name[1], Gene(fields[0], fields[6], []))
            gene.exons.append((int(fields[3]) - 1, int(fields[4])))
            gene.exons.sort()
    return genes


def introns_of(genes: dict[str, Gene]) -> list[str]:
    """For each gene's each intron, a line of its sequence and its first and last base."""
    return [
        f"{gene.sequence}\t{left[1] + 1}\t{right[0]}" for gene in genes.values() for left, right in pairwise(gene.exons)
    ]


def whole_proteins(genes: dict[str, Gene], genome: dict[str, str]) -> list[Record]:
    """Those that begin with M and have no stop codon inside."""
    coding = {name: gene.bases(genome) for name, gene in genes.items()}
    proteins = ((name, translate(bases)) for name, bases in coding.items() if len(bases) % 3 == 0)
    return [(name, each.rstrip("*")) for name, each in proteins if each.startswith("M") and "*" not in each[:-1]]


def genome_of_species(maf: Path, species: str) -> dict[str, str]:
    """The package has this genome only as rows of a multiple alignment. What they leave out is N."""
    genome: dict[str, bytearray] = defaultdict(bytearray)
    with gzip.open(maf, "rt") as lines:
        for fields in (line.split() for line in lines if line.startswith(f"s {species}.")):
            sequence = genome[fields[1].removeprefix(f"{species}.")]
            sequence += b"N" * (int(fields[5]) - len(sequence))
            bases, start = fields[6].replace("-", "").upper(), int(fields[2])
            if fields[4] == "-":
                bases, start = reverse_complement(bases), len(sequence) - start - len(bases)
            sequence[start : start + len(bases)] = bases.encode()
    return {name: sequence.decode() for name, sequence in genome.items()}


def with_errors(bases: str, rng: random.Random) -> str:
    noisy = list(bases)
    for at in rng.sample(range(len(bases)), round(ERROR_RATE * len(bases))):
        other = rng.choice("ACGT".replace(bases[at], ""))
        noisy[at] = rng.choice([other, other, "", other + bases[at]])
    return "".join(noisy)


def write_annotation(stem: Path, genome: dict[str, str], genes: dict[str, Gene]) -> None:
    """Half of the transcripts are reversed, as in an unstranded library."""
    rng = random.Random(1)
    write(f"{stem}.fa", genome.items())
    Path(f"{stem}_introns.tsv").write_text("".join(f"{intron}\n" for intron in introns_of(genes)))
    reads = [(name, with_errors(gene.bases(genome), rng)) for name, gene in genes.items()]
    reads = [(name, reverse_complement(bases) if rng.random() < 0.5 else bases) for name, bases in reads if bases]
    write(f"{stem}_transcripts.fa", reads)


def write_data(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        fetch = "apt-get download -qq maffilter-examples augustus-doc && for deb in *.deb; do dpkg-deb -x $deb .; done"
        subprocess.run(fetch, shell=True, cwd=scratch, check=True)
        fungi, fly = (Path(scratch, "usr/share/doc", name) for name in ("maffilter/examples", "augustus/tutorial"))

        genome = genome_of_species(fungi / "Ztritici/tba_refIPO323.maf.gz", "Ztritici_IPO323")
        genes = genes_in(fungi / "Ztritici/Mgraminicolav2.FrozenGeneCatalog20080910.gff.gz")
        write_annotation(folder / "ztritici", genome, genes)
        write(folder / "ztritici_proteins.fa", whole_proteins(genes, genome))

        Path(scratch, "umaydis.fa").write_text(text_of(fungi / "Umaydis/Umaydis.fasta.gz"))
        genome = {name.split(":")[1]: bases.upper() for name, bases in read(f"{scratch}/umaydis.fa")}
        write(folder / "umaydis_proteins.fa", whole_proteins(genes_in(fungi / "Umaydis/Umaydis.gff3.gz"), genome))

        genome = {name: bases.upper() for name, bases in read(f"{fly}/data/chr2R.2M-7M.fa")}
        write_annotation(folder / "fly", genome, genes_in(fly / "results/scipio.gff"))
        write(folder / "fly_proteins.fa", read(f"{fly}/data/chr2R.2M-7M.aa"))
