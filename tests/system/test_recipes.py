"""The manual's examples. A `console` block runs and prints what it shows; in any other, salign knows every flag."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys

import click
import pytest
from support.paths import ROOT

from salign.cli.group import Commands

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# After the prompt, a loop or a line; then its output, up to the next prompt.
EXAMPLE = re.compile(r"^\$ (for .*?^done|[^\n]*)\n(.*?)(?=^\$ |\Z)", re.S | re.M)
# A command's name and its words, up to a redirection, a pipe or a comment.
CALL = re.compile(r"(?:^|\| )salign (\w+)((?: +(?:'[^']*'|[^\s|>#]\S*))*)", re.M)


def blocks(page, language):
    return re.findall(rf"^```(?:{language})\n(.*?)^```", page.read_text(), re.S | re.M)


def trimmed(text):
    return "".join(line.rstrip() + "\n" for line in text.rstrip().splitlines())


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.stem)
def test_examples_print_what_they_show(page, sample_data, tmp_path):
    shutil.copytree(sample_data, tmp_path / "sample_data")
    folder = tmp_path if page.parent == ROOT else tmp_path / "sample_data"
    environment = os.environ | {"PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]}
    examples = [example for block in blocks(page, "console") for example in EXAMPLE.findall(block)]
    assert examples
    for command, shown in examples:
        shell = ["bash", "-euo", "pipefail", "-c", command]
        done = subprocess.run(shell, cwd=folder, env=environment, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, ""), command
        printed = trimmed(done.stdout)
        assert doctest.OutputChecker().check_output(trimmed(shown), printed, doctest.ELLIPSIS), f"{command}\n{printed}"


def test_examples_with_the_readers_own_files_use_flags_that_exist():
    calls = [(page, *call) for page in PAGES for block in blocks(page, "sh|bash") for call in CALL.findall(block)]
    assert calls
    group = Commands()
    unknown = []
    for page, name, words in calls:
        command = group.get_command(click.Context(group), name)
        known = {flag for parameter in command.params for flag in parameter.opts + parameter.secondary_opts}
        flags = [word for word in shlex.split(words) if re.match(r"--?[a-z]", word)]
        unknown += [(page.name, name, flag) for flag in flags if flag not in known]
    assert unknown == []
