import os
import shlex
import subprocess
import sys
from itertools import chain

import click
import pytest

from salign.cli.group import salign as group
from salign.cli.trial_runs import TRIAL_RUNS, with_output, write_inputs


def test_every_trial_run_is_a_valid_command_line(tmp_path, monkeypatch):
    """Running them all would compile every kernel."""
    monkeypatch.chdir(tmp_path)
    write_inputs(".")
    for line in chain.from_iterable(TRIAL_RUNS.values()):
        name, *words = with_output(shlex.split(line), "report")
        assert group.get_command(click.Context(group), name).make_context(name, words).params
        assert all(os.path.exists(word) for word in words if word.endswith(".fa"))


def test_the_trial_runs_are_kept_if_asked(salign, tmp_path):
    assert "kernels are ready" in salign("compile", "mask", "--keep", tmp_path).stdout
    assert (tmp_path / "mask-0.out").read_text() == salign("mask", tmp_path / "proteins.fa").stdout
    assert "is not empty" in salign("compile", "mask", "--keep", tmp_path).stderr


def test_a_cache_that_cannot_be_written_is_an_error(salign, monkeypatch):
    monkeypatch.setenv("SALIGN_CACHE", f"{__file__}/cache")
    outcome = salign("compile")
    assert (outcome.status, "cannot write the cache" in outcome.stderr) == (1, True)


@pytest.mark.parametrize("use", ["main.run()", "engine.search_database"])
def test_windows_is_pointed_to_wsl(use):
    code = f"import os; from salign import engine; from salign.cli import main; os.name = 'nt'; {use}"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, "WSL" in done.stderr.splitlines()[-1]) == (1, True)
