#!/usr/bin/env python3
"""Run salign beside a peer on real data; print the speed ratio and the quality it was bought at.

Needs `salign` on PATH and the data that bench/get-data writes. Times are whole-process wall times on
two threads, databases built beforehand. Exits 1 if a workload misses its target.
"""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from quality import (
    STRONG,
    Rows,
    best_hit_recall,
    coverage_ratio,
    locus_recall,
    pair_recall,
    read_rows,
    same_rows,
    scop_false_hits,
    scop_ratio,
    sensitivity_ratio,
    strong_rows,
    weak_recall,
)

DATA = Path.home() / ".cache/salign-bench"
LONG_RUN = 15  # seconds; a peer that takes longer is run only once


@dataclass(frozen=True)
class Workload:
    query: str
    target: str
    ours: str
    peer: str
    quality: Callable[[Rows, Rows], float]
    min_quality: float
    min_speedup: float
    truth: str = ""  # an untimed command whose rows stand in for the peer's


def search(options: str) -> str:
    return f"salign search -q {{query}} -d {{salign_db}} --threads 2 {options}"


def blast(program: str, evalue: str) -> str:
    return f"{program} -query {{query}} -db {{blast_db}} -outfmt 6 -num_threads 2 -evalue {evalue}"


def diamond(program: str, targets: int = 25) -> str:
    return f"diamond {program} -q {{query}} -d {{diamond_db}} -p 2 -k {targets} --quiet"


def task(name: str, evalue: str = "1e-5") -> tuple[str, str]:
    return search(f"--task {name} --evalue {evalue}"), blast(f"blastn -task {name}", evalue)


PROTEIN = search("--evalue 1e-3")
FAST = PROTEIN + " --sensitivity fast --max-targets 25"
GENOME = "salign genome {target} {query} --threads 2 --outfmt paf"
LASTZ_AS_PAF = "general-:name2,size2,zstart2+,end2+,strand2,name1,size1,zstart1,end1"
CORE = {
    "protein": Workload("prot100", "sprot", PROTEIN, blast("blastp", "1e-3"), pair_recall, 0.995, 25),
    "protein-single": Workload("prot1", "sprot", PROTEIN, blast("blastp", "1e-3"), pair_recall, 0.99, 6),
    "protein-exact": Workload(
        "prot10", "sprot", PROTEIN + " --sensitivity exact", blast("blastp", "1e-3"), pair_recall, 0.999, 1.4
    ),
    "protein-mmseqs": Workload(
        "prot100", "sprot", PROTEIN,
        "mmseqs easy-search {query} {mmseqs_db} hits.m8 tmp -s 7.5 --max-seqs 1000 --db-load-mode 2"
        " --threads 2 -v 0 >&2 && cat hits.m8", pair_recall, 0.99, 1.5,
    ),
    "scop": Workload("scop1k", "scop40", search("--evalue 10"), blast("blastp", "10"), scop_ratio, 1.0, 5),
    "scop-exact": Workload(
        "scop1k", "scop40", search("--evalue 10 --sensitivity exact"),
        "ssearch36 -T 2 -m 8 -E 10 {query} {target}", scop_ratio, 0.95, 8,
    ),
    "fasta": Workload(
        "scop1k", "scop40", search("--evalue 10 --algorithm fasta"),
        "fasta36 -T 2 -m 8 -E 10 {query} {target}", scop_ratio, 1.0, 3.5,
    ),
    "megablast": Workload("saureus_contigs", "genomes", *task("megablast"), locus_recall, 0.99, 3),
    "megablast-16s": Workload(
        "16s100", "16s", *task("megablast"), locus_recall, 0.99, 4,
        truth=task("megablast")[1] + " -max_target_seqs 6000",
    ),
    "blastn": Workload("dna1k", "genomes", *task("blastn"), locus_recall, 0.99, 9),
    "dc-megablast": Workload("dna1k", "genomes", *task("dc-megablast"), locus_recall, 0.99, 6),
    "primers": Workload(
        "primers", "genomes", *task("blastn-short", "1"), lambda ours, peer: locus_recall(ours, peer, 0.1), 0.99, 4
    ),
    "blastx": Workload("dna50", "sprot", PROTEIN, blast("blastx", "1e-3"), pair_recall, 0.99, 25),
    "tblastn": Workload("prot100", "genomes", PROTEIN, blast("tblastn", "1e-3"), locus_recall, 0.99, 6),
    "genome-close": Workload(
        "hpylori_els37", "hpylori_g27", GENOME,
        "minimap2 -t 2 -c -x asm20 {target} {query}", coverage_ratio, 0.99, 4,
    ),
    "genome-far": Workload(
        "klebsiella", "ecoli_k12", GENOME + " --preset distant",
        f"lastz {{target}} {{query}} --format={LASTZ_AS_PAF}", coverage_ratio, 1.0, 30,
    ),
}  # fmt: skip
VERY_SENSITIVE = diamond("blastp --very-sensitive", 500)
BATCHES = {
    "reads": Workload("reads100k", "sprot", FAST, diamond("blastx"), best_hit_recall, 0.99, 3),
    "reads-unmasked": Workload(
        "reads100k", "sprot", FAST + " --mask none", diamond("blastx"), best_hit_recall, 0.99, 3
    ),
    "reads-million": Workload("reads1m", "sprot", FAST, diamond("blastx"), best_hit_recall, 0.99, 1.5),
    "protein-fast": Workload("prot2k", "sprot", FAST, diamond("blastp"), best_hit_recall, 0.99, 5),
    "proteome": Workload("prot20k", "sprot", FAST, diamond("blastp"), best_hit_recall, 0.99, 3),
    "protein-batch": Workload("prot2k", "sprot", PROTEIN, VERY_SENSITIVE, pair_recall, 0.99, 1.5),
    "all-against-all": Workload("prot20k", "prot20k", PROTEIN, VERY_SENSITIVE, pair_recall, 0.99, 1),
    "dna-reads": Workload("reads100k", "genomes", *task("megablast"), locus_recall, 0.99, 6),
}
OTHERS = {
    "classic": Workload(
        "prot100", "sprot", PROTEIN + " --algorithm blast", blast("blastp", "1e-3"), same_rows, 0.98, 1.5
    ),
    "tblastx": Workload(
        "dna20", "ecoli_k12", PROTEIN + " --program tblastx", blast("tblastx", "1e-3"), locus_recall, 0.97, 1
    ),
}  # fmt: skip
WEAK_HITS = search("--evalue 10 --max-targets 5000")
HIGH = " --sensitivity high"
BLASTP = blast("blastp", "10") + " -max_target_seqs 5000"
PSIBLAST = blast("psiblast", "10").replace("-outfmt 6", "-outfmt 7 -num_iterations 3 -max_target_seqs 5000")
JACKHMMER = (
    "jackhmmer -N 3 --cpu 2 --tblout hits.txt -o /dev/null {query} {target} &&"
    " awk -v OFS='\\t' '!/^#/ {{print $3, $1, 0, 0, 0, 0, 0, 0, 0, 0, $5, $6}}' hits.txt"
)
ITERATED = WEAK_HITS + " --iterations 3"
DISTANT = {
    "remote": Workload("scop1k", "scop_sprot", WEAK_HITS, BLASTP, sensitivity_ratio, 0.96, 12),
    "remote-high": Workload("scop1k", "scop_sprot", WEAK_HITS + HIGH, BLASTP, sensitivity_ratio, 1.02, 3),
    "iterated": Workload("scop200", "scop_sprot", ITERATED, PSIBLAST, sensitivity_ratio, 0.98, 10),
    "iterated-high": Workload("scop200", "scop_sprot", ITERATED + HIGH, JACKHMMER, sensitivity_ratio, 0.97, 7),
}


def drop_in(command: str) -> tuple[str, str]:
    """The same command line, on a database that BLAST+ made."""
    return f"salign {command}", command


TWENTY_CALLS = "for n in $(seq 20); do %s -query {query} -subject {query} -outfmt 6; done"
DROP_IN = {
    "blast-db-one": Workload("prot1", "sprot", *drop_in(blast("blastp", "1e-3")), pair_recall, 0.99, 4),
    "blast-db": Workload("prot100", "sprot", *drop_in(blast("blastp", "1e-3")), pair_recall, 0.995, 20),
    "blast-db-gene": Workload("gene1", "genomes", *drop_in(blast("blastn", "1e-5")), locus_recall, 0.99, 0.35),
    "blast-db-contigs": Workload(
        "saureus_contigs", "genomes", *drop_in(blast("blastn", "1e-5")), locus_recall, 0.99, 3
    ),
    "tiny-calls": Workload(
        "gene1", "gene1", TWENTY_CALLS % "salign blastn", TWENTY_CALLS % "blastn", locus_recall, 1, 0.45
    ),
}
GROUPS = {"core": CORE, "batches": BATCHES, "distant": DISTANT, "drop-in": DROP_IN, "others": OTHERS}
WORKLOADS = {name: load for group in GROUPS.values() for name, load in group.items()}

BUILDERS = {
    "salign_db": "salign makedb {target} -o {db}",
    "blast_db": "makeblastdb -in {target} -dbtype {molecule} -out {db}",
    "diamond_db": "diamond makedb --in {target} -d {db} --quiet",
    "mmseqs_db": "mmseqs createdb {target} {db} && mmseqs createindex {db} tmp -s 7.5 --threads 2",
}


class Bench:
    """Builds databases on demand and times commands in one scratch folder."""

    def __init__(self, data: Path, queries: Path, keep_index: bool) -> None:
        self.data, self.queries, self.keep_index = data, queries, keep_index
        self.scratch = data / "scratch"
        self.scratch.mkdir(exist_ok=True)
        self.built: set[Path] = set()
        self.long_peer_runs: dict[tuple[str, str, str], str] = {}  # by command and inputs, the workload that made it

    def shell(self, command: str, output: Path) -> float:
        with output.open("wb") as handle:
            start = time.perf_counter()
            done = subprocess.run(command, shell=True, cwd=self.scratch, stdout=handle, stderr=subprocess.PIPE)
            seconds = time.perf_counter() - start
        if done.returncode:
            sys.exit(f"{done.stderr.decode(errors='replace')[-1000:]}\nfailed: {command}")
        return seconds

    def database(self, kind: str, name: str) -> str:
        folder = self.scratch / f"{name}.{kind}"
        db = shlex.quote(str(folder / "db"))
        reusable = kind != "salign_db" or self.keep_index or folder in self.built
        if not (reusable and (folder / "built").exists()):
            subprocess.run(["rm", "-rf", folder], check=True)
            folder.mkdir()
            target = shlex.quote(str(self.data / f"{name}.fa"))
            molecule = "prot" if name.startswith(("sprot", "scop", "prot")) else "nucl"
            seconds = self.shell(BUILDERS[kind].format(target=target, db=db, molecule=molecule), folder / "log")
            size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
            print(f"  built {folder.name} in {seconds:.1f} s, {size / 1e6:.0f} MB", flush=True)
            (folder / "built").touch()
            self.built.add(folder)
        return db

    def query_file(self, load: Workload) -> Path:
        query = self.queries / f"{load.query}.fa"
        return query if query.exists() else self.data / query.name

    def files(self, name: str) -> tuple[Path, ...]:
        """A workload's table from salign, its table from the peer, and the peer's time."""
        return tuple(self.scratch / f"{self.queries.name}.{name}.{end}" for end in ("ours", "peer", "time"))

    def run(self, template: str, load: Workload, output: Path, repeats: int = 3) -> float:
        """Best of up to three runs, which keeps first-use compilation out of short workloads."""
        fields = {kind: self.database(kind, load.target) for kind in BUILDERS if f"{{{kind}}}" in template}
        fields["query"] = shlex.quote(str(self.query_file(load)))
        fields["target"] = shlex.quote(str(self.data / f"{load.target}.fa"))
        times = [self.shell(template.format(**fields), output)]
        may_have_compiled = "salign" in template and times[0] < 60
        while len(times) < repeats and (times[-1] < LONG_RUN or (len(times) == 1 and may_have_compiled)):
            times.append(self.shell(template.format(**fields), output))
        return min(times)

    def run_peer(self, name: str) -> None:
        """Leave its table and time in their files. Workloads with the same slow peer share one run of it."""
        load, (_, table, time_file) = WORKLOADS[name], self.files(name)
        time_file.unlink(missing_ok=True)
        inputs = load.peer, load.query, load.target
        if earlier := self.long_peer_runs.get(inputs):
            for source, copy in zip(self.files(earlier)[1:], (table, time_file), strict=True):
                shutil.copyfile(source, copy)
            return
        seconds = self.run(load.peer, load, table)
        if load.truth:
            self.run(load.truth, load, table, repeats=1)
        time_file.write_text(json.dumps(seconds))
        if seconds >= LONG_RUN:
            self.long_peer_runs[inputs] = name


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    choices = [*GROUPS, *WORKLOADS]
    parser.add_argument("workloads", nargs="+", choices=choices, metavar="WORKLOAD", help=", ".join(choices))
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--queries", type=Path, help="a folder of query files that replace those of the same name")
    parser.add_argument("--reuse-peer", action="store_true", help="while tuning only: take the peer's last run")
    parser.add_argument("--keep-index", action="store_true", help="do not rebuild salign's databases")
    args = parser.parse_args()

    queries = (args.queries or args.data).resolve()
    bench = Bench(args.data.resolve(), queries, args.keep_index)
    os.chdir(bench.data)  # where the measures find their files of truth
    missed = []
    for name in dict.fromkeys(name for given in args.workloads for name in GROUPS.get(given, [given])):
        load = WORKLOADS[name]
        ours_file, peer_file, peer_time = bench.files(name)
        ours_seconds = bench.run(load.ours, load, ours_file)
        if not (args.reuse_peer and peer_time.exists()):
            bench.run_peer(name)
        peer_seconds = json.loads(peer_time.read_text())
        ours, peer = read_rows(ours_file), read_rows(peer_file)
        speedup, quality = peer_seconds / ours_seconds, load.quality(ours, peer)
        wanted = load.min_speedup
        line = (
            f"{name}: {speedup:.2f}x {load.peer.split()[0]} (target {wanted}; {ours_seconds:.2f} s against "
            f"{peer_seconds:.2f} s), quality {quality:.3f} (target {load.min_quality}), "
            f"rows {len(ours)} against {len(peer)}"
        )
        if "{blast_db}" in load.peer and strong_rows(peer, STRONG):
            line += f", same rows {same_rows(ours, peer):.3f}, weak recall {weak_recall(ours, peer):.3f}"
        if load.quality is scop_ratio:
            count = bench.query_file(load).read_text().count(">")
            line += (
                f", false hits per query {scop_false_hits(ours, count):.2f} against {scop_false_hits(peer, count):.2f}"
            )
        print(line, flush=True)
        if speedup < wanted or quality < load.min_quality:
            missed.append(f"{name} {speedup:.2f}x/{quality:.3f}")
    print("missed: " + ", ".join(missed) if missed else "all targets met")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
