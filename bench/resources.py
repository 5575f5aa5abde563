#!/usr/bin/env python3
"""Measure start-up times, and the time, memory and disk that building and searching Swiss-Prot take.

Needs `salign` on PATH, Linux, and for `build` the data that bench/get-data writes.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from yardstick import DATA

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"
REPEATS = 10


def seconds(*command: object) -> float:
    start = time.perf_counter()
    subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def with_memory(*command: object) -> str:
    """Time and peak memory. The part that is not mapped files is sampled, since Linux keeps no peak of it."""
    start, peaks = time.perf_counter(), {"VmHWM:": 0, "RssAnon:": 0}
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    while process.poll() is None:
        for name, *values in map(str.split, Path(f"/proc/{process.pid}/status").read_text().splitlines()):
            if name in peaks:
                peaks[name] = max(peaks[name], int(values[0]) * 1024)
        time.sleep(0.02)
    if process.returncode:
        sys.exit(f"failed: {command}")
    total, private = (f"{size / 1e6:.0f} MB" for size in peaks.values())
    return f"{time.perf_counter() - start:.1f} s, peak memory {total}, of which {private} apart from mapped files"


def start_up(scratch: Path) -> None:
    database = scratch / "sample.db"
    build = ("salign", "makedb", SAMPLES / "proteins.fa", "-o", database)
    search = ("salign", "search", "-q", SAMPLES / "protein_queries.fa", "-d", database)
    print(f"first makedb, with compilation: {seconds(*build):.1f} s")
    print(f"first search, with compilation: {seconds(*search):.1f} s")
    for name, command in (("salign --help", ("salign", "--help")), ("search of the sample data", search)):
        print(f"{name}, best of {REPEATS}: {min(seconds(*command) for _ in range(REPEATS)):.3f} s")


def build(scratch: Path, data: Path) -> None:
    database = scratch / "sprot.db"
    seconds("salign", "makedb", data / "uniprot20k.fa", "-o", database)  # compiles the kernels
    print("Swiss-Prot build:", with_memory("salign", "makedb", data / "sprot.fa", "-o", database, "--threads", 2))
    print(f"Swiss-Prot database: {database.stat().st_size / 1e6:.0f} MB")
    search = ("salign", "search", "-d", database, "--evalue", "1e-3", "--threads", 2, "-q")
    seconds(*search, data / "prot10.fa")
    print("search with 100 proteins:", with_memory(*search, data / "prot100.fa"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["start-up", "build"])
    parser.add_argument("--data", type=Path, default=DATA)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if "start-up" in args.parts:
            os.environ["SALIGN_CACHE"] = f"{scratch}/cache"
            start_up(Path(scratch))
        if "build" in args.parts:
            build(Path(scratch), args.data)


if __name__ == "__main__":
    main()
