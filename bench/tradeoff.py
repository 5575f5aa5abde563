#!/usr/bin/env python3
"""Plot speed against recall for 100 proteins in Swiss-Prot: salign's settings, and its peers'.

Run `yardstick.py protein` first, for blastp's table and time. Needs matplotlib.
"""

import argparse
import json
from pathlib import Path

from matplotlib.figure import Figure
from quality import pair_recall, read_rows
from yardstick import DATA, PROTEIN, WORKLOADS, Bench

DIAMOND = "diamond blastp -q {query} -d {diamond_db} -p 2 -k 500 --quiet"
MMSEQS = WORKLOADS["protein-mmseqs"].peer
SETTINGS = {
    "salign": {
        "fast": PROTEIN + " --sensitivity fast",
        "default": PROTEIN,
        "--algorithm blast": PROTEIN + " --algorithm blast",
    },
    "MMseqs2, indexed": {"default": MMSEQS.replace(" -s 7.5", ""), "-s 7.5": MMSEQS},
    "DIAMOND": {"default": DIAMOND, "--very-sensitive": DIAMOND + " --very-sensitive"},
}
HANDICAPS = {
    "two threads": PROTEIN,
    "one thread": PROTEIN.replace("--threads 2", "--threads 1"),
    "AVX2": "SALIGN_ISA=avx2 " + PROTEIN,
}

Points = dict[str, dict[str, tuple[float, float]]]  # by tool and setting: speed against blastp, and recall


def draw(points: Points, path: Path) -> None:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for (tool, settings), marker in zip(points.items(), "osD^", strict=True):
        axes.plot(*zip(*settings.values(), strict=True), marker=marker, linewidth=1, label=tool)
        for setting, point in settings.items():
            axes.annotate(setting, point, (0, 7), textcoords="offset points", ha="center", fontsize=8)
    axes.set(xscale="log", xlabel="Speed, as a multiple of blastp's", ylabel="Share of blastp's strong hits")
    ticks = [1, 2, 5, 10, 20, 50, 100]
    axes.set_xticks(ticks, map(str, ticks))
    axes.margins(0.08)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--data", type=Path, default=DATA)
    args = parser.parse_args()
    bench, load = Bench(args.data.resolve(), args.data.resolve(), keep_index=True), WORKLOADS["protein"]
    _, peer_file, peer_time = bench.files("protein")
    blastp, blastp_seconds = read_rows(peer_file), json.loads(peer_time.read_text())

    def measure(name: str, command: str) -> tuple[float, float]:
        seconds = bench.run(command, load, bench.scratch / "tradeoff")
        point = blastp_seconds / seconds, pair_recall(read_rows(bench.scratch / "tradeoff"), blastp)
        print(f"{name}: {seconds:.1f} s, {point[0]:.1f}x blastp, recall {point[1]:.3f}", flush=True)
        return point

    for name, command in HANDICAPS.items():
        measure(f"salign with {name}", command)
    points = {
        tool: {setting: measure(f"{tool} {setting}", command) for setting, command in settings.items()}
        for tool, settings in SETTINGS.items()
    }
    draw(points | {"blastp": {"": (1.0, 1.0)}}, args.picture)


if __name__ == "__main__":
    main()
