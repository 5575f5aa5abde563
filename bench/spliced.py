#!/usr/bin/env python3
"""`salign search --spliced` against annotated introns: proteins, transcripts beside minimap2, GFF3 and memory.

Needs `salign`, minimap2, gffread and GenomeTools on PATH. Its first run fetches two Debian packages of examples.
Times are whole-process wall times on two threads, the best of three, with salign's database built beforehand.
"""

import argparse
import re
import subprocess
import sys
import time
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np
from cut_queries import read, write
from resources import with_memory
from spliced_data import write_data
from yardstick import DATA

MARGIN = 2000  # bases around a gene in which its optimal alignment is looked for
PADDING_SEQUENCE = 50_000_000  # bases in each simulated chromosome


def run(command: str, repeats: int = 1) -> tuple[list[list[str]], float]:
    """The fields of its lines, and its least time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        done = subprocess.run(command, shell=True, capture_output=True, text=True)
        times.append(time.perf_counter() - start)
        if done.returncode:
            sys.exit(f"{done.stderr[-1000:]}\nfailed: {command}")
    return [line.split("\t") for line in done.stdout.splitlines() if line[0] not in "#@"], min(times)


def gff_introns(rows: list[list[str]], best_only: bool = False) -> set[str]:
    exons = defaultdict(list)
    for row in rows:
        parent = re.match("Parent=([^;]+)", row[8])
        if parent and (parent[1].endswith(".1") or not best_only):
            exons[parent[1], row[0]].append((int(row[3]), int(row[4])))
    return {f"{name}\t{a[1] + 1}\t{b[0] - 1}" for (_, name), own in exons.items() for a, b in pairwise(sorted(own))}


def sam_introns(rows: list[list[str]]) -> set[str]:
    """Of all but secondary alignments."""
    introns = set()
    for row in (row for row in rows if not int(row[1]) & 0x104):
        position = int(row[3])
        for length, kind in re.findall(r"(\d+)([MDN])", row[5]):
            if kind == "N":
                introns.add(f"{row[2]}\t{position}\t{position + int(length) - 1}")
            position += int(length)
    return introns


def span(row: list[str]) -> list[int]:
    return sorted(map(int, row[2:4]))


def overlap(a: list[str], b: list[str]) -> bool:
    """Of two rows that begin with qseqid, sseqid, sstart and send."""
    return a[:2] == b[:2] and max(span(a)[0], span(b)[0]) <= min(span(a)[1], span(b)[1])


class Bench:
    def __init__(self, folder: Path, repeats: int, gigabases: float) -> None:
        self.folder, self.repeats, self.gigabases = folder, repeats, gigabases

    def search(self, queries: Path, genome: str, flags: str) -> str:
        """The command, with the database built."""
        database = self.folder / f"{genome}.db"
        run(f"salign makedb {self.folder / genome}.fa --no-index -o {database}")
        return f"salign search -q {queries} -d {database} --spliced --threads 2 {flags}"

    def sample(self, name: str, every: int) -> Path:
        write(self.folder / "sample.fa", read(f"{self.folder / name}.fa")[::every])
        return self.folder / "sample.fa"

    def annotated(self, genome: str) -> list[str]:
        """An intron is listed for each transcript that has it."""
        return (self.folder / f"{genome}_introns.tsv").read_text().splitlines()

    def verdict(self, introns: set[str], genome: str) -> str:
        right = len(introns.intersection(self.annotated(genome)))
        return f"{right} annotated introns and {len(introns) - right} others"

    def fungi(self) -> None:
        for name, every in (("ztritici_proteins", 20), ("umaydis_proteins", 10)):
            rows, seconds = run(self.search(self.sample(name, every), "ztritici", "--outfmt gff"), self.repeats)
            found, best = (self.verdict(gff_introns(rows, best_only), "ztritici") for best_only in (False, True))
            print(f"1 in {every} of {name}: {seconds:.2f} s, {found}; in best hits alone {best}")

    def fly(self) -> None:
        rows, seconds = run(self.search(self.folder / "fly_proteins.fa", "fly", "--outfmt gff"), self.repeats)
        found, listed = gff_introns(rows), self.annotated("fly")
        share = sum(intron in found for intron in listed) / len(listed)
        print(f"fly proteins: {seconds:.2f} s, {share:.3f} of {len(listed)} listed introns;", end=" ")
        print(f"of {len(set(listed))} distinct ones, {self.verdict(found, 'fly')}")

    def transcripts(self) -> None:
        for genome in ("ztritici", "fly"):
            queries = self.folder / f"{genome}_transcripts.fa"
            index = self.folder / f"{genome}.mmi"
            run(f"minimap2 -x splice -d {index} {self.folder / genome}.fa")
            for label, command in (
                ("salign", self.search(queries, genome, "--outfmt sam")),
                ("minimap2, indexed beforehand", f"minimap2 -a -x splice -t 2 {index} {queries}"),
            ):
                rows, seconds = run(command, self.repeats)
                print(f"{genome} transcripts, {label}: {seconds:.2f} s, {self.verdict(sam_introns(rows), genome)}")

    def losses(self) -> None:
        """Of seeding, against an ordinary tblastn search; and of the band, against each locus's whole DP matrix."""
        queries = self.sample("umaydis_proteins", 10)
        command = self.search(queries, "ztritici", "--outfmt '6 qseqid sseqid sstart send score evalue'")
        genes, _ = run(command)
        best = {row[0]: row for row in reversed(run(command.replace("--spliced", "--evalue 1e-5"))[0])}
        for limit in (1e-5, 1e-20, 1e-50):
            wanted = [row for row in best.values() if float(row[5]) <= limit]
            found = sum(any(overlap(row, gene) for gene in genes) for row in wanted)
            print(f"of {len(wanted)} best tblastn hits with E <= {limit:g}, {found} lie in a gene")

        genes = list({row[0]: row for row in reversed(genes)}.values())
        proteins, genome = dict(read(str(queries))), dict(read(f"{self.folder}/ztritici.fa"))
        loci = self.folder / "loci.fa"
        write(queries, [(row[0], proteins[row[0]]) for row in genes])
        write(loci, [(row[0], genome[row[1]][max(span(row)[0] - MARGIN, 0) : span(row)[1] + MARGIN]) for row in genes])
        optima, _ = run(f"salign pair {queries} {loci} --paired --mode spliced --outfmt '6 score' --threads 2")
        shares = [int(gene[4]) / int(row[0]) for gene, row in zip(genes, optima, strict=True)]
        print(f"of {len(genes)} best genes, {sum(share >= 0.95 for share in shares)} have 0.95 of the optimal score")

    def gff(self) -> None:
        """The rows that have a frameshift are left out: no reader translates across one."""
        gff, whole, proteins = (self.folder / name for name in ("all.gff", "whole.gff", "translated.fa"))
        queries = self.sample("umaydis_proteins", 10)
        rows, _ = run(self.search(queries, "ztritici", "--outfmt gff") + f" | tee {gff}")
        aligned, _ = run(self.search(queries, "ztritici", "--outfmt '6 sseq'"))
        names = [row[8].split(";")[0].removeprefix("ID=") for row in rows if row[2] == "mRNA"]
        wanted = {name: row[0].replace("-", "") for name, row in zip(names, aligned, strict=True)}
        wanted = {name: letters for name, letters in wanted.items() if not {"/", "\\"} & set(letters)}
        kept = (row for row in rows if row[8].split(";")[0].partition("=")[2] in wanted)
        whole.write_text("##gff-version 3\n" + "".join("\t".join(row) + "\n" for row in kept))
        run(f"gt gff3validator {whole} && gffread -S -g {self.folder}/ztritici.fa -y {proteins} {gff}")
        translated = dict(read(str(proteins)))
        same = sum(translated.get(name) == letters for name, letters in wanted.items())
        print(f"gffread reads {len(translated)} of {len(names)} genes, and GenomeTools accepts the {len(wanted)}")
        print(f"that have no frameshift; gffread translates {same} of those as they are aligned")

    def memory(self) -> None:
        rng = np.random.default_rng(1)
        genome = self.folder / "padded.fa"
        with genome.open("wb") as file:
            left = int(self.gigabases * 1e9) - file.write((self.folder / "ztritici.fa").read_bytes())
            for start in range(0, left, PADDING_SEQUENCE):
                codes = rng.integers(0, 4, min(PADDING_SEQUENCE, left - start), np.uint8)
                file.write(b">padding%d\n%b\n" % (start, np.frombuffer(b"ACGT", np.uint8)[codes].tobytes()))
        queries, gff = self.folder / "sample.fa", self.folder / "all.gff"
        write(queries, read(f"{self.folder}/ztritici_proteins.fa")[::9][:1000])
        cost = with_memory(*self.search(queries, "padded", f"--memory 4G --outfmt gff -o {gff}").split())
        found = self.verdict(gff_introns(run(f"cat {gff}")[0]), "ztritici")
        print(f"1,000 proteins against {self.gigabases:g} Gb with --memory 4G: {cost}; {found}")
        genome.unlink()
        genome.with_suffix(".db").unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["fungi", "fly", "transcripts", "losses", "gff", "memory"])
    parser.add_argument("--data", type=Path, default=DATA / "spliced")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--gigabases", type=float, default=1, help="of the padded genome, for memory")
    args = parser.parse_args()
    if not (args.data / "fly_proteins.fa").exists():
        args.data.mkdir(parents=True, exist_ok=True)
        write_data(args.data)
    bench = Bench(args.data.resolve(), args.repeats, args.gigabases)
    for part in args.parts:
        getattr(bench, part)()


if __name__ == "__main__":
    main()
