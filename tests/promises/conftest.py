from functools import cache

import pytest

from .searches import Data, families


@pytest.fixture(scope="session")
def data_of(tmp_path_factory):
    return cache(lambda program: Data(tmp_path_factory.mktemp(program), program, *families(program)))


@pytest.fixture
def data(method, data_of):
    """The usual inputs of the method's program."""
    return data_of(method.program)


@pytest.fixture(scope="session")
def rows_of(data_of):
    return cache(lambda method: data_of(method.program).rows(method))


@pytest.fixture
def usual_rows(method, rows_of):
    """What the method finds in its usual inputs, with one thread and no other flag."""
    rows = rows_of(method)
    assert len(rows) >= 10
    return rows
