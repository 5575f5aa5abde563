"""Numbered cases about databases: ids, merged entries, taxids, volumes, aliases, lists and stored masks.

Their sequences are plain, so the two tools' output must be equal. Either tool builds the database, and both read it.
PYTHONPATH=tests python -m parity.databases 0-199 prints the differences.
"""

import os
import random
import re
import sys
import tempfile
from contextlib import chdir
from itertools import count
from pathlib import Path
from typing import NamedTuple

from support.commands import run_salign
from support.sequences import mutate
from support.taxa import SPECIES, write_taxdb

from .cases import blast_folder, run_blast

COLUMNS = "qseqid sseqid sacc saccver sgi sallseqid sallacc sallgi stitle salltitles slen sstart send evalue bitscore"
TAXON_COLUMNS = "staxid staxids ssciname sscinames scomname scomnames sblastname sblastnames sskingdom sskingdoms"
LETTERS = {"prot": "ACDEFGHIKLMNPQRSTVWY", "nucl": "ACGT"}
# For each number, a FASTA id and a name that finds it.
ANY_MOLECULE = [
    ("seq{0}", "seq{0}"),
    ("lcl|Contig_{0}", "Contig_{0}"),
    ("otu{0};size=3;", "otu{0};size=3;"),
    ("gnl|lab|x{0}", "gnl|lab|x{0}"),
    ("pdb|{1}AB{2}|{3}", "pdb|{1}AB{2}|{3}"),
]
ID_FORMS = {
    "prot": [
        *ANY_MOLECULE,
        ("WP_000{0}.1", "WP_000{0}"),
        ("KDO{4}.2", "KDO{4}.2"),
        ("CAB{4}.1", "CAB{4}"),
        ("sp|P{4}|N{0}_HUMAN", "P{4}"),
        ("tr|Q{4}.3|Q{4}_MOUSE", "Q{4}.3"),
        ("gi|{0}|ref|NP_{0}.1|", "NP_{0}.1"),
        ("pir||S{4}", "pir||S{4}"),
    ],
    "nucl": [
        *ANY_MOLECULE,
        ("NC_{0}.3", "NC_{0}"),
        ("NZ_CP{0}.1", "NZ_CP{0}.1"),
        ("AB{0}.1", "AB{0}.1"),
        ("X{4}.1", "X{4}"),
        ("JAAB01{0}.1", "JAAB01{0}.1"),
        ("gi|{0}|gb|AF{0}.2|LOC{0}", "AF{0}"),
    ],
}
TITLES = ["", "kinase", "hypothetical protein [Some species]", "a, b; c.", "x" * 150]
SUBSETS = ["none", "seqidlist", "negative_seqidlist", "binary list", "id alias", "range alias", "sized alias", "mask"]
TAXON_SUBSETS = ["taxids", "negative_taxids", "taxidlist", "taxid alias"]


class DatabaseCase(NamedTuple):
    files: dict
    builder: str  # blast or salign
    builds: list  # its commands
    reads: list  # commands for both tools


def make_case(number):
    rng = random.Random(f"database {number}")
    molecule = ("prot", "nucl")[number % 2]
    builder = ("blast", "salign")[number // 2 % 2]
    subset = (SUBSETS + TAXON_SUBSETS)[number // 4 % len(SUBSETS + TAXON_SUBSETS)]
    # With a negative list, BLAST+ counts some of the sequences that it leaves out of a version 4 database.
    version = 5 if subset in [*TAXON_SUBSETS, "binary list", "negative_seqidlist"] else rng.choice((4, 5))
    is_parsed = subset not in ("none", "range alias", "sized alias", "mask") or rng.random() < 0.5
    letters = LETTERS[molecule]
    ancestors = ["".join(rng.choices(letters, k=rng.randint(150, 300))) for _ in range(3)]
    serials = count(100_001)
    entries, names, taxid_map = [], [], ""
    for _ in range(rng.randint(8, 30)):
        deflines = []
        taxid = rng.choice(SPECIES)
        for rank in range(rng.choice((1, 1, 1, 2, 3))):
            serial = next(serials)
            fields = serial, 1 + serial // 26 % 9, chr(ord("A") + serial % 26), rng.choice("ABa"), serial - 90_000
            forms = ID_FORMS[molecule][len(ANY_MOLECULE) if rank else 0 :]
            word, name = (form.format(*fields) for form in rng.choice(forms))
            deflines.append(f"{word} {rng.choice(TITLES[bool(rank) :])}".strip())
            names.append(_as_accession(name) if version == 5 else name)
            taxid_map += f"{word} {rng.choice(SPECIES) if rank else taxid}\n"
        sequence = mutate(rng, rng.choice(ancestors), rng.uniform(0, 0.04), letters=letters)
        entries.append((deflines, taxid, sequence))
    for rank, (deflines, taxid, sequence) in enumerate(entries[:6] if subset == "mask" else []):
        edge = len(sequence) if rank % 2 else 60  # one that is masked throughout has no seeds
        entries[rank] = deflines, taxid, sequence[:edge].lower() + sequence[edge:]
    listed = rng.sample(names, len(names) // 3)
    taxids = ",".join(map(str, {taxid for lines, taxid, _ in entries[:3]} | {_of_a_plain_entry(entries)}))
    files = {
        "subjects.fa": "".join(">{}\n{}\n".format("\x01".join(lines), sequence) for lines, _, sequence in entries),
        "queries.fa": "".join(f">q{rank}\n{each}\n" for rank, each in enumerate(ancestors)),
        "map": taxid_map,
        "ids": "".join(f"{name}\n" for name in listed),
        "taxids": taxids.replace(",", "\n") + "\n",
    }
    build = f"makeblastdb -in subjects.fa -dbtype {molecule} -out db -blastdb_version {version}"
    build += " -parse_seqids -taxid_map map" if is_parsed else f" -taxid {rng.choice(SPECIES)}"
    build += rng.choice(["", " -max_file_sz 2000"]) if subset != "range alias" else ""
    builds = [build]
    source = "-db db"
    alias = f"blastdb_aliastool -db db -dbtype {molecule} -out part"
    if subset in ("seqidlist", "negative_seqidlist", "taxidlist"):
        source += f" -{subset} {'taxids' if subset == 'taxidlist' else 'ids'}"
    elif subset in ("taxids", "negative_taxids"):
        source += f" -{subset} {taxids}"
    elif subset == "binary list":
        builds.append("blastdb_aliastool -seqid_file_in ids")
        source += " -seqidlist ids.bsl"
    elif subset in ("id alias", "taxid alias"):
        builds.append(f"{alias} -seqidlist ids" if subset == "id alias" else f"{alias} -taxidlist taxids")
        source = "-db part"
    elif subset in ("range alias", "sized alias"):
        settings = "FIRST_OID 3\nLAST_OID 7" if subset == "range alias" else "STATS_NSEQ 9000\nSTATS_TOTLEN 7000000"
        files[f"part.{molecule[0]}al"] = f"TITLE Part\nDBLIST db\n{settings}\n"
        source = "-db part"
    elif subset == "mask":
        builder = "blast"
        convert = "convert2blastmask -in subjects.fa -masking_algorithm repeat -masking_options x -out masks"
        builds = [convert + (" -parse_seqids" if is_parsed else ""), f"{build} -mask_data masks"]
        source += " -db_soft_mask 40"
    program = "blastp" if molecule == "prot" else "blastn"
    search = f"{program} -query queries.fa {source} -evalue 1e-20".split()
    database = source.split()[:2]
    reads = [
        [*search, "-outfmt", f"6 {COLUMNS} {TAXON_COLUMNS} qcovus"],
        ["blastdbcmd", *database, "-entry", "all", "-outfmt", "%o %a %i %g %T %S %l %t %s"],
    ]
    if is_parsed and "db" in database:
        reads.append(["blastdbcmd", *database, "-entry_batch", "ids", "-outfmt", "%o %a"])
    return DatabaseCase(files, builder, [line.split() for line in builds], reads)


def _as_accession(name):
    """In the list of a version 5 alias, BLAST+ finds no FASTA form."""
    return re.sub(r"pdb\|(.*)\|", r"\1_", name.replace("gnl|lab|", "lab:"))


def _of_a_plain_entry(entries):
    """BLAST+ 2.12 fails on a negative list that leaves no sequence out."""
    return next(taxid for lines, taxid, _ in sorted(entries, key=lambda entry: len(entry[0])))


def differences(number, folder):
    """What differs, and the number of lines that were compared."""
    case = make_case(number)

    def run(tool, program, *words):
        if tool == "salign":
            return run_salign(program, *words)
        return run_blast([os.path.join(blast_folder(), program), *words])

    found = []
    lines = 0
    with chdir(folder):
        write_taxdb(Path())
        for name, text in case.files.items():
            Path(name).write_text(text)
        for command in case.builds:
            if (outcome := run(case.builder, *command)).status:
                return [f"{case.builder} {' '.join(command)}: {outcome.stderr}"], 0
        for command in case.reads:
            theirs, ours = run("blast", *command), run("salign", *command)
            lines += theirs.stdout.count("\n")
            complaints = [line for line in theirs.stderr.splitlines() if "better run time performance" not in line]
            if (theirs.status, theirs.stdout, complaints) != (ours.status, ours.stdout, ours.stderr.splitlines()):
                pairs = zip([*theirs.stdout.splitlines(), ""], [*ours.stdout.splitlines(), ""], strict=False)
                first = next((pair for pair in pairs if pair[0] != pair[1]), "")
                fields = [
                    pair for pair in zip(*(line.split("\t") for line in first), strict=False) if pair[0] != pair[1]
                ]
                found.append(f"{' '.join(command[:7])}: {fields[:3]} {complaints} {ours.stderr}")
    return found, lines


def main(text):
    first, _, last = text.partition("-")
    failed = lines = 0
    for number in range(int(first), int(last or first) + 1):
        with tempfile.TemporaryDirectory() as folder:
            found, compared = differences(number, folder)
        failed += bool(found)
        lines += compared
        for difference in found:
            case = make_case(number)
            print(f"case {number}, by {case.builder} {' '.join(case.builds[0][7:])}; {difference}", flush=True)
    print(f"{failed} cases differ; {lines} lines of BLAST+ were compared")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
