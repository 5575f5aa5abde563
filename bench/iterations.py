"""What goes wrong in iterated searches: hits to other folds, and alignments that run on past a domain.

The profile model was tuned on the folds whose names have an even CRC-32, so the others are reported apart.
"""

import argparse
import random
import subprocess
import tempfile
import zlib
from contextlib import nullcontext
from pathlib import Path
from statistics import mean
from unittest import mock

from Bio import SeqIO
from quality import RELATED_FOLDS, read_rows, superfamily
from yardstick import DATA

from salign.engine import search_database
from salign.engine.search import rounds

FLANK = 50  # random residues on either side of a domain
FLANKED_QUERIES = 50
FAR = 20  # residues into a flank
ITERATED = "salign search -q scop1k.fa -d scop40.fa --iterations 3 --evalue 1"
SEARCHES = (
    ITERATED,
    ITERATED + " --inclusion-evalue 0.003",
    "salign psiblast -query scop1k.fa -db scop40.fa -num_iterations 3 -evalue 1 -outfmt 7 -num_threads 2",
)


def domains(name: str) -> dict[str, str]:
    return {record.id: str(record.seq) for record in SeqIO.parse(DATA / name, "fasta")}


def fold(name: str) -> str:
    return ".".join(superfamily(name)[:2])


def are_unrelated(one: str, other: str) -> bool:
    return one != other and not any({one, other} <= related for related in RELATED_FOLDS)


def false_hits(search: str) -> None:
    """`search` is a command that prints a table."""
    false: dict[str, dict[str, float]] = {query: {} for query in domains("scop1k.fa")}
    with tempfile.NamedTemporaryFile() as table:
        subprocess.run(search.split(), cwd=DATA, stdout=table, check=True)
        for query, subject, *_, evalue, _ in reversed(read_rows(Path(table.name))):
            if are_unrelated(fold(query), fold(subject)):
                false[query][subject] = float(evalue)
    halves: dict[str, list[list[float]]] = {"tuned on": [], "held out": []}
    for query, best in false.items():
        halves["held out" if zlib.crc32(fold(query).encode()) % 2 else "tuned on"].append(list(best.values()))
    print(search)
    for name, evalues in halves.items():
        share = mean(min(own, default=1) <= 0.01 for own in evalues)
        print(f"{name}: {len(evalues)} queries, {share:.1%} with another fold at E <= 0.01,", end=" ")
        print(f"{mean(map(len, evalues)):.2f} such hits each at E <= 1")


def over_extension(database: str) -> None:
    rng = random.Random(0)
    every = domains("scop200.fa")
    letters = "".join(every.values())
    queries = {
        name: "".join([*rng.choices(letters, k=FLANK), every[name], *rng.choices(letters, k=FLANK)])
        for name in rng.sample(sorted(every), FLANKED_QUERIES)
    }
    without_ranges = mock.patch.multiple(rounds, FIRST_START="unread", FIRST_END="unread")
    for name, change in (("held to the first range", nullcontext()), ("free", without_ranges)):
        with change:
            overhangs = [
                max(FLANK - hit.query_start, hit.query_end - (result.query_length - FLANK), 0)
                for result in search_database(queries, database, iterations=5, evalue=1e-3, max_targets=10_000)
                for hit in result.alignments
            ]
        print(f"{name}: {len(overhangs):,} alignments, {mean(each >= FAR for each in overhangs):.1%} run {FAR} too far")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database", help="made by salign makedb from scop_sprot.fa")
    database = parser.parse_args().database
    for search in SEARCHES:
        false_hits(search)
    over_extension(database)


if __name__ == "__main__":
    main()
