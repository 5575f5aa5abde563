"""One generated case for each kind of subset, with both molecules and both builders among them."""

import pytest

from .databases import SUBSETS, TAXON_SUBSETS, differences
from .test_parity import needs_blast


@needs_blast
@pytest.mark.parametrize("kind", range(len(SUBSETS + TAXON_SUBSETS)), ids=SUBSETS + TAXON_SUBSETS)
def test_both_tools_read_a_database_alike(kind, tmp_path):
    found, lines = differences(4 * kind + (kind + 2) % 4, tmp_path)
    assert found == []
    assert lines > 5
