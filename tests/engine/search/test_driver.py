"""The driver, with a program so simple that its rows are known: a query hits each subject of its own length."""

import threading
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
from support.batches import batch_from

from salign.core.alphabet import DNA
from salign.core.errors import DataError
from salign.core.threads import Workers, cut_at_pauses
from salign.db.database import Database, volumes_in_memory
from salign.engine.common.hsp import ROW, Alignments
from salign.engine.common.query_block import QUERY
from salign.engine.options import SearchOptions
from salign.engine.search import driver
from salign.engine.search.blocks import QUERY_OVERHEAD
from salign.engine.search.driver import Driver
from salign.engine.search.program import BlockLetters, BlockSearch, BlockTooLarge, Program, Subjects
from salign.engine.search.stages import Stages

PATIENCE = 240  # seconds, enough for a first compilation
SUBJECTS = {f"s{number}": "A" * (10 + number % 4) for number in range(12)}
QUERIES = {f"q{number}": "C" * (10 + number % 5) for number in range(40)}
WEIGHT = 14 + QUERY_OVERHEAD  # of the longest query
EXPECTED = [
    (query, sorted(subject for subject in SUBJECTS if len(SUBJECTS[subject]) == len(QUERIES[query])))
    for query in QUERIES
]


class SameLengthSearch(BlockSearch):
    def __init__(self, batch, program, kind):
        self.batch = batch
        self.program = program
        self.block = SimpleNamespace(queries=np.zeros(len(batch), QUERY))
        self.block.queries["length"] = batch.lengths
        self.scoring = f"scoring {kind}"
        self.found = []
        self.warnings = []

    def passes(self):
        yield self.search

    def search(self, subjects):
        self.program.before_step(self)
        lengths = subjects.volume.lengths(np.asarray(subjects.numbers))
        queries, numbers = np.nonzero(self.batch.lengths[:, None] == lengths)
        rows = np.zeros(len(queries), ROW)
        rows["query"] = queries
        rows["subject"] = subjects.first + numbers
        rows["length"] = rows["query_end"] = rows["subject_end"] = rows["score"] = lengths[numbers]
        self.found.append(Alignments(rows, np.empty(0, np.int64), {}))


class SameLength(Program):
    """Blocks have four queries, and twenty are under way at most."""

    block_letters = BlockLetters(least=4 * WEIGHT, in_memory=20 * WEIGHT, most=4 * WEIGHT)

    def __init__(self, workers, memory=1 << 30):
        volumes = list(volumes_in_memory([batch_from(SUBJECTS)], DNA, volume_letters=50))
        options = SearchOptions(program="blastn", memory=memory)
        super().__init__(Database(DNA, "", volumes), options, workers, Stages())
        self.volumes_read = []

    def before_step(self, search):
        pass

    def prepare(self, batch, kind):
        return SameLengthSearch(batch, self, kind)

    def subject_sets(self):
        for number, volume in enumerate(self.database.volumes):
            self.volumes_read.append(number)
            yield Subjects(volume, range(volume.count), self.database.allowed)


def hits_of(results):
    """Each query's id with those of its subjects."""
    subjects = results.subjects.ids(results.rows["subject"].copy()).strings()
    starts = results.row_starts
    names = results.queries.ids.strings()
    return [(name, sorted(subjects[starts[number] : starts[number + 1]])) for number, name in enumerate(names)]


def answers(program, batches=None):
    for part in Driver(program).run(batches or [batch_from(QUERIES)], hits_of):
        yield from part


@pytest.fixture
def workers():
    with Workers(3) as workers:
        yield workers


@pytest.fixture(params=[1 << 30, 1], ids=["database fits", "database does not fit"])
def program(request, workers):
    return SameLength(workers, memory=request.param)


def test_every_query_is_answered_in_order(program):
    assert list(answers(program)) == EXPECTED


def test_a_slow_block_is_overtaken_but_keeps_its_place(workers):
    overtaken = threading.Event()

    def before_step(search):
        if 12 in search.batch.numbers:
            overtaken.set()
        if 4 in search.batch.numbers:
            assert overtaken.wait(PATIENCE)

    program = SameLength(workers)
    program.before_step = before_step
    assert list(answers(program)) == EXPECTED


def test_results_are_rendered_in_the_worker_threads(program):
    threads = set(Driver(program).run([batch_from(QUERIES)], lambda results: threading.current_thread()))
    assert threads and threading.current_thread() not in threads


def test_large_results_are_rendered_in_parts(program, monkeypatch):
    monkeypatch.setattr(driver, "RENDERED_COLUMNS", 1)
    parts = list(Driver(program).run([batch_from(QUERIES)], hits_of))
    assert [answer for part in parts for answer in part] == EXPECTED
    assert max(sum(bool(subjects) for _, subjects in part) for part in parts) == 1


def test_queries_of_different_scorings_are_searched_apart_and_reported_together(program):
    program.divide = lambda batch: batch.lengths % 2
    assert list(answers(program)) == EXPECTED
    for results in Driver(program).run([batch_from(QUERIES)], lambda results: results):
        lengths = results.queries.lengths
        assert (results.statistics["length"] == lengths).all()
        scorings = [results.scorings[number] for number in results.statistics["scoring"]]
        assert scorings == [f"scoring {length % 2}" for length in lengths]


def test_a_block_that_finds_too_much_is_halved_and_no_row_comes_twice(program):
    sizes = []

    def before_step(search):
        if 9 in search.batch.numbers and len(search.found) == 1:  # in the second volume
            sizes.append(len(search.batch))
            if len(search.batch) > 1:
                raise BlockTooLarge

    program.before_step = before_step
    assert list(answers(program)) == EXPECTED
    assert sizes[-3:] == [4, 2, 1]


def test_a_volume_is_read_once_for_a_group_of_blocks_if_the_database_does_not_fit(workers):
    fitting, too_large = SameLength(workers), SameLength(workers, memory=1)
    assert list(answers(fitting)) == list(answers(too_large))
    volumes = list(range(len(fitting.database.volumes)))
    assert len(volumes) > 2
    assert sorted(fitting.volumes_read) == sorted(10 * volumes)
    assert too_large.volumes_read == 2 * volumes


def test_the_queries_before_a_failure_to_read_are_answered(program):
    def batches():
        yield batch_from(QUERIES)[:30]
        raise DataError("bad record")

    found = answers(program, batches())
    assert list(islice(found, 30)) == EXPECTED[:30]
    with pytest.raises(DataError, match="bad record"):
        next(found)


def test_a_failing_step_ends_the_search(program):
    def before_step(search):
        if 25 in search.batch.numbers:
            raise MemoryError

    program.before_step = before_step
    found = answers(program)
    assert list(islice(found, 20)) == EXPECTED[:20]
    with pytest.raises(MemoryError):
        list(found)


def test_a_block_that_is_not_full_closes_when_the_input_pauses(program):
    queries = batch_from(QUERIES)
    answered = threading.Event()

    def pipe():
        yield queries[:2]
        assert answered.wait(PATIENCE)
        yield queries[2:]

    search = Driver(program)
    parts = (part for chunk in cut_at_pauses(pipe()) for part in search.run(chunk, hits_of))
    assert next(parts) == EXPECTED[:2]
    answered.set()
    assert [answer for part in parts for answer in part] == EXPECTED[2:]
