"""The frame round every command: messages, exit statuses, signals, help, options and output files."""

import errno
import os
import pty
import shutil
import signal
import subprocess
import sys
import threading
import time
import warnings

import click
import pytest

from salign.cli import group, progress
from salign.cli.options import COUNT, SIZE, Number
from salign.cli.output import open_output
from salign.core.errors import DataError, SalignWarning, UsageError

COMMANDS = group.salign.list_commands(None)
SCRIPT = """
import click, hashlib, sys, threading
from salign.cli import group, main
from salign.cli.output import open_output

@click.command()
def command():
    {}

group.Commands.get_command = lambda *_: command
main.run()
"""


def start(body, **options):
    command = [sys.executable, "-c", SCRIPT.format(body.replace("\n", "\n    ")), "any"]
    return subprocess.Popen(command, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options)


@pytest.fixture
def run_function(salign, monkeypatch):
    def run(function):
        monkeypatch.setattr(group.Commands, "get_command", lambda *_: click.Command("any", callback=function))
        return salign("any")

    return run


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (DataError("x.fa, line 3: bad"), 1, "salign: error: x.fa, line 3: bad\n"),
        (UsageError("impossible"), 2, "salign: error: impossible\n"),
        (FileNotFoundError(errno.ENOENT, "No such file", "x.fa"), 1, "salign: error: x.fa: No such file\n"),
        (EOFError("cut short"), 1, "salign: error: cut short\n"),
        (MemoryError(), 1, "salign: error: out of memory"),
        (RuntimeError("can't start new thread"), 1, "salign: error: out of memory"),
        (BrokenPipeError(errno.EPIPE, "Broken pipe"), 0, ""),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_a_failure_is_one_message_and_a_status(run_function, error, status, message):
    def fail():
        raise error

    outcome = run_function(fail)
    assert (outcome.status, outcome.stdout, outcome.stderr.count("\n")) == (status, "", bool(message))
    assert outcome.stderr.startswith(message)


def test_a_warning_is_one_line(run_function):
    outcome = run_function(lambda: warnings.warn("x is empty", SalignWarning, stacklevel=1))
    assert outcome == (0, "", "salign: warning: x is empty\n")


def test_an_unknown_command_gets_a_suggestion(salign):
    outcome = salign("makdb")
    assert outcome.status == 2
    assert "Did you mean 'makedb'?" in outcome.stderr


def test_version(salign):
    assert salign("--version").stdout.startswith("salign 0.")


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_an_example(salign, name):
    outcome = salign(name, "--help")
    assert outcome.status == 0
    assert f"salign {name} " in outcome.stdout.partition("Example")[2]


def test_help_imports_nothing_heavy():
    code = "import sys; from salign.cli.main import main; main(['--help']); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert all(f"\n  {name} " in done.stdout for name in COMMANDS)
    assert {"numpy", "llvmlite", "rich", "Bio", "importlib.metadata"}.isdisjoint(done.stderr.split())


def test_completion(salign, monkeypatch):
    assert "complete " in salign("--completion", "bash").stdout
    variables = {group.COMPLETION_VARIABLE: "bash_complete", "COMP_WORDS": "salign makedb --ty", "COMP_CWORD": "2"}
    done = subprocess.run(
        [sys.executable, "-c", "from salign.cli.main import run; run()"], env=os.environ | variables, stdout=-1
    )
    assert done.stdout == b"plain,--type\n"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_ends_a_run_inside_native_code_and_keeps_the_old_output(tmp_path, number):
    (tmp_path / "out").write_text("old")
    body = """work = lambda: hashlib.pbkdf2_hmac("sha1", b"", b"", 2**31 - 1)
with open_output("out") as stream:
    stream.write(b"new"); threading.Thread(target=work).start(); print(flush=True); work()"""
    with start(body, cwd=tmp_path, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        try:
            process.stdout.readline()
            time.sleep(0.1)
            process.send_signal(number)
            assert process.communicate(timeout=30) == (b"", b"")
        finally:
            process.kill()
    assert process.returncode == (-number if number == signal.SIGKILL else 128 + number)
    assert (tmp_path / "out").read_text() == "old"


def test_a_closed_pipe_ends_the_run_quietly():
    with start("with open_output(None) as stream:\n    while True: stream.write(b'row\\n')") as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("body", ["print('row')", "with open_output(None) as stream: stream.write(b'row')"])
def test_a_full_disk_is_an_error(body):
    with open("/dev/full", "wb") as full, start(body, stdout=full) as process:
        assert (process.stderr.read(), process.wait()) == (b"salign: error: No space left on device\n", 1)


def test_a_short_write_is_an_error_also_when_unbuffered(tmp_path):
    body = """import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
with open_output(None) as stream: stream.write(bytes(1000))"""
    environment = os.environ | {"PYTHONUNBUFFERED": "1"}
    with open(tmp_path / "out", "wb") as out, start(body, stdout=out, env=environment) as process:
        assert (process.stderr.read(), process.wait()) == (b"salign: error: File too large\n", 1)


def test_output_appears_only_when_complete(tmp_path):
    with pytest.raises(ValueError), open_output(tmp_path / "out") as stream:
        stream.write(b"half")
        raise ValueError
    assert os.listdir(tmp_path) == []
    with open_output(tmp_path / "out") as stream:
        stream.write(b"whole")
        assert not (tmp_path / "out").exists()
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("out", b"whole")]


def test_output_goes_through_links_pipes_and_descriptors(tmp_path):
    def write(path):
        with open_output(path) as stream:
            stream.write(b"rows")

    (tmp_path / "file").touch(0o600)
    (tmp_path / "link").symlink_to("file")
    write(tmp_path / "link")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "file").stat().st_mode & 0o777 == 0o600
    with open(tmp_path / "file", "ab") as shared:
        write(f"/dev/fd/{shared.fileno()}")
    assert (tmp_path / "file").read_bytes() == b"rowsrows"
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=write, args=[tmp_path / "pipe"]).start()
    assert (tmp_path / "pipe").read_bytes() == b"rows"


PROTEIN = "seq:MKWVTFISLLFLFSSAYSRGVFRRDAHKSEVAHRF"
WRITERS = [["mask", PROTEIN], ["search", "-q", PROTEIN, "-d", PROTEIN]]  # a search keeps checkpoints


@pytest.mark.parametrize("command", WRITERS, ids=lambda command: command[0])
def test_an_existing_output_is_rewritten_in_place(salign, tmp_path, command):
    out = tmp_path / "out"
    out.write_text("an older and longer result\n" * 50)
    out.chmod(0o640)
    os.link(out, tmp_path / "link")
    with open(out) as held:
        assert salign(*command, "-o", out).status == 0
        assert held.read() == (tmp_path / "link").read_text() == salign(*command).stdout != ""
    assert out.stat().st_mode & 0o777 == 0o640
    assert sorted(os.listdir(tmp_path)) == ["link", "out"]


@pytest.mark.parametrize("command", WRITERS, ids=lambda command: command[0])
def test_only_the_output_need_be_writable(salign, tmp_path, command):
    as_a_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if as_a_user and (not shutil.which("setpriv") or subprocess.run([*as_a_user, "true"]).returncode):
        pytest.skip("root can write every folder")
    (tmp_path / "out").touch()
    tmp_path.chmod(0o555)
    program = [*as_a_user, sys.executable, "-c", "from salign.cli.main import run; run()", *command]
    assert b"Permission denied" in subprocess.run([*program, "-o", tmp_path / "new"], capture_output=True).stderr
    subprocess.run([*program, "-o", tmp_path / "out"], check=True)
    assert (tmp_path / "out").read_text() == salign(*command).stdout


def test_a_full_disk_keeps_the_old_output(tmp_path, monkeypatch):
    def full(descriptor, offset, size):
        os.ftruncate(descriptor, offset + 1)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "posix_fallocate", full, raising=False)
    (tmp_path / "out").write_text("old")
    with pytest.raises(DataError, match="No space"), open_output(tmp_path / "out") as stream:
        stream.write(b"a longer result")
    assert (tmp_path / "out").read_text() == "old"


def test_standard_output_is_not_appended_to_an_input(tmp_path, monkeypatch):
    with open(tmp_path / "in.fa", "a") as appended:
        monkeypatch.setattr(sys, "stdout", appended)
        with pytest.raises(UsageError, match="also an input"), open_output(None, [tmp_path / "in.fa"]):
            pass


@pytest.mark.parametrize(
    "command",
    [
        "makeblastdb -dbtype prot -in nr -input_type blastdb",
        "makeblastdb -dbtype prot -in nr",
        "makeblastdb -dbtype prot -in nr.pin -out ./nr",
        "makeblastdb -dbtype prot -in alias -input_type blastdb -out nr",
        "makeblastdb -dbtype prot -in text.psd -out text",
        "makeblastdb -dbtype prot -in text.psd -out nr -logfile nr.psq",
        "makeblastdb -dbtype prot -in nr -input_type blastdb -out copy -logfile nr.pdb",
        "blastdbcmd -db nr -entry all -out nr.pdb",
        "blastp -query text.psd -db alias -out nr.pos",
        "search -q text.psd -d nr -o nr.pdb",
        "makedb nr -o nr.phr",
    ],
)
def test_no_command_overwrites_a_file_of_its_database(salign, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "text.psd").write_text(f">sp|P02768|ALBU_HUMAN\n{PROTEIN[4:]}\n")
    (tmp_path / "alias.pal").write_text("DBLIST nr\n")
    assert salign("makeblastdb", "-in", "text.psd", "-dbtype", "prot", "-parse_seqids", "-out", "nr").status == 0
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    done = salign(*command.split())
    assert (done.status, "choose another name" in done.stderr) == (2, True)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_an_input_is_never_overwritten(tmp_path, monkeypatch):
    (tmp_path / "in.fa").write_text(">a")
    (tmp_path / "alias").symlink_to("in.fa")
    with open(tmp_path / "in.fa") as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        for name in (tmp_path / "in.fa", "-"):
            with (
                pytest.raises(UsageError, match="also an input"),
                open_output(tmp_path / "alias", [None, "seq:A", name]),
            ):
                pass


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(DataError, match=r"cannot write .*nowhere/out"), open_output(tmp_path / "nowhere/out"):
        pass


def test_sizes_and_numbers():
    assert [SIZE(text) for text in ("512", "2k", "500M", "1.5GiB", "2 GB")] == [512, 2048, 500 << 20, 3 << 29, 2 << 30]
    assert [repr(Number(0)(text)) for text in ("11", "0.5", "1e2")] == ["11", "0.5", "100"]
    for kind, texts in (
        (SIZE, ["", "0", "-1G", "2X", "G"]),
        (Number(0), ["nan", "inf", "-1", "1,5"]),
        (COUNT, ["0", "2.5"]),
    ):
        for text in texts:
            with pytest.raises(click.BadParameter):
                kind(text)


def test_progress_shows_the_time_left_on_a_terminal(monkeypatch):
    screen, terminal = pty.openpty()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    with open(terminal, "w") as stderr, open(screen, "rb", buffering=0) as shown:
        monkeypatch.setattr(sys, "stderr", stderr)
        with progress.progress("Searching", lambda: 4) as bar:
            bar.advance()
            seen = b""
            while b"left" not in seen:
                seen += shown.read(4096)
    assert b"25%" in seen
    assert progress.time_left(1, 4, 1250) == "1:02:30 left"


def test_progress_is_silent_in_a_log(capfd, monkeypatch):
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    with progress.progress("Searching", 4):
        time.sleep(0.3)
    assert capfd.readouterr() == ("", "")
