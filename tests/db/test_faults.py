"""Builds that fail, and database files that are damaged."""

import json
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from support.paths import DATA

from salign.core.errors import DataError
from salign.db import atomic_file, stored
from salign.db.container import PREAMBLE
from salign.db.database import open_database
from salign.db.index import PADDING
from salign.db.reading.sequences import read_records
from salign.db.sequence_batch import batch_of
from salign.engine.options import SearchOptions
from salign.engine.search.search import Search

KEPT = DATA / "databases"


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copy(KEPT / "dna.v1.db", tmp_path / "db"))


@pytest.fixture(params=["nameless file", "named file"])
def setup_code(request, monkeypatch):
    """Also as on a file system that has no nameless files."""
    if request.param == "nameless file":
        return ""
    monkeypatch.setattr(atomic_file, "_open_nameless", lambda _: None)
    return "import os; del os.O_TMPFILE; "


def untouched(path):
    return os.listdir(path.parent) == ["db"] and path.read_bytes() == (KEPT / "dna.v1.db").read_bytes()


def start_build(setup_code, source, path, **how):
    code = setup_code + "from salign.cli.main import run; run()"
    command = [sys.executable, "-c", code, "makedb", source, "-o", path, "--type", "protein"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, **how)


@pytest.mark.parametrize("cause", [signal.SIGKILL, signal.SIGINT])
def test_killed_build_leaves_the_old_database(salign, old, setup_code, cause):
    with start_build(setup_code, "-", old) as build:
        build.stdin.write(b">long\n" + b"MKVLAAGIEW\n" * 100_000)  # returns only once the build is reading
        build.stdin.flush()
        build.send_signal(cause)
        assert build.wait() != 0
    assert old.read_bytes() == (KEPT / "dna.v1.db").read_bytes()
    assert setup_code or untouched(old)
    assert salign("makedb", KEPT / "dna.fa", "-o", old).status == 0
    assert os.listdir(old.parent) == ["db"]


def test_full_disk(old, setup_code):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))

    with start_build(setup_code, KEPT / "protein.fa", old, preexec_fn=limit) as build:
        message = build.communicate()[1].decode()
    assert build.returncode == 1 and message.startswith(f"salign: error: cannot write {old}") and untouched(old)


def test_a_running_build_keeps_its_unfinished_file(old, setup_code):
    with atomic_file.atomic_file(str(old)) as slow:
        slow.write(b"slow")
        with atomic_file.atomic_file(str(old)) as quick:
            quick.write(b"quick")
    assert old.read_bytes() == b"slow" and os.listdir(old.parent) == ["db"]


@pytest.mark.parametrize("text", ["", ">a\nACGTACGT\n>b\nAC?GT\n"])
def test_bad_input_leaves_the_old_database(salign, old, setup_code, text):
    assert salign("makedb", "-", "-o", old, stdin=text).status == 1 and untouched(old)


def test_other_files_are_not_replaced(salign, tmp_path):
    precious = Path(shutil.copy(KEPT / "dna.fa", tmp_path))
    assert "also an input" in salign("makedb", precious, "-o", precious).stderr
    assert "is not a salign database" in salign("makedb", KEPT / "dna.fa", "-o", precious).stderr
    assert "is not a salign database" in salign("makedb", KEPT / "dna.fa", "-o", tmp_path).stderr
    assert "cannot write" in salign("makedb", KEPT / "dna.fa", "-o", tmp_path / "no" / "db").stderr
    assert precious.read_bytes() == (KEPT / "dna.fa").read_bytes()


def test_any_cut_or_changed_byte_is_refused(old):
    content, rng = old.read_bytes(), random.Random(1)
    for at in [*range(1, 80), *rng.sample(range(len(content)), 300)]:
        for damaged in (content[:at], content[:at] + bytes([content[at] ^ 1 << at % 8]) + content[at + 1 :]):
            old.write_bytes(damaged)
            with pytest.raises(DataError, match=r"is damaged|has format"):
                open_database([old])


def test_newer_format_is_refused(salign, old):
    old.write_bytes(old.read_bytes().replace(b"SALIGN\n\x01", b"SALIGN\n\x02"))
    assert "has format 2" in salign("info", old).stderr and "upgrade salign" in salign("fetch", old, "--all").stderr


def reseal(path, content, change=lambda header: None):
    """Write a database with checksums that agree with whatever it now holds."""
    magic, version, _, offset, _, zeros = PREAMBLE.unpack_from(content)
    header = json.loads(content[offset:])
    for volume in header["volumes"]:
        for extent in volume["sections"].values():
            extent[2] = zlib.crc32(content[extent[0] : extent[0] + -(-extent[1] // 64) * 64])
    change(header)
    text = json.dumps(header).encode()
    preamble = PREAMBLE.pack(magic, version, zlib.crc32(text), offset, len(text), zeros)
    path.write_bytes(preamble + content[PREAMBLE.size : offset] + text)


def scramble(node, rng):
    key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
    if isinstance(node[key], dict | list) and rng.random() < 0.9:
        scramble(node[key], rng)
    else:
        node[key] = rng.choice([None, -1, 0, 1, 8, 64, 128, 1 << 40, 1.5, "", "1", [], {}])


def test_nonsense_with_good_checksums_is_refused_or_harmless(old):
    content, refused = old.read_bytes(), 0
    for seed in range(600):
        rng, changed = random.Random(seed), bytearray(content)
        if seed % 2:
            changed[rng.randrange(PREAMBLE.size, PREAMBLE.unpack_from(content)[3])] = rng.randrange(256)
            reseal(old, changed)
        else:
            reseal(old, changed, lambda header, rng=rng: scramble(header, rng))
        try:
            database = open_database([old])
        except DataError:
            refused += 1
            continue
        assert sum(map(len, database.records())) == database.total_letters
        assert all(len(database.find(name)) < 2 for name in database.ids(np.arange(database.sequence_count)).strings())
        for volume in database.volumes:
            assert all(each.positions.max() < volume.starts[-1] for each in volume.indexes)
    assert refused > 300


@pytest.mark.parametrize(("molecule", "options"), [("dna", {"word_size": 4}), ("protein", {"seed": "111"})])
def test_nonsense_that_passes_the_checks_leads_no_kernel_astray(salign, tmp_path, molecule, options):
    """Letters and words that disagree cannot be told without building the index again."""
    path, queries = tmp_path / "db", list(read_records([KEPT / f"{molecule}.fa"]))
    salign("makedb", KEPT / f"{molecule}.fa", "-o", path, "--word-size", options.get("word_size", 3))
    content, rows = path.read_bytes(), 0
    sections = stored.StoredDatabase(str(path)).entries[0].sections
    for seed in range(40):
        rng, changed = np.random.default_rng(seed), np.frombuffer(bytearray(content), np.uint8)
        rng.shuffle(sections["positions.0"].within(changed, "<u4")[:-PADDING][seed:])
        if molecule == "dna" and seed % 2:
            rng.shuffle(sections["packed"].within(changed, "u1"))
        reseal(path, changed.tobytes())
        with Search(open_database([path]), queries[0].alphabet, SearchOptions(threads=1, **options)) as search:
            rows += sum(search.run([batch_of(queries)], lambda results: len(results.rows)))
    assert rows


def test_unknown_sections_and_fields_are_passed_over(old):
    def extend(header):
        header["later"] = 1
        header["volumes"][0]["sections"]["later"] = header["volumes"][0]["sections"]["ids"]

    reseal(old, old.read_bytes(), extend)
    assert open_database([old]).sequence_count == 3


def test_a_check_is_remembered_until_the_file_changes(old, monkeypatch, tmp_path):
    monkeypatch.setenv("SALIGN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(stored, "ALWAYS_CHECKED", 0)
    checks, verify = [], stored.StoredDatabase.verify
    monkeypatch.setattr(stored.StoredDatabase, "verify", lambda self: checks.append(verify(self)))
    open_database([old])
    open_database([old])
    assert len(checks) == 1
    before = old.stat()
    while old.stat().st_ctime_ns == before.st_ctime_ns:
        old.write_bytes(old.read_bytes().replace(b"first", b"worst"))
        os.utime(old, ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.raises(DataError, match="'titles' of volume 1 was altered"):
        open_database([old])
