#!/usr/bin/env python3
"""Plot time against the number of reads, for salign and its peers; and salign's time against the length of a read.

The reads are simulated from the benchmark's genomes and searched in Swiss-Prot. A series ends before the batch that
would take longer than --seconds.
"""

import argparse
import random
from dataclasses import replace
from pathlib import Path

from cut_queries import Record, read, short_reads, write
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from yardstick import DATA, FAST, PROTEIN, WORKLOADS, Bench, blast, diamond

TOOLS = {
    "salign, fast": FAST,
    "salign, default": PROTEIN + " --max-targets 25",
    "DIAMOND": diamond("blastx"),
    "MMseqs2, indexed": WORKLOADS["protein-mmseqs"].peer.replace(" -s 7.5 --max-seqs 1000", ""),
    "BLAST+": blast("blastx", "1e-3") + " -max_target_seqs 25",
}
BATCHES = [10**power for power in range(7)]
USUAL_LENGTH = 150
LENGTHS = (48, 60, 75, 87, 90, 120, 150, 300, 600)
READS_OF_EACH_LENGTH = {"salign, fast": 10_000, "salign, default": 100}

Series = dict[str, dict[int, float]]  # by tool: seconds for each number of reads, or for each length


class Timer:
    def __init__(self, data: Path) -> None:
        self.genomes = read(str(data / "genomes.fa"))
        self.bench = Bench(data, data / "scratch", keep_index=True)
        self.load = replace(WORKLOADS["reads"], query="batch")

    def reads(self, count: int, length: int) -> list[Record]:
        return list(short_reads(self.genomes, count, length, random.Random(1)))

    def seconds(self, tool: str, reads: list[Record]) -> float:
        write(self.bench.scratch / "batch.fa", reads)
        seconds = self.bench.run(TOOLS[tool], self.load, self.bench.scratch / "batch.out", repeats=1)
        print(f"{tool}: {len(reads):,} reads of {len(reads[0][1])} bases, {seconds:.2f} s", flush=True)
        return seconds


def by_batch_size(timer: Timer, most_seconds: float) -> Series:
    reads = timer.reads(BATCHES[-1], USUAL_LENGTH)
    series: Series = {tool: {} for tool in TOOLS}
    for tool, times in series.items():
        if tool.startswith("salign"):
            timer.seconds(tool, reads[:100])  # compiles the kernels
        for count in BATCHES:
            times[count] = timer.seconds(tool, reads[:count])
            if times[1] + 10 * (times[count] - times[1]) > most_seconds:
                break
    return series


def by_length(timer: Timer) -> Series:
    return {
        tool: {length: 1000 * timer.seconds(tool, timer.reads(count, length)) / count for length in LENGTHS}
        for tool, count in READS_OF_EACH_LENGTH.items()
    }


def draw(axes: Axes, series: Series, xlabel: str, ylabel: str) -> None:
    for (tool, points), marker in zip(series.items(), "osD^v", strict=False):
        axes.plot(list(points), list(points.values()), marker=marker, markersize=4, linewidth=1, label=tool)
    axes.set(xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--seconds", type=float, default=300)
    args = parser.parse_args()
    timer = Timer(args.data.resolve())
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw(left, by_batch_size(timer, args.seconds), f"Reads of {USUAL_LENGTH} bases", "Seconds")
    left.legend(fontsize=8)
    draw(right, by_length(timer), "Bases in a read", "Milliseconds for a read")
    ticks = [50, 100, 150, 300, 600]
    right.set_xticks(ticks, map(str, ticks))
    right.set_xticks([], minor=True)
    figure.savefig(args.picture, dpi=100)


if __name__ == "__main__":
    main()
