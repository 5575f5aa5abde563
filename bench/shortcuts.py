#!/usr/bin/env python3
"""What two shortcuts lose that no option turns off: the gapped prefilters of blastn, and the rounds of `salign genome`.

Each search runs in this process, with the shortcut and without.
"""

import argparse
import tempfile
from pathlib import Path
from unittest import mock

import cut_queries
from quality import Rows, covered_bases, read_rows
from yardstick import DATA, Bench

from salign.cli.main import main as salign_main
from salign.engine.genome import extension
from salign.engine.search.nucleotide.block_search import NucleotideBlockSearch

QUERY_STEP = 20  # without the prefilters, a search is slow
MANY_ROUNDS = 1000


def rows_of(*words: object) -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "rows.tsv")
        if status := salign_main([*map(str, words), "-o", str(table)]):
            raise SystemExit(status)
        return read_rows(table)


def gapped_prefilters(bench: Bench) -> None:
    queries = bench.scratch / "shortcuts.fa"
    cut_queries.write(queries, cut_queries.read(str(bench.data / "dna1k.fa"))[::QUERY_STEP])
    for task in ("blastn", "dc-megablast"):
        search = "search", "-q", queries, "-d", bench.database("salign_db", "genomes"), "--task", task
        kept = set(map(tuple, rows_of(*search)))
        with mock.patch.object(NucleotideBlockSearch, "_strong_seeds", lambda _, seeds, volume: seeds):
            wanted = set(map(tuple, rows_of(*search)))
        print(f"{task}: the gapped prefilters lose {len(wanted - kept):,} of {len(wanted):,} rows")


def genome_rounds(data: Path) -> None:
    align = "genome", data / "ecoli_k12.fa", data / "klebsiella.fa", "--preset", "distant", "--outfmt", "paf"
    capped = covered_bases(rows_of(*align))
    with mock.patch.object(extension, "MAX_ROUNDS", MANY_ROUNDS):
        print(f"genomes: {capped:,} bases are aligned, and {covered_bases(rows_of(*align)):,} with no cap on rounds")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    data = parser.parse_args().data.resolve()
    gapped_prefilters(Bench(data, data, keep_index=True))
    genome_rounds(data)


if __name__ == "__main__":
    main()
