#!/usr/bin/env python3
"""`--outfmt lca` beside DIAMOND's -f 102, for the queries to which both give the same hits within 10% of the best.

FOLDER holds a slice of nr from DIAMOND's test data: the BLAST database nr_10k, accession2taxid.tsv, nodes.dmp,
names.dmp, and the reads in nanopore.fa. Exits 1 if such a query gets two different taxids.
"""

import argparse
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from cut_queries import read, write

PROTEIN_STEP = 25
TOP = 0.9  # of the best bit score
# DIAMOND 2.1.3 refuses the ranks of 2025. A rank plays no part in the LCA.
NEW_RANKS = ("domain", "realm", "cellular root", "acellular root")


def run(command: str, folder: Path) -> list[list[str]]:
    output = subprocess.check_output(command, shell=True, cwd=folder, text=True)
    return [line.split("\t") for line in output.splitlines()]


def write_old_nodes(source: Path, target: Path) -> None:
    """DIAMOND also needs them in the order of their taxids."""
    lines = sorted(source.read_text().splitlines(keepends=True), key=lambda line: int(line.split()[0]))
    text = "".join(lines)
    for rank in NEW_RANKS:
        text = text.replace(f"|\t{rank}\t|", "|\tno rank\t|")
    target.write_text(text)


def best_subjects(rows: list[list[str]]) -> dict[str, set[str]]:
    """From rows of query, subject and bit score."""
    best: dict[str, float] = {}
    subjects = defaultdict(set)
    for query, subject, bits in sorted(rows, key=lambda row: -float(row[2])):
        if float(bits) >= TOP * best.setdefault(query, float(bits)):
            subjects[query].add(subject)
    return subjects


def disagreements(program: str, queries: Path, folder: Path) -> int:
    ours = f"salign search -q {queries} -d nr.db --sensitivity fast --evalue 1e-3 --outfmt"
    peer = f"diamond {program} -q {queries} -d nr --quiet --top 10 -f"
    our_hits = best_subjects(run(f"{ours} '6 qseqid sseqid bitscore'", folder))
    peer_hits = best_subjects(run(f"{peer} 6 qseqid sseqid bitscore", folder))
    our_taxids, peer_taxids = (dict(row[:2] for row in run(each, folder)) for each in (f"{ours} lca", f"{peer} 102"))
    alike = [query for query in our_taxids if our_hits[query] == peer_hits[query]]
    agreeing = sum(our_taxids[query] == peer_taxids[query] for query in alike)
    classified = sum(our_taxids[query] != "0" for query in alike)
    print(f"{program}: of {len(our_taxids)} queries, {len(alike)} have the same hits;", end=" ")
    print(f"{agreeing} of those get the same taxid, and {classified} are classified")
    return len(alike) - agreeing


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    data = parser.parse_args().folder.resolve()
    taxid_map = data / "accession2taxid.tsv"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_old_nodes(data / "nodes.dmp", folder / "nodes.dmp")
        run(f"blastdbcmd -db {data}/nr_10k -entry all -ctrl_a -out nr.fa", folder)
        run(f"salign makedb nr.fa -o nr.db --taxid-map {taxid_map} --taxonomy {data}", folder)
        run(f"diamond makedb --in nr.fa -d nr --taxonmap {taxid_map} --taxonnodes nodes.dmp --quiet", folder)
        write(folder / "proteins.fa", read(str(folder / "nr.fa"))[::PROTEIN_STEP])
        queries = {"blastp": folder / "proteins.fa", "blastx": data / "nanopore.fa"}
        return 1 if sum(disagreements(*each, folder) for each in queries.items()) else 0


if __name__ == "__main__":
    sys.exit(main())
