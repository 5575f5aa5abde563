#!/usr/bin/env python3
"""Search large BLAST databases in place: time, memory, and how often each volume is read.

NCBI's makeblastdb builds them from mutated copies of Swiss-Prot and of the genomes: 1.8 G residues in 20 volumes, and
5 G bases. They take 4 GB, and their FASTA 5 GB more for a while.
Needs `salign` and BLAST+ on PATH, Linux, and the data of bench/get-data.
"""

import argparse
import math
import os
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from resources import seconds, with_memory
from yardstick import DATA

MUTATED = 0.1  # of each copy's letters
FIRST_TAXID = 1000  # each copy has its own
CHILD = "--count-reads"


class Kind(NamedTuple):
    source: str
    dbtype: str
    letters: bytes
    total: int
    volumes: int
    queries: str


KINDS = {
    "protein": Kind("sprot.fa", "prot", b"ACDEFGHIKLMNPQRSTVWY", 1_780_000_000, 20, "prot2k.fa"),
    "dna": Kind("genomes.fa", "nucl", b"ACGT", 5_000_000_000, 5, "dna1k.fa"),
}


def records(path: Path) -> Iterator[tuple[bytes, bytes]]:
    for record in path.read_bytes()[1:].split(b"\n>"):
        title, _, lines = record.partition(b"\n")
        yield title, lines.replace(b"\n", b"")


def write_copies(kind: Kind, data: Path, total: int, fasta: Path, taxid_map: Path) -> None:
    titles, sequences = zip(*records(data / kind.source), strict=True)
    ends = np.cumsum(list(map(len, sequences)))
    original = np.frombuffer(b"".join(sequences), np.uint8)
    rng = np.random.default_rng(0)
    with fasta.open("wb") as out, taxid_map.open("wb") as taxids:
        for copy in range(math.ceil(total / len(original))):
            count = min(len(ends), 1 + int(ends.searchsorted(total - copy * len(original))))
            letters = original[: ends[count - 1]].copy()
            positions = rng.integers(0, len(letters), int(MUTATED * len(letters)) if copy else 0)
            letters[positions] = rng.choice(np.frombuffer(kind.letters, np.uint8), len(positions))
            for number, (title, end) in enumerate(zip(titles[:count], ends.tolist(), strict=False)):
                own = letters[end - len(sequences[number]) : end].tobytes()
                out.write(b">C%d_%d %b\n%b\n" % (copy, number, title, own))
                taxids.write(b"C%d_%d %d\n" % (copy, number, FIRST_TAXID + copy * 10 + number % 10))


def built(kind: Kind, data: Path, scale: float, folder: Path) -> Path:
    """It is kept for the next run."""
    total = int(kind.total * scale)
    database = folder / f"{kind.dbtype}{total}"
    finished = database.with_suffix(".built")
    if not finished.exists():
        fasta, taxid_map = folder / "copies.fa", folder / "copies.map"
        write_copies(kind, data, total, fasta, taxid_map)
        volume_bytes = int(1.02 * total / kind.volumes / (4 if kind.dbtype == "nucl" else 1))
        flags = ["-dbtype", kind.dbtype, "-parse_seqids", "-taxid_map", taxid_map, "-max_file_sz", volume_bytes]
        print(f"makeblastdb: {seconds('makeblastdb', '-in', fasta, '-out', database, *flags):.0f} s")
        fasta.unlink()
        taxid_map.unlink()
        finished.touch()
    return database


def run_counting_reads(arguments: list[str]) -> int:
    """salign, in this process."""
    from salign.cli.main import main
    from salign.db.blast.in_place import VolumeInPlace

    reads: Counter[int] = Counter()
    unpack = VolumeInPlace._unpacked

    def counted(volume: VolumeInPlace) -> dict[str, np.ndarray]:
        reads[volume.first] += 1
        return unpack(volume)

    VolumeInPlace._unpacked = counted
    status = main(arguments)
    fewest, most = min(reads.values(), default=0), max(reads.values(), default=0)
    cpu = sum(os.times()[:2])
    print(f"    {len(reads)} parts, each read {fewest} to {most} times; {cpu:.1f} CPU seconds", file=sys.stderr)
    return status


def measure(kind: Kind, database: Path, args: argparse.Namespace) -> None:
    print(subprocess.check_output(["salign", "info", database], text=True))
    queries = args.folder / "queries.fa"
    search = [sys.executable, __file__, CHILD, "search", "-q", queries, "-d", database, "--evalue", "1e-3"]
    search += ["--memory", args.memory, "--threads", args.threads]
    for count in (1, 1, args.queries):  # the first run brings the files into memory
        queries.write_bytes(b"".join(b">%b\n%b\n" % each for each in islice(records(args.data / kind.queries), count)))
        print(f"{count:,} queries:", flush=True)
        print("   ", with_memory(*search), flush=True)
        if args.filtered:
            print("    without one taxon:", with_memory(*search, "--exclude-taxids", FIRST_TAXID), flush=True)
    fetch = ("salign", "blastdbcmd", "-db", database, "-entry", "C0_1", "-range", "1-50")
    print(f"blastdbcmd -entry, best of 5: {min(seconds(*fetch) for _ in range(5)):.2f} s\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="+", choices=KINDS)
    parser.add_argument("--scale", type=float, default=1, help="of the databases' sizes")
    parser.add_argument("--queries", type=int, default=1000)
    parser.add_argument("--filtered", action="store_true", help="search again with one taxid left out")
    parser.add_argument("--memory", default="2G")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--folder", type=Path, default=DATA / "scratch" / "large", help="where the databases are kept")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    os.environ["BLAST_USAGE_REPORT"] = "false"
    for name in args.kinds:
        measure(KINDS[name], built(KINDS[name], args.data, args.scale, args.folder), args)


if __name__ == "__main__":
    sys.exit(run_counting_reads(sys.argv[2:])) if sys.argv[1:2] == [CHILD] else main()
