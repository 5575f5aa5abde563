#!/usr/bin/env python3
"""Remote homologues and chance hits among SCOP domains, for each sensitivity.

Constants were chosen on the folds whose names have an even checksum, so each figure is given for those and for the
rest. The peers' tables are those that `yardstick.py remote scop-exact` has left.
"""

import argparse
import os
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any
from unittest import mock

import cut_queries
from quality import Rows, read_rows, scop_false_hits, superfamily
from yardstick import DATA, WORKLOADS, Bench

from salign.cli.main import main as salign_main
from salign.engine.search.protein import queries as protein_queries

LARGE_DATABASE = 2e9  # residues


def is_tuned_on(name: str) -> bool:
    return zlib.crc32(".".join(superfamily(name)[:2]).encode()) % 2 == 0


def by_half(measure: Callable[..., float], *tables: Rows) -> str:
    halves = ([[row for row in rows if is_tuned_on(row[0]) == tuned] for rows in tables] for tuned in (True, False))
    return "\t".join(f"{measure(*half):.3f}" for half in (*halves, tables))


def as_in_large_database() -> AbstractContextManager[Any]:
    """The word thresholds follow the database's size, and nothing else in the prefilter does."""
    usual = protein_queries.usual_thresholds
    letters = sum(len(residues) for _, residues in cut_queries.read("scop_sprot.fa"))
    return mock.patch.object(
        protein_queries,
        "usual_thresholds",
        lambda settings, pattern, cells: usual(settings, pattern, cells * LARGE_DATABASE / letters),
    )


def search(bench: Bench, queries: Path, subjects: str, options: str) -> Rows:
    output = bench.scratch / "remote.tsv"
    database = bench.database("salign_db", subjects)
    if status := salign_main(["search", "-q", str(queries), "-d", database, "-o", str(output), *options.split()]):
        raise SystemExit(status)
    return read_rows(output)


def homologues(bench: Bench) -> None:
    print("homologues, as a share of the peer's", "tuned folds", "other folds", "all", sep="\t")
    for label, name, options, setting in (
        ("default", "remote", "--max-targets 5000", nullcontext()),
        ("default, as in 2 G residues", "remote", "--max-targets 5000", as_in_large_database()),
        ("high", "remote", "--max-targets 5000 --sensitivity high", nullcontext()),
        ("exact, against ssearch36", "scop-exact", "--sensitivity exact", nullcontext()),
    ):
        load = WORKLOADS[name]
        with setting:
            rows = search(bench, bench.query_file(load), load.target, options)
        print(label, by_half(load.quality, rows, read_rows(bench.files(name)[1])), sep="\t", flush=True)


def chance_hits(bench: Bench) -> None:
    """A reversed protein has no homologue, but keeps its composition and its repeating patterns."""
    queries = bench.query_file(WORKLOADS["scop"])
    records = cut_queries.read(str(queries))
    reversed_queries = bench.scratch / "reversed.fa"
    cut_queries.write(reversed_queries, [(name, residues[::-1]) for name, residues in records])

    def for_each_query(rows: Rows) -> float:
        return scop_false_hits(rows, len({row[0] for row in rows}))  # every query finds itself

    print("hits to other folds at E <= 1", "tuned folds", "other folds", "all", "reversed queries", sep="\t")
    for options in (
        "--sensitivity default",
        "--seed 1101011",  # the index, which so small a database would not get
        "--sensitivity high",
        "--sensitivity exact",
        "--algorithm blast",
        "--algorithm fasta",
    ):
        real = by_half(for_each_query, search(bench, queries, "scop40", options))
        decoys = scop_false_hits(search(bench, reversed_queries, "scop40", options), len(records))
        print(options, real, f"{decoys:.3f}", sep="\t", flush=True)


def main() -> None:
    parts = {"homologues": homologues, "chance-hits": chance_hits}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--queries", type=Path, default=DATA, help="as for yardstick.py")
    args = parser.parse_args()
    bench = Bench(DATA, args.queries.resolve(), keep_index=True)
    os.chdir(DATA)
    for part in args.parts:
        parts[part](bench)


if __name__ == "__main__":
    main()
