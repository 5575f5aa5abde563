"""Ways to run a protein search."""

import pytest
from support.protein import (
    CASES,
    FILES,
    WAYS,
)
from support.sequences import (
    write_fasta,
)
from support.tuning import tuned

COLUMNS = ("--outfmt", "6 std score qframe sframe")


@pytest.fixture
def search(salign, sample_data):
    """The rows of a program, by default on the sample data."""

    def run(program, *flags, query=None, db=None):
        queries, subjects = (sample_data / name for name in FILES[program])
        return salign(
            "search", "-q", query or queries, "-d", db or subjects, "--program", program, *COLUMNS, *flags
        ).rows

    return run


@pytest.fixture(params=[(), ("index",)], ids=["exhaustive", "index"])
def each_prefilter(request):
    """With the index, the sample is searched as a large database would be."""
    with tuned(*request.param):
        yield


@pytest.fixture(params=WAYS)
def search_each_way(request, salign):
    """Each row as one string."""
    own_flags, tunings = WAYS[request.param]

    def run(query, subjects, columns, *flags):
        with tuned(*tunings):
            outcome = salign(
                "search", "-q", query, "-d", subjects, "--outfmt", f"6 {columns}", *own_flags.split(), *flags
            )
        return [" ".join(row) for row in outcome.rows]

    return run


@pytest.fixture
def blast(salign, tmp_path):
    """A BLAST+ command on the files of CASES, or on sequences."""

    def run(program, query, subject, columns, *flags):
        query, subject = (
            CASES / given if "." in given else write_fasta(tmp_path / f"{name}.fa", {name: given})
            for name, given in (("q", query), ("s", subject))
        )
        outcome = salign(program, "-query", query, "-subject", subject, "-outfmt", f"6 {columns}", *flags)
        return [" ".join(row) for row in outcome.rows]

    return run
