"""Output is the same however the work is divided, and a query's rows do not depend on the other queries."""

import os

import pytest
from support.commands import run_salign
from support.tuning import STAGES

from salign.core.jit import isa
from salign.core.jit.kernel import use_instruction_set

from .searches import each_method, parse_rows

# Other tests run each kernel with every instruction set. Whole searches take one for each width of vector.
OTHER_WIDTHS = {each.width: each for each in reversed(isa.supported()) if each.width != isa.chosen().width}


@each_method(lambda method: method.name in (*STAGES, "strict index"))
def test_the_prefilter_under_test_is_the_one_that_runs(method, data):
    stages = {line.split("  ")[0] for line in data.run(method, "--verbose").stderr.splitlines()}
    wanted = STAGES[method.name.removeprefix("strict ")]
    assert wanted in stages
    assert not stages & ({STAGES["index"], STAGES["streamed"]} - {wanted})


@each_method()
def test_threads_and_block_sizes(method, data, usual_rows):
    assert data.rows(method, "--threads 3", tunings=["small blocks"]) == usual_rows


@each_method()
def test_volumes_and_memory(method, data, usual_rows):
    flags = "--volume-size 6K" if method.stored else "--volume-size 6K --no-index"
    assert data.rows(method, "--threads 2 --memory 1M", database=data.database(flags)) == usual_rows


@each_method(lambda method: method.stored or method.name == "strict index")
def test_a_stored_index_one_in_memory_and_streaming_agree(method, data, usual_rows):
    assert data.rows(method, database=data.subject_file if method.stored else data.database()) == usual_rows
    assert data.rows(method, database=data.subject_file, tunings=["streamed"]) == usual_rows


@each_method()
def test_other_queries_and_their_order(method, data, usual_rows):
    names = list(data.queries)
    for some in (names[-1:], names[-2::-1]):
        expected = [row for name in some for row in usual_rows if row.qseqid == name]
        assert data.rows(method, queries={name: data.queries[name] for name in some}) == expected


@each_method(lambda method: method.name in ("streamed", "fasta", "megablast") or method.program == "tblastx")
def test_shards(method, data, usual_rows, tmp_path):
    for shard in (1, 2):
        assert data.run(method, f"--shard {shard}/2 -o {tmp_path}/{shard}").status == 0
    assert parse_rows(run_salign("merge", tmp_path / "1", tmp_path / "2")) == usual_rows


@each_method(lambda method: method.program == "blastn" and method.name != "fasta")
@pytest.mark.skipif(os.environ["SALIGN_BOUNDS_CHECK"] == "1", reason="each width is compiled once, without checks")
@pytest.mark.parametrize("instruction_set", OTHER_WIDTHS.values(), ids=lambda each: each.name)
def test_vector_widths(method, data, usual_rows, instruction_set):
    use_instruction_set(instruction_set)
    try:
        assert data.rows(method) == usual_rows
    finally:
        use_instruction_set(None)
