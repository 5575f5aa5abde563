"""Queries that come through a pipe are answered while it pauses."""

import os
import select
import subprocess
import sys
import threading
from itertools import chain
from pathlib import Path

import pytest

from salign.core import threads
from salign.engine import search_database

SALIGN = Path(sys.executable).with_name("salign")
PATIENCE = 240  # seconds, enough for a first compilation


def test_input_is_cut_at_each_pause_and_nothing_is_lost(monkeypatch):
    monkeypatch.setattr(threads, "PAUSE", 1)
    go_on = threading.Event()

    def items():
        yield from (0, None)
        go_on.wait(PATIENCE)
        yield 2
        raise ValueError("bad record")

    parts = threads.cut_at_pauses(items())
    assert list(next(parts)) == [0, None]
    go_on.set()
    rest = chain.from_iterable(parts)
    assert next(rest) == 2
    with pytest.raises(ValueError, match="bad record"):
        next(rest)
    assert list(threads.cut_at_pauses(iter([]))) == []


@pytest.mark.parametrize(
    ("queries", "line"),
    [
        ("protein_queries.fa", "search -d proteins.fa --evalue 1e-5 -q -"),
        ("dna_queries.fa", "search -d genome.fa -q -"),
        ("dna_queries.fa", "blastn -subject genome.fa -outfmt 6"),
        ("protein_queries.fa", "mask -"),
    ],
)
def test_what_was_sent_is_answered_before_the_pipe_ends(salign, sample_data, monkeypatch, queries, line):
    monkeypatch.chdir(sample_data)
    text = Path(queries).read_bytes()
    last = text.rindex(b">")
    early, whole = (salign(*line.split(), stdin=part).stdout.encode() for part in (text[:last], text))
    with subprocess.Popen([SALIGN, *line.split()], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as run:
        run.stdin.write(text[:-10])
        seen = b""
        while len(seen) < len(early) and select.select([run.stdout], [], [], PATIENCE)[0]:
            seen += (more := run.stdout.read(1 << 16))
            assert more
        assert seen == early != b""
        assert seen + run.communicate(text[-10:])[0] == whole


def test_a_python_caller_is_answered_too(sample_data):
    output, entry = os.pipe()
    os.write(entry, (sample_data / "dna_queries.fa").read_bytes())
    rescue = threading.Timer(PATIENCE, os.close, [entry])
    rescue.start()
    results = search_database(Path(f"/dev/fd/{output}"), sample_data / "genome.fa")
    first = next(results)
    assert rescue.is_alive()
    rescue.cancel()
    os.close(entry)
    assert [first, *results] == list(search_database(sample_data / "dna_queries.fa", sample_data / "genome.fa"))
    os.close(output)


@pytest.mark.parametrize("corner", ["", "base"])
def test_a_matrix_may_come_through_a_pipe_and_name_its_corner(salign, corner):
    output, entry = os.pipe()
    os.write(entry, f"{corner},A,C,G,T\nA,3\nC,-4,3\nG,-4,-4,3\nT,-4,-4,-4,3\n".encode())
    os.close(entry)
    outcome = salign("pair", "seq:ACGT", "seq:ACGT", "--matrix", f"/dev/fd/{output}", "--outfmt", "6 score")
    os.close(output)
    assert outcome.rows == [["12"]]
