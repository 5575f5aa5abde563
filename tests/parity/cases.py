"""Numbered cases, and how each of the two tools runs one."""

import hashlib
import os
import random
import shutil
import subprocess
from functools import cache
from typing import NamedTuple

from support.commands import Outcome, run_salign
from support.inputs import DNA_SUBJECT, Inputs
from support.sequences import write_fasta

from .flags import draw_flags, draw_rare_flags
from .rows import OUTFMT

# By a case's last digit. blastn has four tasks to cover.
PROGRAMS = ("blastp", "blastn", "blastx", "tblastn", "tblastx", "blastn", "blastp", "blastx", "tblastn", "blastn")
BLAST_VERSION = "2.12."  # the release whose results salign follows
PATIENCE = 60  # seconds; with -use_sw_tback, BLAST+ runs on for minutes in a few translated cases


class Case(NamedTuple):
    number: int
    program: str
    queries: dict
    subjects: dict
    flags: dict
    uses_database: bool
    features: list
    blast_only: tuple = ()  # more flags

    def flag_words(self):
        return [str(word) for pair in self.flags.items() for word in pair if word is not None]

    def blast_variables(self):
        """Without gaps, BLAST+ takes its cut-offs for linking HSPs from all the queries of a batch
        (CalculateLinkHSPCutoffs). salign's rows may not depend on other queries, so BLAST+ gets one at a time."""
        links_without_gaps = self.program == "tblastx" or "-ungapped" in self.flags
        return {"BATCH_SIZE": "1"} if links_without_gaps else {}

    def commands(self, folder, tool):
        """Writes the inputs, and gives the commands. Each tool makes its own database, named after it."""
        queries = write_fasta(folder / "queries.fa", self.queries)
        subjects = write_fasta(folder / "subjects.fa", self.subjects)
        search = [self.program, "-query", str(queries), *self.flag_words(), "-outfmt", OUTFMT]
        search += self.blast_only if tool == "blast" else ()
        if not self.uses_database:
            return [[*search, "-subject", str(subjects)]]
        database = str(folder / tool)
        molecule = "nucl" if self.program in DNA_SUBJECT else "prot"
        build = ["makeblastdb", "-in", str(subjects), "-dbtype", molecule, "-blastdb_version", "4", "-out", database]
        return [build, [*search, "-db", database]]


def program_of(number):
    return PROGRAMS[number % len(PROGRAMS)]


def make_case(number):
    """Inputs and flags have separate seeds, so that a change to how one is drawn leaves the other as it was."""
    program = program_of(number)
    inputs = Inputs(random.Random(f"inputs {number}"), program)
    rng = random.Random(f"flags {number}")
    uses_database = rng.random() < 0.35
    flags = draw_flags(rng, program)
    flags |= draw_rare_flags(random.Random(f"rare flags {number}"), program, flags)
    return Case(number, program, inputs.queries, inputs.subjects, flags, uses_database, inputs.features)


@cache
def blast_folder():
    """The first folder on PATH with NCBI's programs of the right release, and not salign's shims; or None."""
    for folder in os.get_exec_path():
        if program := shutil.which("blastp", path=folder):
            version = run_blast([program, "-version"]).stdout
            if version.startswith(f"blastp: {BLAST_VERSION}") and "salign" not in version:
                return folder
    return None


def run_blast(command, stdin="", **variables):
    environment = os.environ | variables | {"BLAST_USAGE_REPORT": "false"}  # or each run reports to NCBI
    try:
        done = subprocess.run(command, capture_output=True, text=True, env=environment, input=stdin, timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        return Outcome(1, "", f"BLAST+ was stopped after {PATIENCE} s")
    return Outcome(done.returncode, done.stdout, done.stderr)


@cache
def segmasker_ranges(protein):
    lines = run_blast([os.path.join(blast_folder(), "segmasker")], f">protein\n{protein}\n").stdout.splitlines()
    ends = [line.split(" - ") for line in lines[1:]]
    return [range(int(first), int(last) + 1) for first, last in ends]


def blast_outcome(case, folder, cache_folder=None):
    """Answers are cached by all that goes into them, so a changed generator never meets a stale one."""
    settings = (case.flags, case.uses_database, OUTFMT, *case.blast_variables(), *case.blast_only)
    question = (case.program, case.queries, case.subjects, *settings)
    cached = cache_folder and cache_folder / hashlib.sha256(repr(question).encode()).hexdigest()[:32]
    if cached and cached.exists():
        return Outcome(0, cached.read_text(), "")
    for program, *arguments in case.commands(folder, "blast"):
        outcome = run_blast([os.path.join(blast_folder(), program), *arguments], **case.blast_variables())
        if outcome.status:
            return outcome
    if cached:
        cache_folder.mkdir(parents=True, exist_ok=True)
        partial = cached.with_suffix(f".{os.getpid()}")
        partial.write_text(outcome.stdout)
        partial.replace(cached)
    return outcome


def salign_outcome(case, folder):
    for command in case.commands(folder, "salign"):
        outcome = run_salign(*command)
        if outcome.status:
            break
    return outcome
