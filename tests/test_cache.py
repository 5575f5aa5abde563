import os
import shutil
import subprocess
import sys

import pytest

from salign.core.cache import read_cached, write_cached

KERNELS = """
from salign.core.kernel import kernel
from helper import step

@kernel
def twice(number):
    return step(step(number))
"""
HELPER = """
from salign.core.kernel import kernel

@kernel
def step(number):
    return number + {}
"""
RUN = """
import sys, kernels
from salign.core import kernel_cache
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
    write_cached("second", b"content")
    assert read_cached("name") is None
    assert os.listdir(folder) == ["name"]


class Project:
    """A kernel that calls one in another file, run in fresh processes."""

    def __init__(self, path):
        self.path, self.cache = path, path / "cache"

    def start(self):
        environment = os.environ | {"SALIGN_CACHE": str(self.cache)}
        command = [sys.executable, "-B", "-c", RUN]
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


def test_first_runs_at_once_leave_one_entry_that_loads_without_numba(first_runs, project):
    assert [(words[0], words[2:]) for words in first_runs[1]] == [("21", ["False"])] * 3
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
    assert project.run() == "21 compiled False"


def test_a_read_only_cache_is_used(project):
    project.cache.chmod(0o500)
    assert project.run() == "21 loaded False"


def test_no_writable_folder_only_costs_time(project):
    project.cache = project.path / "helper.py" / "cache"  # not even root can make this
    assert project.run() == "21 compiled False"
