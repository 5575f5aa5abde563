"""Running salign's command line inside this process, which saves its start-up."""

import sys
import tempfile
from typing import NamedTuple
from unittest import mock

from salign.cli.main import main


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str

    @property
    def rows(self):
        """The fields of each line of a successful run's table."""
        assert self.status == 0, self.stderr
        return [line.split("\t") for line in self.stdout.splitlines() if not line.startswith("#")]


def run_salign(*arguments, stdin=b""):
    with _scratch() as source, _scratch() as out, _scratch() as err:
        source.buffer.write(stdin.encode() if isinstance(stdin, str) else stdin)
        source.seek(0)
        with mock.patch.multiple(sys, stdin=source, stdout=out, stderr=err):
            status = main([str(argument) for argument in arguments])
        out.seek(0)
        err.seek(0)
        return Outcome(status, out.read(), err.read())


def _scratch():
    return tempfile.TemporaryFile("w+", encoding="utf-8", errors="surrogateescape", newline="")
