import os
import signal
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest

os.environ.setdefault("SALIGN_BOUNDS_CHECK", "1")

from salign.cli.main import main
from salign.core import isa
from salign.core.kernel import use_instruction_set

# A background job ignores Ctrl-C, and so would the processes that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=isa.supported(), ids=lambda target: target.name)
def each_isa(request):
    """Run a test with every instruction set that this machine has."""
    use_instruction_set(request.param)
    yield request.param
    use_instruction_set(None)


@pytest.fixture(scope="session")
def sample_data():
    return Path(__file__).parent.parent / "sample_data"


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str

    @property
    def rows(self):
        """The fields of each line of a successful run's table."""
        assert self.status == 0, self.stderr
        return [line.split("\t") for line in self.stdout.splitlines() if not line.startswith("#")]


@pytest.fixture(scope="session")
def salign():
    """salign("search", "-q", path, ..., stdin=text) runs a command in this process and gives its Outcome."""

    def scratch():
        return tempfile.TemporaryFile("w+", encoding="utf-8", errors="surrogateescape", newline="")

    def run(*arguments, stdin=b""):
        with scratch() as source, scratch() as out, scratch() as err, pytest.MonkeyPatch.context() as patch:
            source.buffer.write(stdin.encode() if isinstance(stdin, str) else stdin)
            source.seek(0)
            for name, stream in (("stdin", source), ("stdout", out), ("stderr", err)):
                patch.setattr(sys, name, stream)
            status = main([str(argument) for argument in arguments])
            out.seek(0)
            err.seek(0)
            return Outcome(status, out.read(), err.read())

    return run
