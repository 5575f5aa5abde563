#!/usr/bin/env python3
"""Measure how time, memory and disk grow with the input, and what awkward but real inputs cost.

database  Swiss-Prot, and ten mutated copies of it, built and searched with --memory 2G; needs 15 GB in TMPDIR
queries   proteins and reads, enough to fill every buffer, and the same ten times over
fast      100,000 and a million reads, in Swiss-Prot with --sensitivity fast
peptides  10,000 tryptic peptides, likewise
awkward   a protein of titin's size, a poly-A megabase, satellite repeats and a million short reads

Needs `salign` on PATH, Linux, and the data that bench/get-data writes. Memory is the peak apart from mapped files.
"""

import argparse
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from yardstick import DATA

AMINO_ACIDS, BASES = b"ACDEFGHIKLMNPQRSTVWY", b"ACGT"
COPIES = 10
PROTEIN_QUERIES, READ_QUERIES = 500, 150_000
PEPTIDES, SHORTEST_PEPTIDE, LONGEST_PEPTIDE = 10_000, 8, 29
TITIN_DOMAINS, DOMAIN = 350, 100
ALPHOID_MONOMER, READ = 171, 100

Record = tuple[bytes, bytes]
random = np.random.default_rng(0)


class Cost(NamedTuple):
    seconds: float  # of the processor
    samples: list[int]  # of memory, at even times
    written: int  # to disk

    @property
    def memory(self) -> int:
        return max(self.samples)


class Bench(NamedTuple):
    data: Path
    scratch: Path
    share: float
    patience: float

    def write(self, name: str, records: Iterable[Record]) -> Path:
        with open(self.scratch / name, "wb") as file:
            file.writelines(b">%b\n%b\n" % record for record in records)
        return self.scratch / name

    def scaled(self, size: int) -> int:
        return max(1, int(size * self.share))

    def measure(self, label: str, *arguments: object) -> Cost:
        """Prints a line, unless there is no label. A run that outlasts the patience is stopped."""
        command = ["salign", *map(str, arguments), "--memory", "2G", "--threads", "2"]
        process, samples, ending = subprocess.Popen(command, stdout=subprocess.DEVNULL), [0], ""
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            status = dict(line.split(":", 1) for line in Path(f"/proc/{process.pid}/status").read_text().splitlines())
            samples.append(int(status.get("RssAnon", "0").split()[0]) * 1024)
            ticks = Path(f"/proc/{process.pid}/stat").read_text().split()[13:15]
            if sum(map(int, ticks)) > self.patience * os.sysconf("SC_CLK_TCK") or samples[-1] > 8 << 30:
                os.kill(process.pid, 9)
                ending = "  STOPPED"
            time.sleep(0.02)
        process.returncode, usage = os.waitstatus_to_exitcode(ended[1]), ended[2]
        ending = ending or "  FAILED" * bool(process.returncode)
        cost = Cost(usage.ru_utime + usage.ru_stime, samples, usage.ru_oublock * 512)
        if label:
            sizes = f"{cost.memory / 1e6:6.0f} MB memory {cost.written / 1e6:6.0f} MB written"
            print(f"{label:<44}{cost.seconds:7.1f} CPU s {sizes}{ending}", flush=True)
        return cost

    def build(self, label: str, sequences: Path) -> tuple[Path, Cost]:
        database = self.scratch / f"{sequences.stem}.db"
        return database, self.measure(label, "makedb", sequences, "-o", database)

    def search(self, label: str, queries: Path, database: Path, *flags: str) -> Cost:
        """A few letters go first, so that compiling is mostly done."""
        start = self.write("start.fa", ((title, letters[:300]) for title, letters in islice(read(queries), 1)))
        for name, path in (("", start), (label, queries)):
            cost = self.measure(name, "search", "-q", path, "-d", database, "--evalue", "1e-3", *flags)
        return cost


def read(path: Path) -> Iterator[Record]:
    for text in (b"\n" + path.read_bytes()).split(b"\n>")[1:]:
        title, _, letters = text.partition(b"\n")
        yield title, letters.replace(b"\n", b"")


def drawn(alphabet: bytes, length: int) -> bytes:
    return random.choice(np.frombuffer(alphabet, np.uint8), length).tobytes()


def mutated(letters: bytes, alphabet: bytes, rate: float) -> bytes:
    copy = np.frombuffer(letters, np.uint8).copy()
    places = random.integers(len(copy), size=int(rate * len(copy)))
    copy[places] = np.frombuffer(drawn(alphabet, len(places)), np.uint8)
    return copy.tobytes()


def copies(proteins: list[Record], count: int) -> Iterator[Record]:
    """A tenth of the letters of each copy are drawn anew."""
    joined = b"".join(letters for _, letters in proteins)
    for copy in range(count):
        changed, end = mutated(joined, AMINO_ACIDS, 0.1), 0
        for title, letters in proteins:
            end += len(letters)
            yield b"%d_%b" % (copy, title), changed[end - len(letters) : end]


def reads(genome: bytes, count: int) -> Iterator[Record]:
    changed = mutated(genome, BASES, 0.01)
    for number, start in enumerate(random.integers(len(genome) - READ, size=count).tolist()):
        yield b"read%d" % number, changed[start : start + READ]


def compare(small: Cost, large: Cost) -> None:
    print(f"    {large.seconds / small.seconds:.1f} times the time, {large.memory / small.memory:.2f} times the memory")


def database(bench: Bench) -> None:
    proteins = list(read(bench.data / "sprot.fa"))
    proteins, costs = proteins[: bench.scaled(len(proteins))], []
    bench.build("", bench.data / "prot100.fa")
    for count in (1, COPIES):
        sequences = bench.write("copies.fa", copies(proteins, count))
        built, cost = bench.build(f"build {count * len(proteins):,} proteins", sequences)
        sequences.unlink()
        costs.append((cost, bench.search("search them with 10 queries", bench.data / "prot10.fa", built)))
        built.unlink()
    for small, large in zip(*costs, strict=True):
        compare(small, large)


def queries(bench: Bench) -> None:
    """Working arrays grow to suit the hardest query so far, so both runs have the same ones, under new ids."""
    proteins = list(islice(read(bench.data / "prot2k.fa"), bench.scaled(PROTEIN_QUERIES)))
    genome = next(read(bench.data / "ecoli_k12.fa"))[1]
    for kind, subjects, records in (
        ("proteins", "uniprot20k.fa", proteins),
        ("reads", "ecoli_k12.fa", list(reads(genome, bench.scaled(READ_QUERIES)))),
    ):
        built, costs = bench.build("", bench.data / subjects)[0], []
        for rounds in (1, COPIES):
            again = ((b"%d_%b" % (number, title), letters) for number in range(rounds) for title, letters in records)
            label = f"{rounds * len(records):,} {kind} on {subjects}"
            costs.append(bench.search(label, bench.write("q.fa", again), built))
        compare(*costs)
        peaks = (f"{part.max(initial=0) / 1e6:.0f}" for part in np.array_split(np.array(costs[1].samples), COPIES))
        print("    MB in each tenth of the longer run:", *peaks)


def fast(bench: Bench) -> None:
    built, _ = bench.build("", bench.data / "sprot.fa")
    flags = "--sensitivity", "fast", "--max-targets", "25"
    compare(*(bench.search(name, bench.data / name, built, *flags) for name in ("reads100k.fa", "reads1m.fa")))


def tryptic_peptides(proteins: list[Record], count: int) -> list[Record]:
    """Trypsin cuts after K or R, unless P follows."""
    chosen: set[bytes] = set()
    while len(chosen) < count:
        pieces = re.split(rb"(?<=[KR])(?!P)", proteins[random.integers(len(proteins))][1])
        piece = pieces[random.integers(len(pieces))]
        if SHORTEST_PEPTIDE <= len(piece) <= LONGEST_PEPTIDE and set(piece) <= set(AMINO_ACIDS):
            chosen.add(piece)
    return [(peptide, peptide) for peptide in sorted(chosen)]


def peptides(bench: Bench) -> None:
    """With no --evalue, which would cut the exact matches of the shortest."""
    built, _ = bench.build("", bench.data / "sprot.fa")
    records = tryptic_peptides(list(read(bench.data / "sprot.fa")), bench.scaled(PEPTIDES))
    table = bench.scratch / "peptides.tsv"
    search = "search", "-q", bench.write("q.fa", records), "-d", built, "--sensitivity", "fast"
    bench.measure(f"{len(records):,} tryptic peptides", *search, "--outfmt", "6 qseqid sseq", "-o", table)
    found = {peptide for peptide, aligned in map(str.split, table.read_text().splitlines()) if peptide == aligned}
    print(f"    {len(found):,} have an exact match")


def awkward(bench: Bench) -> None:
    domain, monomer, length = drawn(AMINO_ACIDS, DOMAIN), drawn(BASES, ALPHOID_MONOMER), bench.scaled(10**6)
    genome = next(read(bench.data / "ecoli_k12.fa"))
    repeats = {
        "titin": mutated(domain * bench.scaled(TITIN_DOMAINS), AMINO_ACIDS, 0.9),
        "poly-A": b"A" * length,
        "alpha satellite": mutated(monomer * (length // ALPHOID_MONOMER), BASES, 0.05),
        "satellite III": mutated(b"GGAAT" * (length // 5), BASES, 0.05),
    }
    for name, letters in repeats.items():
        record = name.encode(), letters
        others = list(read(bench.data / "uniprot20k.fa")) if name == "titin" else [genome]
        built, _ = bench.build("", bench.write("repeat.fa", [record, *others]))
        bench.search(f"{name} ({len(letters):,}) on itself", bench.write("q.fa", [record]), built)
        if name != "titin":
            some = bench.write("q.fa", reads(letters, bench.scaled(100)))
            bench.search(f"{bench.scaled(100)} reads of {name} on it", some, built)
    built, _ = bench.build("", bench.data / "ecoli_k12.fa")
    bench.search(f"{length:,} reads on E. coli", bench.write("q.fa", reads(genome[1], length)), built)


def main() -> None:
    parts = {part.__name__: part for part in (database, queries, fast, peptides, awkward)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--share", type=float, default=1, help="shrink every input to this share, for a quick run")
    parser.add_argument("--patience", type=float, default=600, help="CPU seconds after which a run is stopped")
    args = parser.parse_args()
    for name in args.parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Bench(args.data, Path(scratch), args.share, args.patience))


if __name__ == "__main__":
    main()
