"""Vary each constant of the default protein search's index prefilter, and print the recall and the processor time.

Recall is the share of the pairs of query and subject that `--algorithm blast` reports, among each query's first 250.
The queries are a seeded sample of prot2k.fa, without those of prot100.fa. Searches run in this process, on one thread.
"""

import argparse
import random
import resource
import tempfile
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import cut_queries
from quality import STRONG, WEAK, pairs_of, read_rows, strong_pairs, weak_pairs
from yardstick import DATA

from salign.cli.main import main as salign_main
from salign.engine.search.protein import sensitivity, transitive


class Workload(NamedTuple):
    subjects: str
    queries: int
    values: dict[str, tuple[float, ...]]  # for each constant, those tried in place of its own


WORKLOADS = {
    "swiss-prot": Workload(
        "sprot.fa",
        60,
        {
            "word_chance": (1.3e-5, 2.3e-5, 8e-5, 1.4e-4),
            "nearest_hits": (2, 3),
            "ungapped_bits": (19.5, 23),
            "gapped_bits": (26.5, 30.5),
            "MOST_SAMPLES": (0, 4),
        },
    ),
    # The threshold is relaxed most where the database is just too large for the exhaustive prefilter.
    "small": Workload("uniprot20k.fa", 200, {"relaxing": (0, 1 / 6, 1 / 2), "large_search": (4.3e10, 4.3e12)}),
    "tblastn": Workload("genomes.fa", 60, {"LEAST_RELAXED_IN_TBLASTN": (1, 5)}),
}


def changed(constant: str, value: float) -> AbstractContextManager[Any]:
    if constant in sensitivity.Sensitivity._fields:
        usual = sensitivity.SENSITIVITIES["default"]
        return mock.patch.dict(sensitivity.SENSITIVITIES, default=usual._replace(**{constant: value}))
    return mock.patch.object(sensitivity if hasattr(sensitivity, constant) else transitive, constant, value)


def salign(*words: object) -> float:
    """Returns the user time, which leaves out the mapping of the database and the compiler's process."""
    start = resource.getrusage(resource.RUSAGE_SELF).ru_utime
    if status := salign_main([*map(str, words), "--threads", "1"]):
        raise SystemExit(status)
    return resource.getrusage(resource.RUSAGE_SELF).ru_utime - start


def write_queries(path: Path, count: int) -> None:
    benchmarked = {name for name, _ in cut_queries.read(str(DATA / "prot100.fa"))}
    others = [record for record in cut_queries.read(str(DATA / "prot2k.fa")) if record[0] not in benchmarked]
    cut_queries.write(path, random.Random(1).sample(others, count))


def measure(workload: Workload, queries: Path, database: Path, output: Path) -> None:
    search = ("search", "-q", queries, "-d", database, "--evalue", WEAK, "-o", output)
    seconds = salign(*search, "--algorithm", "blast")
    reference = read_rows(output)
    strong, weak = strong_pairs(reference), weak_pairs(reference)
    print("constant", "value", f"E <= {STRONG:g} ({len(strong)})", f"to {WEAK:g} ({len(weak)})", "seconds", sep="\t")
    print("--algorithm blast", "", 1, 1, f"{seconds:.2f}", sep="\t")

    def report(name: str, value: str, change: AbstractContextManager[Any]) -> None:
        with change:
            seconds = salign(*search)
        found = pairs_of(read_rows(output))
        recalls = (f"{len(wanted & found) / len(wanted):.4f}" if wanted else "" for wanted in (strong, weak))
        print(name, value, *recalls, f"{seconds:.2f}", sep="\t", flush=True)

    salign(*search)  # loads the kernels and the index
    report("none", "", nullcontext())
    for constant, values in workload.values.items():
        for value in values:
            report(constant, f"{value:.3g}", changed(constant, value))
    report("none", "", nullcontext())  # again, to show how much a time varies


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workload", choices=WORKLOADS)
    parser.add_argument("--queries", type=int, metavar="N", help="so many, in place of the workload's number")
    parser.add_argument("--database", type=Path, help="the workload's database, if it is built already")
    args = parser.parse_args()
    workload = WORKLOADS[args.workload]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_queries(folder / "queries.fa", args.queries or workload.queries)
        database = args.database or folder / "subjects.db"
        if not args.database:
            salign("makedb", DATA / workload.subjects, "-o", database)
        measure(workload, folder / "queries.fa", database, folder / "rows.tsv")


if __name__ == "__main__":
    main()
