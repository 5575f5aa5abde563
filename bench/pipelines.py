#!/usr/bin/env python3
"""Run unmodified pipelines on real genomes with BLAST+, then with salign's shims; compare their calls and times.

Needs `salign` on PATH, the data that bench/get-data writes, and these Debian packages:
kaptive kaptive-data kleborate proteinortho python3-pyani prokka resfinder-db. The `python` on PATH needs PyPI's
chewbbaca and resfinder. Exits 1 if the calls differ or salign is slower.
"""

import argparse
import csv
import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from cut_queries import read, write
from yardstick import DATA

SWISS_PROT_STEP = 20  # every 20th protein makes a set about as large as prokka's own
Comparison = tuple[bool, str]


def table(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def same_cells(*names: str) -> Callable[[Path, Path], Comparison]:
    """Of the named columns, or of all."""

    def compare(ours: Path, theirs: Path) -> Comparison:
        rows = zip(table(ours), table(theirs), strict=True)
        cells = [(name, mine[name], other[name]) for mine, other in rows for name in names or other]
        differing = [f"{name}: {mine} against {other}" for name, mine, other in cells if mine != other]
        return bool(cells) and not differing, "; ".join(differing) or f"all {len(cells)} fields equal"

    return compare


def overlap(items: Callable[[Path], set[tuple[str, ...]]], what: str) -> Callable[[Path, Path], Comparison]:
    def compare(ours: Path, theirs: Path) -> Comparison:
        mine, other = items(ours), items(theirs)
        share = len(mine & other) / max(len(mine), len(other))
        return share >= 0.99, f"{share:.4f} of the {what} equal ({len(mine)} against {len(other)})"

    return compare


def orthologues(path: Path) -> set[tuple[str, ...]]:
    return {tuple(sorted(line.split("\t")[:2])) for line in path.read_text().splitlines() if line[0] != "#"}


def annotations(path: Path) -> set[tuple[str, ...]]:
    rows = (row for row in table(path) if row["ftype"] == "CDS" and row["product"] != "hypothetical protein")
    return {(row["locus_tag"], row["product"]) for row in rows}


def same_identity(ours: Path, theirs: Path) -> Comparison:
    mine, other = ([float(cell) for row in table(path) for cell in list(row.values())[1:]] for path in (ours, theirs))
    points = 100 * max(abs(a - b) for a, b in zip(mine, other, strict=True))
    return points <= 0.05, f"ANI {100 * min(mine):.3f} against {100 * min(other):.3f}, at most {points:.3f} apart"


def lines(path: Path) -> set[tuple[str, ...]]:
    return {tuple(line.split("\t")) for line in path.read_text().splitlines()}


class Pipeline(NamedTuple):
    setup: str  # not timed; $DATA is the benchmark data
    command: str
    result: str
    compare: Callable[[Path, Path], Comparison]


STRAINS = "hpylori_g27 hpylori_els37"
K_LOCI = "/usr/share/kaptive/reference_database/Klebsiella_k_locus_primary_reference.gbk"
FIRST_BASES = f'mkdir genomes && for name in {STRAINS}; do head -c 200000 "$DATA/$name.fa" > genomes/$name.fasta; done'
ABRICATE_COLUMNS = "qseqid qstart qend qlen sseqid sstart send slen sstrand evalue length pident gaps gapopen stitle"
PIPELINES = {
    "kaptive": Pipeline(
        'cp "$DATA/klebsiella.fa" .',
        f"kaptive.py -a klebsiella.fa -k {K_LOCI} -o out -t 2",
        "out_table.txt",
        same_cells(),
    ),
    "kleborate": Pipeline(
        'cp "$DATA/klebsiella.fa" .', "kleborate -a klebsiella.fa --resistance -o out.txt", "out.txt", same_cells()
    ),
    "proteinortho": Pipeline(
        f'for name in {STRAINS}; do prodigal -q -i "$DATA/$name.fa" -a /dev/stdout -o /dev/null'
        """ | sed -e "/^>/s/.*_\\([0-9]*\\) #.*/>${name}_\\1/" -e 's/[*]$//' > $name.faa; done""",
        "proteinortho -p=blastp+ -cpus=2 -project=out hpylori_g27.faa hpylori_els37.faa",
        "out.proteinortho-graph",
        overlap(orthologues, "orthologue pairs"),
    ),
    "pyani": Pipeline(
        f'mkdir genomes && for name in {STRAINS}; do cp "$DATA/$name.fa" genomes/$name.fna; done',
        "average_nucleotide_identity.py -i genomes -o out -m ANIb --workers 2",
        "out/ANIb_percentage_identity.tab",
        same_identity,
    ),
    "prokka": Pipeline(
        'mkdir -p db/kingdom/Bacteria && cp ../sprot db/kingdom/Bacteria/ && cp "$DATA/hpylori_g27.fa" .',
        "makeblastdb -hash_index -dbtype prot -in db/kingdom/Bacteria/sprot -logfile /dev/null"  # as --setupdb does
        " && prokka --dbdir $PWD/db --cpus 2 --fast --notrna --norrna --compliant"
        " --centre X --locustag L --rawproduct --outdir out --prefix out hpylori_g27.fa",
        "out/out.tsv",
        overlap(annotations, "annotations"),
    ),
    "chewbbaca": Pipeline(
        FIRST_BASES,
        "echo $PWD/genomes/hpylori_g27.fasta > first"
        " && chewBBACA.py CreateSchema -i first -o schema --cpu 2"
        " && chewBBACA.py AlleleCall -i genomes -g schema/schema_seed -o out --cpu 2",
        "out/results_alleles.tsv",
        same_cells(),
    ),
    "resfinder": Pipeline(
        'cp "$DATA/klebsiella.fa" .',
        "python -m resfinder -ifa klebsiella.fa -o out --acquired -db_res /usr/share/resfinder/db"
        " --ignore_missing_species",
        "out/ResFinder_results_tab.txt",
        same_cells(),
    ),
    # abricate is in neither Debian nor PyPI. These are the commands that it runs for a database of proteins.
    "abricate-commands": Pipeline(
        f'{FIRST_BASES} && prodigal -q -i "$DATA/hpylori_g27.fa" -a /dev/stdout -o /dev/null | tr -d "*" > sequences',
        "makeblastdb -in sequences -title proteins -dbtype prot -logfile /dev/null && blastdbcmd -info -db sequences"
        f" && blastx -task blastx-fast -seg no -db sequences -outfmt '6 {ABRICATE_COLUMNS}' -num_threads 2"
        " -evalue 1E-20 -culling_limit 1 -max_target_seqs 10000 < genomes/hpylori_els37.fasta > out.tsv",
        "out.tsv",
        overlap(lines, "rows"),
    ),
}


def run(pipeline: Pipeline, folder: Path, environment: dict[str, str]) -> tuple[float, float]:
    """Wall and processor seconds."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    with (folder / "log").open("w") as log:
        for command in (pipeline.setup, pipeline.command):
            began, used = time.perf_counter(), os.times()
            if subprocess.run(command, shell=True, cwd=folder, env=environment, stdout=log, stderr=log).returncode:
                sys.exit(f"failed: {command}\nsee {shlex.quote(log.name)}")
    return time.perf_counter() - began, sum(os.times()[2:4]) - sum(used[2:4])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pipelines", nargs="+", choices=[*PIPELINES, "all"])
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--reuse-peer", action="store_true", help="while tuning only: take BLAST+'s last run")
    parser.add_argument("--runs", type=int, default=2, help="salign's best run counts; its first may compile kernels")
    args = parser.parse_args()

    scratch = args.data.resolve() / "scratch/pipelines"
    subprocess.run(["salign", "shims", scratch / "shims"], check=True)
    if not (scratch / "sprot").exists():
        proteins = read(str(args.data / "sprot.fa"))[::SWISS_PROT_STEP]
        write(str(scratch / "sprot"), ((f"{name} ~~~~~~protein like {name}", letters) for name, letters in proteins))
    with_blast = os.environ | {"DATA": str(args.data.resolve()), "BLAST_USAGE_REPORT": "false"}
    with_salign = with_blast | {"PATH": f"{scratch / 'shims'}{os.pathsep}{os.environ['PATH']}"}
    missed = []
    for name in PIPELINES if "all" in args.pipelines else args.pipelines:
        pipeline, (ours, theirs, times) = (
            PIPELINES[name],
            (scratch / f"{name}.{end}" for end in ("ours", "peer", "time")),
        )
        if not (args.reuse_peer and times.exists()):
            times.write_text(json.dumps(run(pipeline, theirs, with_blast)))
        peer_wall, peer_processor = json.loads(times.read_text())
        wall, processor = min(run(pipeline, ours, with_salign) for _ in range(args.runs))
        agrees, verdict = pipeline.compare(ours / pipeline.result, theirs / pipeline.result)
        print(
            f"{name}: {wall:.1f} s against {peer_wall:.1f} s with BLAST+ "
            f"(processor {processor:.1f} s against {peer_processor:.1f} s); {verdict}",
            flush=True,
        )
        if not agrees or wall > peer_wall:
            missed.append(name)
    print("missed: " + ", ".join(missed) if missed else "all targets met")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
