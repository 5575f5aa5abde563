import os
import signal
from pathlib import Path

import pytest

os.environ.setdefault("SALIGN_BOUNDS_CHECK", "1")

from support.commands import run_salign

from salign.core.jit import isa
from salign.core.jit.kernel import use_instruction_set

# A background job ignores Ctrl-C, and so would the processes that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

ONE_FOR_EACH_WIDTH = list({target.width: target for target in reversed(isa.supported())}.values())


@pytest.fixture(params=isa.supported(), ids=lambda target: target.name)
def each_isa(request):
    """Every instruction set that this machine has: for the vector operations, which each set does in its own way."""
    yield from _using(request.param)


@pytest.fixture(params=ONE_FOR_EACH_WIDTH, ids=lambda target: target.name)
def each_width(request):
    """For the kernels built on those operations, which see only the number of lanes."""
    yield from _using(request.param)


def _using(target):
    use_instruction_set(target)
    yield target
    use_instruction_set(None)


@pytest.fixture(scope="session")
def sample_data():
    return Path(__file__).parent.parent / "sample_data"


@pytest.fixture(scope="session")
def salign():
    """salign("search", "-q", path, ..., stdin=text) runs a command in this process and gives its Outcome."""
    return run_salign
