"""Hints and progress appear on a terminal, and nowhere else."""

import os
import pty
import random
import sys
from contextlib import contextmanager

import pytest
from Bio.Seq import reverse_complement

from salign.cli import progress
from salign.cli.main import main
from salign.core.threads import Workers

END = "end of the screen"


def bases(count, seed=0):
    return "".join(random.Random(seed).choices("ACGT", k=count))


def with_every(nth, letters):
    """Each nth base is changed."""
    return "".join("CGTA"["ACGT".index(base)] if at % nth == 0 else base for at, base in enumerate(letters))


GENE = bases(600)
GENOME = bases(6000, 1)


@pytest.fixture
def terminal(monkeypatch, tmp_path):
    """A stream to use as standard error, and a function that reads the screen up to some text."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TERM", "xterm")
    screen, descriptor = pty.openpty()

    def read_until(text):
        seen = b""
        while text.encode() not in seen:
            seen += os.read(screen, 4096)
        return seen.decode(errors="replace")

    with open(descriptor, "w") as stream:
        yield stream, read_until
    os.close(screen)


@pytest.fixture
def hints(terminal, monkeypatch):
    stream, read_until = terminal

    def run(line):
        with monkeypatch.context() as patch:
            patch.setattr(progress, "DELAY_SECONDS", 1000)
            patch.setattr(sys, "stderr", stream)
            main(line.split())
        print(END, file=stream, flush=True)
        return "\n".join(line for line in read_until(END).splitlines() if line.startswith("salign: hint: "))

    return run


SEARCH = f"search -d seq:{GENE} -q seq:{GENE}"
FAR = f"search -d seq:{GENE} -q seq:{with_every(15, GENE)}"
TURNED = f"pair seq:{GENE} seq:{reverse_complement(with_every(15, GENE))}"
PAIR = f"pair seq:{GENE[:50]} seq:{GENE}"
# A command line, what it is told, and one much like it that is not told so.
CASES = {
    "program": (SEARCH, "running blastn (DNA against DNA) with --task megablast", PAIR),
    "short": (f"search -d seq:{GENE} -q seq:{GENE[:25]}", "ran with --task blastn-short", SEARCH),
    "task": (FAR, "--task blastn finds more", FAR + " --task blastn"),
    "task, with hits": (FAR, "megablast found nothing", SEARCH),
    "strand": (TURNED, "A matches the other strand of B", TURNED + " --strand both"),
    "strand, unrelated": (TURNED, "--strand both", f"pair seq:{GENE} seq:{GENOME}"),
    "strand, a primer": (f"pair seq:{reverse_complement(GENOME[99:119])} seq:{GENOME}", "--strand both", PAIR),
    "preset": (
        f"genome seq:{GENOME} seq:{with_every(5, GENOME)}",
        "--preset distant",
        f"genome seq:{GENOME} seq:{with_every(50, GENOME)}",
    ),
    "letters": ("pair HEAGAWGHEE seq:PAWHEAE", "write seq:HEAGAWGHEE", "pair proteins seq:PAWHEAE"),
    "many letters": (f"search -q {GENE} -d seq:{GENE}", f"write seq:{GENE[:30]}", SEARCH),
    "flags": ("search -query a -db b -evalue 1", "'salign blastp'; in 'salign search', -query is -q", "search -q a"),
    "blastn's flags": ("search -query a -db b -perc_identity 90", "'salign blastn'", "search --nothing"),
    "makeblastdb": ("makedb -in a -dbtype prot", "'salign makeblastdb'", "makedb a"),
    "mismatch": (PAIR + " --match 1 --mismatch 3", "give --mismatch -3", PAIR + " --match 1 --mismatch -3"),
    "identity": (SEARCH + " --min-identity 0.9", "for 90%, give 90", SEARCH + " --min-identity 90"),
    "ending": (SEARCH + " -o x.html.gz", "add --outfmt html", SEARCH + " -o x.html -f 6"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_hint_comes_when_it_fits_and_only_on_a_terminal(hints, salign, case):
    line, wanted, other = CASES[case]
    assert wanted in hints(line)
    assert wanted not in hints(other)
    assert "hint" not in salign(*line.split()).stderr


def test_the_bar_follows_a_step_while_no_query_is_done(terminal, monkeypatch):
    stream, read_until = terminal
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", stream)
    seen = []

    def task(number):
        if number in (1, 3):
            seen.append(read_until(f"{25 * number}%"))

    with Workers(1) as workers, progress.progress("Searching", 1) as bar:
        bar.step = workers.share_of_step
        workers.split(task, range(4))
        assert workers.share_of_step() is None
    assert ["of this step" in text for text in seen] == [True, True]


@pytest.mark.parametrize("more", ["", "--mode global", "--suboptimal 2", "--mode repeat"])
def test_a_pair_counts_its_rows_for_the_bar(salign, monkeypatch, more):
    shares = []

    @contextmanager
    def step(_, share):
        shares.append(share())
        yield
        shares.append(share())

    monkeypatch.setattr(Workers, "step", step)
    assert salign(*PAIR.split(), *more.split()).status == 0
    assert shares[0] == 0
    assert shares[-1] >= 1
