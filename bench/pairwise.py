#!/usr/bin/env python3
"""Time `salign pair` beside parasail, Biopython and EMBOSS stretcher, on one thread and with tracebacks.

Needs `salign` and `stretcher` on PATH, `pip install parasail`, and the data that bench/get-data writes.
Times are CPU seconds: salign's and stretcher's for the whole process, the libraries' for their calls alone.
salign and parasail take turns on the proteins, and the best of three runs counts for each.
Exits 1 if a score differs or a target is missed.
"""

import argparse
import os
import random
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path

from Bio import Align, SeqIO
from Bio.Align import substitution_matrices
from yardstick import DATA

SIDE, TURNS = 200, 3
SAMPLED = 10  # every so many queries choose parasail's kernel, and stand for all with Biopython
KERNELS = [f"{method}_profile_{bits}" for method in ("striped", "scan") for bits in ("16", "sat", "32")]

Aligner = Callable[[str, list[str]], list[float]]


def run(*command: object) -> tuple[float, float, str]:
    """CPU seconds, peak megabytes and output."""
    with tempfile.TemporaryFile("w+") as output:
        _, status, usage = os.wait4(subprocess.Popen(list(map(str, command)), stdout=output).pid, 0)
        if status:
            sys.exit(f"failed: {command}")
        output.seek(0)
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, output.read()


def salign(*arguments: object) -> tuple[float, float, list[float]]:
    command = ("salign", "pair", *arguments, "--threads", 1, "--outfmt", "6 score qstart sstart cigar")
    run(*command)  # compiles the kernels
    seconds, megabytes, table = run(*command)
    return seconds, megabytes, [float(line.split()[0]) for line in table.splitlines()]


def timed(aligner: Aligner, queries: list[str], subjects: list[str]) -> tuple[float, list[float]]:
    start = time.process_time()
    scores = [score for query in queries for score in aligner(query, subjects)]
    return time.process_time() - start, scores


def with_parasail(mode: str, kernel: str, query: str, subjects: list[str]) -> list[float]:
    import parasail

    profile = getattr(parasail, f"profile_create_{kernel.split('_')[-1]}")(query, parasail.blosum62)
    align = getattr(parasail, f"{'sw' if mode == 'local' else 'nw'}_trace_{kernel}")
    results = (align(profile, subject, 12, 1) for subject in subjects)
    return [result.score for result in results if result.cigar.decode]


def with_biopython(mode: str, query: str, subjects: list[str]) -> list[float]:
    matrix = substitution_matrices.load("BLOSUM62")
    aligner = Align.PairwiseAligner(mode=mode, substitution_matrix=matrix, open_gap_score=-12, extend_gap_score=-1)
    return [aligner.align(query, subject)[0].score for subject in subjects]


def judge(name: str, seconds: float, ours: float, target: float, agree: bool) -> bool:
    good = agree and seconds >= target * ours
    scores = "same scores" if agree else "SCORES DIFFER"
    print(
        f"  {name}: {seconds:.2f} s, {seconds / ours:.1f} times (target {target}), {scores}{'' if good else ', MISSED'}"
    )
    return good


def proteins(data: Path, scratch: Path) -> bool:
    records = SeqIO.parse(data / "prot2k.fa", "fasta")
    standard = (record for record in records if not re.search("[BJOUXZ*]", str(record.seq)))  # peers differ on these
    sides = [list(islice(standard, SIDE)) for _ in "ab"]
    for side, name in zip(sides, "ab", strict=True):
        SeqIO.write(side, scratch / name, "fasta")
    queries, subjects = ([str(record.seq) for record in side] for side in sides)
    sample, good = queries[::SAMPLED], True
    for mode in ("local", "global"):
        kernel = min(KERNELS, key=lambda kernel: timed(partial(with_parasail, mode, kernel), sample, subjects)[0])
        peer = partial(with_parasail, mode, kernel)
        turns = [
            (salign(scratch / "a", scratch / "b", "--mode", mode), timed(peer, queries, subjects)) for _ in range(TURNS)
        ]
        (ours, _, scores), (seconds, theirs) = map(min, zip(*turns, strict=True))
        print(f"{SIDE} x {SIDE} proteins, {mode}: salign {ours:.2f} s")
        good &= judge(f"parasail {kernel}", seconds, ours, 2, theirs == scores)
        seconds, theirs = timed(partial(with_biopython, mode), sample, subjects)
        seconds *= sum(map(len, queries)) / sum(map(len, sample))
        agree = theirs == [score for k, score in enumerate(scores) if k // SIDE % SAMPLED == 0]
        good &= judge(f"Biopython, scaled up from {len(sample)} queries", seconds, ours, 10, agree)
    return good


def long_dna(data: Path, scratch: Path) -> bool:
    """100 kb of E. coli, and a copy with 8% substitutions, 1% insertions and 1% deletions."""
    chance = random.Random(0)
    bases = str(next(SeqIO.parse(data / "ecoli_k12.fa", "fasta")).seq[:100_000]).upper()

    def change(base: str) -> str:
        other = chance.choice("ACGT".replace(base, ""))
        return chance.choices([base, other, base + other, ""], [90, 8, 1, 1])[0]

    a, b = scratch / "a", scratch / "b"
    a.write_text(f">a\n{bases}\n")
    b.write_text(f">b\n{''.join(map(change, bases))}\n")
    scoring = ("--matrix", "EDNAFULL", "--emboss-gaps", "--gap-open", 16, "--gap-extend", 4)
    ours, megabytes, scores = salign(a, b, "--mode", "global", *scoring)
    print(f"100 kb x 100 kb DNA, global: salign {ours:.2f} s, {megabytes:.0f} MB (target 500)")
    seconds, _, report = run("stretcher", "-auto", "-gapopen", 16, "-gapextend", 4, a, b, "-outfile", "stdout")
    theirs = list(map(float, re.findall(r"# Score: (\S+)", report)))
    return judge("stretcher", seconds, ours, 10, theirs == scores) and megabytes < 500


def main() -> int:
    workloads = {"proteins": proteins, "dna": long_dna}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=workloads)
    parser.add_argument("--data", type=Path, default=DATA)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        results = [
            work(arguments.data, Path(scratch)) for name, work in workloads.items() if arguments.only in (None, name)
        ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
