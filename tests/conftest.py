import os

import pytest

os.environ.setdefault("SALIGN_BOUNDS_CHECK", "1")

from salign.core import isa
from salign.core.kernel import use_instruction_set


@pytest.fixture(params=isa.supported(), ids=lambda target: target.name)
def each_isa(request):
    """Run a test with every instruction set that this machine has."""
    use_instruction_set(request.param)
    yield request.param
    use_instruction_set(None)
