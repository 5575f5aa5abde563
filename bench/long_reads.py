#!/usr/bin/env python3
"""Genes in long noisy reads: salign with --frameshift beside diamond blastx --long-reads, in Swiss-Prot.

A gene is a region of a read that DIAMOND aligns at E ≤ 1e-6. salign finds it if its rows on that strand cover half.
"""

import argparse
import random
from collections import defaultdict
from pathlib import Path

from cut_queries import read, reverse_complement, windows, write
from quality import STRONG, Rows, read_rows
from yardstick import DATA, PROTEIN, Bench, Workload

OURS = PROTEIN + " --sensitivity fast --frameshift 15 --best-per-region 1"
PEER = "diamond blastx -q {query} -d {diamond_db} -p 2 --long-reads --quiet"
READS, LENGTH = 500, 8000
ERRORS = {"substitution": 0.03, "insertion": 0.02, "deletion": 0.03}  # of each base, about as in older nanopore reads

Interval = tuple[int, int]


def with_errors(bases: str, rng: random.Random) -> str:
    kinds = rng.choices([*ERRORS, "none"], [*ERRORS.values(), 1 - sum(ERRORS.values())], k=len(bases))
    noisy = []
    for base, kind in zip(bases, kinds, strict=True):
        if kind in ("insertion", "substitution"):
            noisy.append(rng.choice("ACGT".replace(base, "")))
        if kind in ("insertion", "none"):
            noisy.append(base)
    return "".join(noisy)


def simulate(genome: str, path: Path) -> None:
    rng = random.Random(1)
    reads = [(name, with_errors(bases, rng)) for name, bases in windows(genome, "read", READS, LENGTH, rng)]
    write(path, [(name, reverse_complement(bases) if rng.random() < 0.5 else bases) for name, bases in reads])


def intervals(rows: Rows) -> dict[tuple[str, bool], list[Interval]]:
    """By read and strand, in the order of the rows."""
    found = defaultdict(list)
    for row in rows:
        start, end = int(row[6]), int(row[7])
        found[row[0], start < end].append((min(start, end), max(start, end) + 1))
    return found


def is_half_covered(interval: Interval, others: list[Interval]) -> bool:
    bases = set(range(*interval))
    covered = set().union(*(range(max(start, interval[0]), min(end, interval[1])) for start, end in others))
    return 2 * len(covered) >= len(bases)


def gene_recall(ours: Rows, peer: Rows) -> float:
    own = intervals(ours)
    found = []
    strong = sorted((row for row in peer if float(row[10]) <= STRONG), key=lambda row: -float(row[11]))
    for strand, alignments in intervals(strong).items():
        genes: list[Interval] = []
        for alignment in alignments:
            if not is_half_covered(alignment, genes):
                genes.append(alignment)
        found += [is_half_covered(gene, own[strand]) for gene in genes]
    return sum(found) / len(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reads", nargs="?", type=Path, help="a .fa file; by default reads simulated from Klebsiella")
    parser.add_argument("--data", type=Path, default=DATA)
    args = parser.parse_args()
    reads = (args.reads or args.data / "long_reads.fa").resolve()
    if not args.reads:
        simulate(read(str(args.data / "klebsiella.fa"))[0][1], reads)
    bench = Bench(args.data.resolve(), reads.parent, keep_index=True)
    load = Workload(reads.stem, "sprot", OURS, PEER, gene_recall, 0.98, 1)
    ours_file, peer_file, _ = bench.files(reads.stem)
    ours_seconds, peer_seconds = bench.run(OURS, load, ours_file), bench.run(PEER, load, peer_file)
    ours, peer = read_rows(ours_file), read_rows(peer_file)
    print(f"{peer_seconds / ours_seconds:.2f}x DIAMOND ({ours_seconds:.1f} s against {peer_seconds:.1f} s)")
    print(
        f"salign has {gene_recall(ours, peer):.3f} of its genes, and it has {gene_recall(peer, ours):.3f} of salign's"
    )


if __name__ == "__main__":
    main()
