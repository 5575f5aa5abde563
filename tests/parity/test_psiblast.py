"""psiblast and tblastn -in_pssm, beside the real ones."""

import random
import re
import subprocess
from pathlib import Path

import pytest
from support.commands import run_salign
from support.families import two_families_among_strangers
from support.sequences import RESIDUES, back_translate, mutate, random_sequence, write_fasta

from .cases import BLAST_VERSION, blast_folder

pytestmark = pytest.mark.skipif(not blast_folder(), reason=f"BLAST+ {BLAST_VERSION}x is not on PATH")
QUERIES, SUBJECTS = two_families_among_strangers()


def real(program, flags):
    words = [Path(blast_folder(), program), *flags.split()]
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout


def ours(program, flags):
    outcome = run_salign(program, *flags.split())
    assert outcome.status == 0, outcome.stderr
    return outcome.stdout


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_fasta(Path("queries.fa"), QUERIES)
    write_fasta(Path("far.fa"), {"far0.0": QUERIES["far0.0"]})
    write_fasta(Path("subjects.fa"), SUBJECTS)
    real("makeblastdb", "-in subjects.fa -dbtype prot -out db")


def awkward_alignment(seed):
    """With near copies, fragments, short and long gaps, and ambiguous letters."""
    rng = random.Random(seed)
    rows = [random_sequence(rng, 90, RESIDUES)]
    for _ in range(40):
        rows.append(mutate(rng, rng.choice(rows), rng.choice([0, 0.03, 0.08, 0.3, 0.6]), letters=RESIDUES))
    for number, row in enumerate(rows):
        letters = [rng.choice("XXBZU") if number and rng.random() < 0.01 else letter for letter in row]
        for start in rng.choices(range(-10, 90), k=rng.randint(0, 3) if number else 0):
            for at in range(max(start, 0), min(start + rng.choice([1, 4, 9, 10, 30]), 90)):
                letters[at] = "-"
        rows[number] = "".join(letters)
    return {f"row{number}": row for number, row in enumerate(rows)}


@pytest.mark.parametrize(
    ("seed", "flags"),
    [*enumerate(["", "", "-ignore_msa_master", "-msa_master_idx 7", "-matrix BLOSUM45", "-matrix PAM250"])],
)
def test_an_alignment_gives_the_same_table(seed, flags):
    write_fasta(Path("rows.fa"), awkward_alignment(seed))
    for run in (real, ours):
        run("psiblast", f"-in_msa rows.fa -subject far.fa {flags} -out_ascii_pssm {run.__name__}")
    assert Path("ours").read_text() == Path("real").read_text()


@pytest.mark.parametrize("flags", ["-num_iterations 0 -outfmt 7", "-num_iterations 2 -outfmt 10 -max_target_seqs 4"])
def test_rounds_in_tables(flags):
    flags += " -query queries.fa -db db -evalue 0.01"
    assert ours("psiblast", flags) == real("psiblast", flags) != ""


def test_rounds_in_the_pairwise_view_and_xml():
    flags = "-query queries.fa -db db -evalue 1e-3 -num_iterations 3"
    for more, pattern in (
        ("-num_alignments 0", r"(?m)^(?:(?:Results from|Query=|Sequences|Search has).*|(?:far|near|stranger)\S*)"),
        ("-outfmt 5", r"<(?:BlastOutput_program|Iteration_iter-num|Iteration_query-ID|Hit_def|Hsp_hseq)>.*"),
    ):
        found = [re.findall(pattern, run("psiblast", f"{flags} {more}")) for run in (ours, real)]
        assert found[0] == found[1] != []


@pytest.mark.parametrize("flags", ["", "-save_pssm_after_last_round -pseudocount 12 -inclusion_ethresh 1e-10"])
def test_each_saved_table(flags):
    tables = []
    for run in (real, ours):
        name = run.__name__
        run("psiblast", f"-query queries.fa -db db -num_iterations 2 -out_ascii_pssm {name} -save_each_pssm {flags}")
        tables.append({path.suffix: path.read_text() for path in Path().glob(f"{name}.*")})
    assert tables[0] == tables[1] != {}


def test_each_reads_the_others_checkpoint():
    rng = random.Random(0)
    genome = "".join(back_translate(rng, protein) for protein in SUBJECTS.values())
    write_fasta(Path("genes.fa"), {"genome": genome})
    real("makeblastdb", "-in genes.fa -dbtype nucl -out genes")
    for run in (real, ours):
        run("psiblast", f"-query far.fa -db db -num_iterations 2 -out_pssm {run.__name__}")
    for program, database in (("psiblast", "db"), ("tblastn", "genes")):
        flags = f"-db {database} -evalue 1e-3 -outfmt 6 -in_pssm"
        reports = [run(program, f"{flags} {name}") for run in (real, ours) for name in ("real", "ours")]
        assert reports == [reports[0]] * 4
        assert reports[0].count("\n") > 9
