"""The way into every database search: it picks the program and hands the queries to the driver."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from types import TracebackType
from typing import Any, Self

from ...core.alphabet import DNA, PROTEIN, Alphabet
from ...core.errors import UsageError
from ...core.threads import Workers
from ...db.database import Database
from ...db.sequence_batch import SequenceBatch
from ..common.results import Results
from ..options import SearchOptions
from .driver import Driver, Rendered
from .program import Program
from .resources import with_resource_limits
from .stages import Stages

Adapter = Callable[[Program[Any]], Program[Any]]

MOLECULES = {  # of the query and of the database; the first program that fits is the default
    "blastp": (PROTEIN, PROTEIN),
    "blastn": (DNA, DNA),
    "blastx": (DNA, PROTEIN),
    "tblastn": (PROTEIN, DNA),
    "tblastx": (DNA, DNA),
}


def molecules_named(options: SearchOptions) -> tuple[Alphabet | None, Alphabet | None]:
    """Of the query and of the database, if the options name a program."""
    return MOLECULES.get(options.named_program or "", (None, None))


def choose_program(options: SearchOptions, query: Alphabet, subject: Alphabet) -> str:
    program = options.named_program or next(name for name, pair in MOLECULES.items() if pair == (query, subject))
    for side, wanted, found in zip(("queries", "database"), MOLECULES[program], (query, subject), strict=True):
        if wanted is not found:
            raise UsageError(f"{program} needs {wanted.name} {side}, not {found.name}")
    return program


class Search:
    """A database, options and threads, ready for queries. Use it in a `with` block."""

    def __init__(
        self, database: Database, query_alphabet: Alphabet, options: SearchOptions, adapt: Adapter | None = None
    ) -> None:
        """`adapt` is given each program that the search makes, and returns the one to run."""
        self._adapt = adapt or (lambda program: program)
        self.program = choose_program(options, query_alphabet, database.alphabet)
        self.options = with_resource_limits(replace(options, program=self.program))
        self.options.check()
        self.stages = Stages()
        self.workers = Workers(self.options.threads)
        if options.given("taxonomy", "taxids", "exclude_taxids"):
            from ...db.taxon_subset import as_asked

            database = as_asked(database, options.taxonomy, options.taxids, options.exclude_taxids)
        self.database = database
        database.keep_indexes_within(self.options.memory, self.options.threads)
        self._driver = self._driver_for(database)
        self.steps = self._driver.program
        self.scoring = self.steps.scoring
        self._folder = None
        if options.save_profiles is not None:
            from ..profiles.folder import ProfileFolder

            self._folder = ProfileFolder(options.save_profiles, self.scoring.scheme)

    def _driver_for(self, database: Database) -> Driver:
        options = self.options
        if options.iterations is None:
            return Driver(self._program_for(database, options))
        from .rounds import EveryRound, LastRound, inclusion_options, psiblast_options

        if options.selects_as_blast:
            program = self._program_for(database, psiblast_options(options))
            return Driver(program, EveryRound(program))
        program = self._program_for(database, options)
        return Driver(program, LastRound(program, self._program_for(database, inclusion_options(options))))

    def _program_for(self, database: Database, options: SearchOptions) -> Program[Any]:
        return self._adapt(self._new_program(database, options))

    def _new_program(self, database: Database, options: SearchOptions) -> Program[Any]:
        if options.spliced:
            from .spliced.program import SplicedProgram

            return SplicedProgram(database, options, self.workers, self.stages)
        if options.algorithm == "fasta":
            from .fasta.program import FastaProgram

            return FastaProgram(database, options, self.workers, self.stages)
        if self.program == "blastn":
            from .nucleotide.program import NucleotideProgram

            return NucleotideProgram(database, options, self.workers, self.stages)
        from .protein.program import ProteinProgram

        return ProteinProgram(database, options, self.workers, self.stages)

    def run(self, queries: Iterable[SequenceBatch], render: Callable[[Results], Rendered]) -> Iterator[Rendered]:
        """What `render` makes of consecutive queries' results, in order. It is called in the worker threads."""

        def save_and_render(results: Results) -> Rendered:
            if self._folder:
                self._folder.save(results)
            return render(results)

        return self._driver.run(queries, save_and_render)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.workers.__exit__(kind, error, trace)
