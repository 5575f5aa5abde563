"""What the FASTA algorithm's heuristics lose: the share of Smith-Waterman's hits (ssearch36) that it also reports.

    python bench/fasta_recall.py [QUERIES]

The first QUERIES (30) of prot100.fa meet uniprot20k.fa. A pair counts as found if it is reported at E <= 10.
"""

import subprocess
import sys
import tempfile
from itertools import islice

from Bio import SeqIO
from yardstick import DATA

LIMITS = (1e-3, 1e-6, 1e-10)
SALIGN = "salign search --algorithm fasta -q {query} -d {database} --max-targets 20000 --threads 1 --outfmt 6"
PEARSON = " -q -p -m 8 -E 10 -T 1 {query} {database}"
SEARCHES = {"salign": SALIGN, "salign --word-size 1": SALIGN + " --word-size 1", "fasta36": "fasta36" + PEARSON}


def best_evalues(command: str, query: str) -> dict[tuple[str, str], float]:
    words = [word.format(query=query, database=DATA / "uniprot20k.fa") for word in command.split()]
    best: dict[tuple[str, str], float] = {}
    for line in subprocess.run(words, check=True, capture_output=True, text=True).stdout.splitlines():
        fields = line.split("\t")
        pair = fields[0], fields[1]
        best[pair] = min(float(fields[10]), best.get(pair, float("inf")))
    return best


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 30
    with tempfile.NamedTemporaryFile("w", suffix=".fa") as query:
        SeqIO.write(islice(SeqIO.parse(DATA / "prot100.fa", "fasta"), count), query, "fasta")
        query.flush()
        exact = best_evalues("ssearch36" + PEARSON, query.name)
        truths = [{pair for pair, evalue in exact.items() if evalue <= limit} for limit in LIMITS]
        print(
            "search", *(f"E <= {limit:g} ({len(truth)})" for limit, truth in zip(LIMITS, truths, strict=True)), sep="\t"
        )
        for name, command in SEARCHES.items():
            found = best_evalues(command, query.name).keys()
            print(name, *(f"{len(truth & found) / len(truth):.3f}" for truth in truths), sep="\t")


if __name__ == "__main__":
    main()
