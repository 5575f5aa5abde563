#!/usr/bin/env python3
"""Measure how `salign genome` grows from two genomes of 5 Mb to two of 50 Mb, with both presets.

The genomes are simulated, since ten copies of a real one would be a genome of repeats. Klebsiella and E. coli give
the memory for real ones. Times are CPU seconds, the best of a few turns, and memory is the peak resident size.
Needs `salign` on PATH, Linux, and the data that bench/get-data writes. Exits 1 if a target is missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from yardstick import DATA

SMALL, FACTOR = 5_000_000, 10
MOST_GROWTH, MOST_MEGABYTES = 12, 1000
BLOCK, INVERTED, INDELS_PER_CHANGE = 5000, 0.02, 0.03
# By preset: the share of blocks that the genomes have in common, and of the letters that differ in those.
KINSHIP = {"close": (0.9, 0.03), "distant": (0.6, 0.2)}


def simulate(size: int, preset: str, paths: list[Path]) -> None:
    """Half of the changes are transitions."""
    random, (shared, changed) = np.random.default_rng(0), KINSHIP[preset]
    reference, blocks = random.integers(4, size=size, dtype=np.uint8), []
    for start in range(0, size, BLOCK):
        block = reference[start : start + BLOCK] if random.random() < shared else random.integers(4, size=BLOCK)
        block = block ^ random.choice([0, 1, 2, 3], BLOCK, p=[1 - changed, changed / 4, changed / 2, changed / 4])
        indel = changed * INDELS_PER_CHANGE
        block = block.repeat(random.choice([1, 0, 2], BLOCK, p=[1 - indel, indel / 2, indel / 2])).astype(np.uint8)
        blocks.append(3 - block[::-1] if random.random() < INVERTED else block)
    for path, codes in zip(paths, (reference, np.concatenate(blocks)), strict=True):
        path.write_bytes(b">genome\n%b\n" % np.frombuffer(b"ACGT", np.uint8)[codes].tobytes())


def measure(genomes: list[Path], preset: str) -> tuple[float, float]:
    """CPU seconds and megabytes."""
    command = ["salign", "genome", *map(str, genomes), "--preset", preset, "--threads", "2", "--outfmt", "paf"]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def scale(preset: str, data: Path, scratch: Path, turns: int) -> bool:
    inputs = {"Klebsiella and E. coli": [data / "ecoli_k12.fa", data / "klebsiella.fa"]}
    with ProcessPoolExecutor(1) as apart:  # a child's peak starts from the size of its parent
        for size in (SMALL, FACTOR * SMALL):
            paths = inputs[f"two of {size // 10**6} Mb"] = [scratch / f"{side}{size}.fa" for side in "ab"]
            apart.submit(simulate, size, preset, paths).result()
    measure(inputs["Klebsiella and E. coli"], preset)  # compiles the kernels
    real, small, large = costs = np.min([[measure(each, preset) for each in inputs.values()] for _ in range(turns)], 0)
    for name, (seconds, megabytes) in zip(inputs, costs, strict=True):
        print(f"{preset}, {name}: {seconds:.2f} s, {megabytes:.0f} MB")
    times, memory = large / small
    good = max(times, memory) <= MOST_GROWTH and max(real[1], small[1]) < MOST_MEGABYTES
    print(f"    {times:.1f} times the time, {memory:.1f} times the memory{'' if good else ', MISSED'}", flush=True)
    return bool(good)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=KINSHIP)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--turns", type=int, default=2)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        results = [scale(name, args.data, Path(scratch), args.turns) for name in KINSHIP if args.only in (None, name)]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
