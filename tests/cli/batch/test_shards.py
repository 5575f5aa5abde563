"""Shards and resumed searches give the bytes of a single run, or an error."""

import os
import resource
import signal
import subprocess
import sys
import time
import zlib
from pathlib import Path

import numpy as np
import pytest

from salign.cli.batch import outputs, running, shard_frames, shards
from salign.cli.batch.checkpoint import Checkpoint
from salign.cli.report.formats import FORMATS
from salign.db.reading.sequences import SequenceReader
from salign.db.sequence_batch import join_batches
from salign.engine.search.blocks import BlockSize, QueryQueue

SALIGN = Path(sys.executable).with_name("salign")
LONER = ">loner\nWCWCHHWCMMWCYYWCHHCWMW\n"


@pytest.fixture(autouse=True)
def folder(sample_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (sample_data / "protein_queries.fa").read_text()
    Path("q.fa").write_text(LONER + text + LONER.replace("loner", "last"))
    Path("d.fa").write_text((sample_data / "proteins.fa").read_text()[:60_000].rpartition("\n>")[0])


SEARCH = ("search", "-q", "q.fa", "-d", "d.fa", "--evalue", "1e-3", "--max-targets", "3")


def write_shards(salign, total, *flags):
    names = [f"{number}.shard" for number in range(1, total + 1)]
    for number, name in enumerate(names, 1):
        assert salign(*SEARCH, *flags, "--shard", f"{number}/{total}", "-o", name) == (0, "", "")
    return names


@pytest.mark.parametrize("outfmt", FORMATS)
def test_three_shards_give_a_single_runs_bytes(salign, outfmt):
    flags = ("--outfmt", outfmt, *["--header"] * (outfmt == "csv"))
    single = salign(*SEARCH, *flags, "--no-hits", "single")
    assert salign("merge", *reversed(write_shards(salign, 3, *flags)), "--no-hits", "merged") == single
    assert single.stdout
    assert Path("merged").read_text() == Path("single").read_text() != ""


def test_a_shard_holds_no_letters_of_other_shards():
    batch = join_batches(list(SequenceReader(["q.fa"]).batches()))
    own = shards.Shard(2, 3).share_of(batch)
    assert own.titles.strings() == batch.titles.strings()[1::3] != []
    assert own.letters.base is None


def one_query_a_block(monkeypatch):
    next_block = QueryQueue.next_block
    monkeypatch.setattr(QueryQueue, "next_block", lambda queue, _, threads: next_block(queue, BlockSize(1, 1), threads))


def test_neither_blocks_nor_the_size_of_reads_change_shards_or_their_merging(salign, monkeypatch):
    single = salign(*SEARCH, "--no-hits", "single")
    usual = [Path(name).read_bytes() for name in write_shards(salign, 4)]
    one_query_a_block(monkeypatch)
    names = write_shards(salign, 4)
    assert [Path(name).read_bytes() for name in names] == usual
    monkeypatch.setattr(shards, "MERGE_BYTES", 0)
    for size in (1, 300):
        monkeypatch.setattr(shards, "LEAST_READ", size)
        assert salign("merge", *names, "--no-hits", "merged") == single
        assert Path("merged").read_text() == Path("single").read_text()


def test_the_checksum_of_frames_is_zlibs():
    data = np.random.default_rng(1).integers(0, 256, 40, np.uint8)
    assert [shard_frames.crc32(data[:size]) for size in range(41)] == [zlib.crc32(data[:size]) for size in range(41)]


def test_a_checkpoint_follows_the_queries_and_not_their_batches():
    def checkpoint(text, cut):
        batch = join_batches(list(SequenceReader([f"seq:{text}"]).batches()))
        return Checkpoint().after(batch[:cut]).after(batch[cut:])

    text = ">a\nMKvlEF\n>b\nmkLLeF\n>c\nWWHH"
    assert len({checkpoint(text, cut) for cut in range(4)}) == 1
    changes = [("a", "x"), ("WW", "WC"), ("LLe", "LLE"), ("F\n>c\n", "\n>c\nF")]
    assert checkpoint(text, 0) not in {checkpoint(text.replace(*change), 0) for change in changes}


@pytest.mark.parametrize("queries", ["", LONER])
def test_there_may_be_more_shards_than_queries(salign, queries):
    Path("q.fa").write_text(queries)
    for number in (1, 2, 3):
        assert salign(*SEARCH, "--outfmt", "xml", "--shard", f"{number}/3", "-o", number).status == 0
    assert salign("merge", 1, 2, 3).stdout == salign(*SEARCH, "--outfmt", "xml").stdout != ""


def refused(salign, *names):
    outcome = salign("merge", *names, "-o", "out")
    assert (outcome.status, os.path.exists("out")) == (1, False)
    return outcome.stderr


def test_a_missing_repeated_or_foreign_file_is_an_error(salign):
    one, two, three = write_shards(salign, 3)
    assert "this is missing: 2" in refused(salign, one, three)
    assert "shard 2/3 is given twice" in refused(salign, one, two, two, three)
    assert "q.fa is not a shard" in refused(salign, one, two, "q.fa")
    assert "cannot read absent: No such file" in refused(salign, one, two, "absent")


def test_any_cut_or_changed_byte_is_an_error(salign):
    one, two = write_shards(salign, 2)
    whole = Path(two).read_bytes()
    for at in range(0, len(whole), 23):
        Path(two).write_bytes(whole[:at])
        assert "2.shard is unfinished" in refused(salign, one, two)
        Path(two).write_bytes(whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :])
        assert "2.shard" in refused(salign, one, two)


def change_file(name):
    Path(name).write_text(Path(name).read_text().replace("\nM", "\nA", 1).replace("WCW", "WWW", 1))


CHANGES = [
    (["--gap-open", "10", "--gap-extend", "1"], None, "--gap-open"),
    (["--outfmt", "6 qseqid"], None, "--outfmt"),
    ([], "q.fa", "the queries"),
    ([], "d.fa", "the database"),
]


@pytest.mark.parametrize(("flags", "changed", "named"), [*CHANGES, (["--shard", "2/3"], None, "the number of shards")])
def test_shards_of_different_searches_are_an_error(salign, flags, changed, named):
    one, two = write_shards(salign, 2)
    if changed:
        change_file(changed)
    assert salign(*SEARCH, "--shard", "2/2", "-o", two, *flags).status == 0
    assert f"differ in {named}" in refused(salign, one, two)


def test_shards_may_differ_in_threads_memory_and_where_the_database_is(salign):
    for number, name in enumerate(("here.db", "there.db"), 1):
        salign("makedb", "d.fa", "-o", name)
        flags = ("--threads", number, "--memory", f"{number}G", "--shard", f"{number}/2", "-o", number)
        assert salign("search", "-q", "q.fa", "-d", name, *flags).status == 0
    assert salign("merge", 1, 2) == salign("search", "-q", "q.fa", "-d", "here.db")


@pytest.mark.parametrize(
    "flags",
    [*(["--shard", text] for text in ("0/2", "3/2", "2", "a/b")), ["--shard", "1/2", "--no-hits", "x"], ["--resume"]],
)
def test_impossible_flags_are_refused(salign, flags):
    assert salign(*SEARCH, *flags).status == 2


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def log_of(name):
    return Path(outputs.resume_folder(name), "log")


@pytest.fixture
def interrupt(salign, monkeypatch):
    """Runs a search with a checkpoint after each query, up to Ctrl-C after the given one. Gives those searched."""

    def run(*flags, after=None):
        written, searched = outputs._Checkpointed.written, []

        def slowly(self, queries, no_hits):
            size = log_of("out").stat().st_size
            written(self, queries, no_hits)
            searched.extend(queries.numbers + 1)
            wait_until(lambda: log_of("out").stat().st_size > size)
            if searched[-1] == after:
                self.report.write(b"half a ro")
                raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            one_query_a_block(patch)
            patch.setattr(outputs, "CHECKPOINT_SECONDS", 0.002)
            patch.setattr(outputs._Checkpointed, "written", slowly)
            assert salign(*SEARCH, "-o", "out", *flags).status == (130 if after else 0)
        return searched

    return run


@pytest.mark.parametrize(
    "flags", [("--outfmt", "xml", "--no-hits", "none"), ("--shard", "2/3"), ("--outfmt", "7"), ("--iterations", "3")]
)
def test_a_search_that_is_interrupted_twice_ends_in_the_same_bytes(interrupt, flags):
    everything = interrupt(*flags)
    single = {path.name: path.read_bytes() for path in Path().iterdir()}
    for name in set(single) - {"q.fa", "d.fa"}:
        os.remove(name)
    searched = interrupt(*flags, after=2) + interrupt(*flags, "--resume", "--threads", "1", after=5)
    assert not os.path.exists("out")
    assert searched + interrupt(*flags, "--resume") == everything
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == single


def test_the_queries_as_read_come_back_in_blocks_of_any_size():
    batch = join_batches(list(SequenceReader(["q.fa"]).batches()))
    as_read = running._QueriesAsRead()
    list(as_read.keep([batch[:3], batch[3:4], batch[4:5], batch[5:]]))
    assert [as_read.take(count).numbers.tolist() for count in (1, 2, 3, 1)] == [[0], [1, 2], [3, 4, 5], [6]]


def test_a_search_with_profiles_and_iterations_is_resumed(salign, interrupt, monkeypatch):
    queries = Path("q.fa").read_text().split(">")[2:6]
    for number, record in enumerate(queries):
        Path(f"{number}.a3m").write_text(f">{record}")
    profiles = [word for number in range(len(queries)) for word in ("--profile", f"{number}.a3m")]
    monkeypatch.setitem(globals(), "SEARCH", ("search", *profiles, "-d", "d.fa", "--iterations", "2"))
    assert interrupt(after=2) + interrupt("--resume") == [1, 2, 3, 4]
    assert Path("out").read_text() == salign(*SEARCH).stdout != ""


@pytest.mark.parametrize(("flags", "changed", "named"), [*CHANGES, (["--no-hits", "x"], None, "--no-hits")])
def test_resuming_another_search_is_refused_and_loses_nothing(salign, interrupt, flags, changed, named):
    interrupt(after=4)
    before = Path(changed or "q.fa").read_text()
    if changed:
        change_file(changed)
    outcome = salign(*SEARCH, "-o", "out", "--resume", *flags)
    assert (outcome.status, f"has changed: {named}" in outcome.stderr) == (2, True)
    Path(changed or "q.fa").write_text(before)
    assert interrupt("--resume")[0] == 5


@pytest.mark.parametrize("name", ["report", "log"])
@pytest.mark.parametrize("share", [0, 0.5, 0.95])
def test_what_a_crash_lost_is_searched_again(salign, interrupt, name, share):
    interrupt(after=8)
    path = log_of("out").with_name(name)
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))].ljust(len(content), b"\0"))
    assert interrupt("--resume")[0] <= 8
    assert Path("out").read_text() == salign(*SEARCH).stdout


def test_a_search_is_resumed_across_the_pauses_of_a_pipe(salign, interrupt, monkeypatch):
    single = salign(*SEARCH).stdout
    interrupt(after=3)

    def paused(reader):
        return (iter([batch]) for batch in SequenceReader(["q.fa"], batch_bytes=400).batches())

    monkeypatch.setattr(SequenceReader, "input_chunks", paused)
    assert interrupt("--resume")[0] == 4
    assert Path("out").read_text() == single


def test_without_resume_a_search_starts_again_and_clears_up(interrupt):
    interrupt(after=4)
    assert interrupt("--outfmt", "7")[0] == 1
    assert sorted(os.listdir()) == ["d.fa", "out", "q.fa"]


def test_a_bad_record_can_be_repaired_and_the_search_resumed(salign, interrupt):
    interrupt(after=4)
    Path("q.fa").write_text(Path("q.fa").read_text() + ">more\nMKV?EF\n")
    assert salign(*SEARCH, "-o", "out", "--resume").status == 1
    Path("q.fa").write_text(Path("q.fa").read_text().replace("?", "L"))
    assert interrupt("--resume")[0] >= 5
    assert Path("out").read_text() == salign(*SEARCH).stdout


def test_a_failure_before_any_checkpoint_leaves_nothing(salign):
    Path("q.fa").write_text(">a\nMKV?EF\n")
    assert salign(*SEARCH, "-o", "out").status == 1
    assert sorted(os.listdir()) == ["d.fa", "q.fa"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_killed_process_is_resumed(salign, number):
    single, text = salign(*SEARCH).stdout, Path("q.fa").read_text()
    piped = [word.replace("q.fa", "-") for word in SEARCH] + ["-o", "out", "--threads", "1"]
    with subprocess.Popen([SALIGN, *piped], stdin=subprocess.PIPE, text=True) as process:
        process.stdin.write(text)  # and the pipe stays open
        process.stdin.flush()
        wait_until(lambda: log_of("out").exists() and log_of("out").stat().st_size)
        assert "another search is writing" in salign(*SEARCH, "-o", "out").stderr
        process.send_signal(number)
        assert process.wait() in (128 + number, -number)
    assert not os.path.exists("out")
    assert salign(*piped, "--resume", stdin=text) == (0, "", "")
    assert Path("out").read_text() == single


def test_a_full_disk_keeps_the_old_report(salign):
    salign(*SEARCH, "--outfmt", "0")  # compiles
    Path("out").write_text("old")
    done = subprocess.run(
        [SALIGN, *SEARCH, "--outfmt", "0", "-o", "out"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (1, "salign: error: cannot write out: File too large\n")
    assert Path("out").read_text() == "old"
