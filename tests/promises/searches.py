"""Every program with every prefilter, and the inputs that they search."""

import os
import random
from typing import NamedTuple

import pytest
from support.commands import run_salign
from support.inputs import DNA_QUERY, DNA_SUBJECT, FEATURES, Inputs
from support.sequences import BASES, RESIDUES, back_translate, mutate, random_sequence, write_fasta
from support.tuning import tuned

SEED = int(os.environ.get("SALIGN_TEST_SEED", "1"))


class Row(NamedTuple):
    """The fields are named as columns. Those that are rounded stay as they were printed."""

    qseqid: str
    sseqid: str
    qstart: int
    qend: int
    sstart: int
    send: int
    qframe: int
    sframe: int
    score: int
    bitscore: str
    evalue: str
    length: int
    nident: int
    mismatch: int
    gaps: int
    gapopen: int
    pident: str
    qseq: str
    sseq: str


COLUMNS = " ".join(Row._fields)


class Method(NamedTuple):
    """One way to search."""

    program: str
    name: str
    flags: str = ""
    tunings: tuple = ()
    stored: bool = False  # a database with an index, and not a sequence file

    def __str__(self):
        return f"{self.program}-{self.name.replace(' ', '-')}"

    def uses(self, flag):
        return flag in self.flags


def _protein_methods(program):
    stored = program != "tblastn"  # no index of a translation is stored
    return [
        Method(program, "exhaustive"),
        Method(program, "index", tunings=("index",), stored=stored),
        Method(program, "strict index", tunings=("strict index",)),
        Method(program, "streamed", tunings=("strict index", "streamed")),
        Method(program, "fast", "--sensitivity fast", stored=stored),
        Method(program, "exact", "--sensitivity exact"),
        Method(program, "blast", "--algorithm blast"),
        Method(program, "fasta", "--algorithm fasta"),
    ]


METHODS = [
    *_protein_methods("blastp"),
    *_protein_methods("blastx"),
    *_protein_methods("tblastn"),
    Method("blastp", "ungapped", "--ungapped"),
    Method("blastx", "frameshift", "--frameshift 15"),
    Method("tblastn", "frameshift", "--frameshift 15", ("index",)),
    Method("tblastx", "blast"),
    Method("tblastx", "fasta", "--algorithm fasta"),
    Method("blastn", "megablast", "--task megablast", stored=True),
    Method("blastn", "dc-megablast", "--task dc-megablast"),
    Method("blastn", "blastn", "--task blastn", stored=True),
    Method("blastn", "blastn-short", "--task blastn-short"),
    Method("blastn", "blast", "--algorithm blast"),
    Method("blastn", "fasta", "--algorithm fasta"),
]


def each_method(condition=lambda method: True):
    return pytest.mark.parametrize("method", list(filter(condition, METHODS)), ids=str)


def is_principal(method):
    """For the slower tests: each prefilter in blastp, and in the other programs what is special to them."""
    if method.program == "blastp":
        return method.name not in ("strict index", "streamed")
    if method.program == "blastn":
        return method.name in ("megablast", "dc-megablast", "fasta")
    return str(method) in ("blastx-exhaustive", "blastx-frameshift", "tblastn-index", "tblastx-blast")


def seeded(*purpose):
    return random.Random(f"{SEED} {purpose}")


class Data:
    """Queries and subjects in a folder. A database is built when it is first needed."""

    def __init__(self, folder, program, queries, subjects):
        self.folder = folder
        self.queries = queries
        self.subjects = subjects
        self.query_file = write_fasta(folder / "queries.fa", queries)
        self.subject_file = write_fasta(folder / "subjects.fa", subjects)
        self.query_type = "dna" if program in DNA_QUERY else "protein"
        self.subject_type = "dna" if program in DNA_SUBJECT else "protein"

    def database(self, flags=""):
        path = self.folder / f"subjects{flags.replace(' ', '')}.db"
        if not path.exists():
            built = run_salign("makedb", self.subject_file, "--type", self.subject_type, "-o", path, *flags.split())
            assert built.status == 0, built.stderr
        return path

    def run(self, method, flags="", database=None, queries=None, tunings=()):
        """Later flags override earlier ones."""
        database = database or (self.database() if method.stored else self.subject_file)
        query_file = write_fasta(self.folder / "some.fa", queries) if queries else self.query_file
        arguments = ["search", "-q", query_file, "--query-type", self.query_type, "-d", database]
        if database == self.subject_file:
            arguments += ["--db-type", self.subject_type]
        arguments += ["--program", method.program, "--threads", 1, "--outfmt", f"6 {COLUMNS}"]
        with tuned(*method.tunings, *tunings):
            return run_salign(*arguments, *method.flags.split(), *flags.split())

    def rows(self, method, flags="", **settings):
        return parse_rows(self.run(method, flags, **settings))


def parse_rows(outcome):
    kinds = Row.__annotations__.values()
    return [Row(*(kind(field) for kind, field in zip(kinds, fields, strict=True))) for fields in outcome.rows]


def families(program):
    """Queries and subjects with every awkward feature, in a few draws so that one cannot be poor."""
    features = [name for name in FEATURES if name not in ("long", "many subjects", "short")]
    queries = {}
    subjects = {}
    for draw, extra in enumerate(([], [], ["short"])):
        inputs = Inputs(seeded(program, draw), program, features + extra)
        queries |= {f"{name}.{draw}": query for name, query in list(inputs.queries.items())[:2]}
        subjects |= {f"{name}.{draw}": subject for name, subject in inputs.subjects.items()}
    # A gene with low complexity and lower case, and its exact copy.
    rng = seeded(program, "masked")
    gene = random_gene(rng, program, 70) + letters_of(program)[0] * 25 + random_gene(rng, program, 70)
    query = as_query(rng, program, gene)
    queries["masked"] = query[:30].lower() + query[30:]
    subjects["masked"] = as_subject(rng, program, gene)
    # One plain family, whose members range from close to faint.
    rng = seeded(program, "plain")
    ancestor = random_gene(rng, program, 150)
    queries["plain"] = as_query(rng, program, ancestor)
    for number in range(12):
        member = mutate(rng, ancestor, number * (0.015 if program == "blastn" else 0.06), 0.01, letters_of(program))
        subjects[f"member{number}"] = as_subject(rng, program, member)
    return queries, subjects


def letters_of(program):
    """Of the sequences that are aligned."""
    return BASES if program == "blastn" else RESIDUES


def random_gene(rng, program, codons):
    return random_sequence(rng, 3 * codons if program == "blastn" else codons, letters_of(program))


def as_query(rng, program, aligned):
    return back_translate(rng, aligned) if program.endswith("x") else aligned


def as_subject(rng, program, aligned):
    return back_translate(rng, aligned) if program.startswith("t") else aligned
