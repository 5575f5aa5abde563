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


@pytest.fixture(params=isa.supported(), ids=lambda target: target.name)
def each_isa(request):
    """Run a test with every instruction set that this machine has."""
    use_instruction_set(request.param)
    yield request.param
    use_instruction_set(None)


@pytest.fixture(scope="session")
def sample_data():
    return Path(__file__).parent.parent / "sample_data"


@pytest.fixture(scope="session")
def salign():
    """salign("search", "-q", path, ..., stdin=text) runs a command in this process and gives its Outcome."""
    return run_salign
