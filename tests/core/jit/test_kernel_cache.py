import os
import shutil
import signal
import subprocess
import sys

import pytest

from salign.core import cache
from salign.core.cache import read_cached, write_cached
from salign.core.errors import SalignWarning

KERNELS = """
from salign.core.jit.kernel import kernel
from helper import step

@kernel
def twice(number):
    return step(step(number))
"""
HELPER = """
from salign.core.jit.kernel import kernel

@kernel
def step(number):
    return number + {}
"""
RUN = """
import sys, kernels
from salign.core.jit import kernel_cache
print(kernels.twice(1), "compiled" if kernel_cache._idle_compilers else "loaded", "numba" in sys.modules)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SALIGN_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_an_entry_comes_back_and_its_folder_is_private(folder):
    assert read_cached("name") is None
    write_cached("name", b"content")
    assert read_cached("name") == b"content"
    assert os.listdir(folder) == ["name"]
    assert folder.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("damage", [lambda data: data[:-1], lambda data: data[:-1] + b"!", lambda data: b""])
def test_a_damaged_entry_is_ignored(folder, damage):
    write_cached("name", b"content")
    (folder / "name").write_bytes(damage((folder / "name").read_bytes()))
    assert read_cached("name") is None


def test_an_entry_under_another_name_is_ignored(folder):
    write_cached("name", b"content")
    (folder / "name").rename(folder / "other")
    assert read_cached("other") is None


@pytest.mark.parametrize(("part", "mode"), [("", 0o777), ("", 0o770), ("name", 0o666)])
def test_what_others_can_write_is_not_trusted(folder, part, mode):
    write_cached("name", b"content")
    (folder / part).chmod(mode)
    assert read_cached("name") is None


def test_what_another_user_owns_is_not_trusted(folder, monkeypatch):
    write_cached("name", b"content")
    if os.geteuid() == 0:
        os.chown(folder, 12345, -1)
    else:
        monkeypatch.setattr(os, "geteuid", lambda: 12345)
        monkeypatch.setattr(cache, "__file__", "/")  # as if root had installed salign
    with pytest.warns(SalignWarning, match="other users can write there"):
        write_cached("second", b"content")
    assert read_cached("name") is None
    assert os.listdir(folder) == ["name"]


class Project:
    """A kernel that calls one in another file, run in fresh processes."""

    def __init__(self, path):
        self.path, self.cache = path, path / "cache"

    def start(self, script=RUN):
        environment = os.environ | {"SALIGN_CACHE": str(self.cache)}
        command = [sys.executable, "-B", "-c", script]
        return subprocess.Popen(command, cwd=self.path, env=environment, stdout=-1, stderr=subprocess.STDOUT, text=True)

    def run(self):
        return self.start().communicate()[0].strip()


@pytest.fixture(scope="module")
def first_runs(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("project"))
    (project.path / "kernels.py").write_text(KERNELS)
    (project.path / "helper.py").write_text(HELPER.format(10))
    return project, [process.communicate()[0].split() for process in [project.start() for _ in range(3)]]


@pytest.fixture
def project(first_runs, tmp_path):
    return Project(shutil.copytree(first_runs[0].path, tmp_path / "copy"))


def test_first_runs_at_once_compile_one_entry_that_loads_without_numba(first_runs, project):
    assert [(words[0], words[2:]) for words in first_runs[1]] == [("21", ["False"])] * 3
    assert sorted(words[1] for words in first_runs[1]) == ["compiled", "loaded", "loaded"]
    assert len(os.listdir(project.cache)) == 1
    assert project.run() == "21 loaded False"


def test_an_edit_in_another_file_is_noticed(project):
    (project.path / "helper.py").write_text(HELPER.format(20))
    assert project.run() == "41 compiled False"


def test_damaged_code_is_replaced(project):
    (entry,) = project.cache.iterdir()
    entry.write_bytes(entry.read_bytes()[:-100])
    assert [project.run(), project.run()] == ["21 compiled False", "21 loaded False"]


def test_code_in_a_shared_folder_is_not_loaded(project):
    project.cache.chmod(0o777)
    assert project.run().endswith("21 compiled False")


def test_a_read_only_cache_is_used(project):
    project.cache.chmod(0o500)
    assert project.run() == "21 loaded False"


def test_no_writable_folder_only_costs_time_and_is_reported_once(project):
    project.cache = project.path / "helper.py" / "cache"  # not even root can make this
    output = project.start(
        "import warnings; warnings.simplefilter('always')" + RUN + "kernels.twice(0.5)"
    ).communicate()[0]
    assert (output.count("cannot write the cache"), "21 compiled False" in output) == (1, True)


def test_an_entry_that_lacks_its_symbol_is_a_miss(project, monkeypatch):
    monkeypatch.setenv("SALIGN_CACHE", str(project.cache))
    (entry,) = project.cache.iterdir()
    write_cached(entry.name, read_cached(entry.name).replace(entry.name.encode(), b"kernel_" + b"0" * 32))
    assert [project.run(), project.run()] == ["21 compiled False", "21 loaded False"]


FORK = """
import multiprocessing, threading, time, helper, kernels
from salign.core.jit import kernel_cache

def use(number):
    return helper.step(number)

busy = threading.Thread(target=helper.step, args=[0])
busy.start()
while not kernel_cache._compilers:
    time.sleep(0.01)
if {idle}:
    busy.join()
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map_async(use, {numbers}, 1).get(timeout=120), kernels.twice(1.5))
"""


@pytest.mark.parametrize(("idle", "numbers"), [(True, [0.5, 1]), (False, [1])], ids=["idle", "compiling"])
def test_a_forked_process_shares_no_compiler_and_no_lock(project, idle, numbers):
    output = project.start(FORK.format(idle=idle, numbers=numbers)).communicate()[0]
    assert output.splitlines()[-1] == f"{[number + 10 for number in numbers]} 21.5"
    assert "Traceback" not in output
    assert len(os.listdir(project.cache)) == 2 + len(numbers)


INTERRUPTED = """
import click, signal, threading, time, helper
from salign.cli import group, main
from salign.core.jit import kernel_cache

def announce():
    while not kernel_cache._compilers:
        time.sleep(0.01)
    time.sleep(0.05)
    print(kernel_cache._compilers[0].pid, flush=True)

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=announce).start()
group.Commands.get_command = lambda *_: click.Command("any", callback=lambda: (helper.step(1), time.sleep(60)))
main.sys.argv[1:] = ["any"]
main.run()
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_compilation_ends_both_processes_quietly(project, number):
    with project.start(INTERRUPTED) as process:
        compiler = int(process.stdout.readline())
        process.send_signal(number)
        assert (process.stdout.read(), process.wait()) == ("", 128 + number)
    with pytest.raises(ProcessLookupError):
        os.kill(compiler, 0)
