"""What `salign.engine` exports; see docs/python.md."""

import os
import sys
from collections.abc import Generator, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..core.errors import UsageError
from ..core.threads import Workers
from ..core.values import LARGEST_REAL, choice, naming_keywords, number, path_or_name, whole
from ..db.api import Database, Molecule, alphabet_named, opened
from ..db.given import Sequences, reader_of, sources_of
from ..db.sequence_batch import SequenceBatch
from .common.exons import with_exons_joined
from .common.results import Results
from .option_table import OPTIONS, SCORING
from .option_types import ByteSize, FreeText, Integer, OneOf, Option, RealNumber, Switch, ThreeNumbers, YesOrNo
from .options import SearchOptions, options_from
from .python_results import (
    Alignment,
    Block,
    QueryResult,
    Stream,
    alignments_of,
    query_results_of,
    to_dataframe,
    with_text,
)
from .search.search import Search, molecules_named

if TYPE_CHECKING:
    from .profiles.reader import ProfileReader

__all__ = ["Alignment", "Profiles", "QueryResult", "align_pairs", "search_database", "to_dataframe"]

Strand = Literal["both", "plus", "minus"]


class Profiles:
    """Files of multiple alignments or PSSMs, to be given as the queries of `search_database`."""

    def __init__(self, *paths: str | os.PathLike[str]) -> None:
        if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
            raise UsageError("Profiles takes one or more paths")
        self.paths = tuple(map(os.fsdecode, paths))


def search_database(
    queries: Sequences | Profiles,
    database: Database | Sequences,
    *,
    program: Literal["blastp", "blastn", "blastx", "tblastn", "tblastx"] | None = None,
    task: str | None = None,
    sensitivity: Literal["fast", "default", "high", "exact"] = "default",
    algorithm: Literal["index", "blast", "fasta"] = "index",
    histogram: bool = False,
    query_type: Molecule | None = None,
    db_type: Molecule | None = None,
    skip_bad_records: bool = False,
    iterations: int | None = None,
    inclusion_evalue: float | None = None,
    save_profiles: str | os.PathLike[str] | None = None,
    evalue: float | None = None,
    max_targets: int | None = None,
    max_hsps: int | None = None,
    min_identity: float = 0,
    min_query_cover: float = 0,
    min_subject_cover: float = 0,
    culling_limit: int | None = None,
    best_per_region: int | None = None,
    taxids: int | str | Iterable[int | str] | None = None,
    exclude_taxids: int | str | Iterable[int | str] | None = None,
    taxonomy: str | os.PathLike[str] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: int | None = None,
    mismatch: int | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    composition: Literal["none", "rescale", "adjust"] | None = None,
    sum_statistics: bool | None = None,
    database_size: int | None = None,
    mask: Literal["none", "soft", "distant", "hard"] | None = None,
    mask_parameters: tuple[float, float, float] | None = None,
    mask_lower_case: bool = False,
    strand: Strand | None = None,
    degenerate: bool = False,
    query_code: int | None = None,
    subject_code: int | None = None,
    seed: str | None = None,
    word_size: int | None = None,
    transition: bool = False,
    threshold: float | None = None,
    window: int | None = None,
    xdrop_ungapped: float | None = None,
    xdrop_gapped: float | None = None,
    xdrop_final: float | None = None,
    ungapped: bool = False,
    frameshift: int | None = None,
    spliced: bool = False,
    max_intron: int | None = None,
    threads: int | None = None,
    memory: int | None = None,
) -> Iterator[QueryResult]:
    """Search as `salign search` does, and yield each query's result in order, as soon as it is ready.

    Each keyword is the flag of the same name, and None is its default. `memory` is in bytes.
    """
    arguments = dict(locals()) | {"taxids": _with_commas(taxids), "exclude_taxids": _with_commas(exclude_taxids)}
    with naming_keywords():
        keywords = [option for option in OPTIONS.values() if "search" in option.commands]
        options = options_from(_checked(keywords, arguments) | {"profile_queries": isinstance(queries, Profiles)})
        query_alphabet, subject_alphabet = molecules_named(options)
        query_alphabet = alphabet_named("query_type", query_type) or query_alphabet
        subject_alphabet = alphabet_named("db_type", db_type) or subject_alphabet
        skips = _switch("skip_bad_records", skip_bad_records)
        if isinstance(queries, Profiles) and (query_type == "dna" or skips):
            raise UsageError("Profiles cannot go with query_type='dna' or skip_bad_records")
        reader = (
            _profile_reader(queries, options)
            if isinstance(queries, Profiles)
            else reader_of(queries, query_alphabet, skips)
        )
        search = Search(opened(database, subject_alphabet, options.memory), reader.alphabet, options)
    return Stream(_search_chunks(search, reader.input_chunks()), query_results_of)


def _with_commas(taxa: int | str | Iterable[int | str] | None) -> str | None:
    if taxa is None or isinstance(taxa, str):
        return taxa
    return ",".join(map(str, taxa)) if isinstance(taxa, Iterable) else str(taxa)


def _profile_reader(profiles: Profiles, options: SearchOptions) -> "ProfileReader":
    from .profiles.building import profile_builder
    from .profiles.folder import refuse_files_within
    from .profiles.reader import ProfileReader

    refuse_files_within(options.save_profiles, profiles.paths)
    return ProfileReader(profiles.paths, profile_builder(options))


def _search_chunks(search: Search, chunks: Iterable[Iterable[SequenceBatch]]) -> Generator[Block, None, None]:
    with naming_keywords(), search:
        for chunk in chunks:
            for block in search.run(chunk, with_text):
                if block.results.remarks:
                    sys.stderr.write(block.results.remarks)
                yield block


def align_pairs(
    a: Sequences,
    b: Sequences,
    *,
    mode: Literal["local", "global", "overlap", "fit", "spliced"] = "local",
    matrix: str | os.PathLike[str] | None = None,
    match: int | None = None,
    mismatch: int | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    emboss_gaps: bool = False,
    end_gaps: bool = False,
    strand: Strand | None = None,
    molecule: Molecule | None = None,
    threads: int | None = None,
) -> Iterator[Alignment]:
    """Yield the best alignment of each sequence of `a` with each of `b`, in order, as `salign pair` finds it.

    A pair with no aligned letters gives none.
    """
    from .common.whole_input import WholeInput
    from .pairwise.compare import OutputNeeds, PairAligner
    from .pairwise.inputs import read_sides
    from .pairwise.method import PairMethod
    from .pairwise.options import PairOptions
    from .pairwise.partners import all_against_all

    scoring = {"matrix": matrix, "match": match, "mismatch": mismatch, "gap_open": gap_open, "gap_extend": gap_extend}
    with naming_keywords():
        options = PairOptions(
            mode=choice("mode", mode, ("local", "global", "overlap", "fit", "spliced")),
            strand=_checked_value(OPTIONS["strand"], strand),
            emboss_gaps=_switch("emboss_gaps", emboss_gaps),
            end_gaps=_switch("end_gaps", end_gaps),
            **_checked(SCORING, scoring),
        )
        workers = Workers(_checked_value(OPTIONS["threads"], threads))
        sides = [sources_of(a), sources_of(b)]
        if any(len(names) > 1 for names in sides):
            raise UsageError("a and b are each one file, or some sequences")
        queries, subjects = read_sides([name for (name,) in sides], options, alphabet_named("molecule", molecule))
        method = PairMethod(options, queries.alphabet, subjects.alphabet)
        aligner = PairAligner(method, WholeInput([subjects], subjects.alphabet), workers, OutputNeeds())
    partners = all_against_all(len(queries), len(subjects))

    def block_of(results: Results) -> Block:
        return with_text(with_exons_joined(results) if method.has_exon_rows else results)

    def blocks() -> Generator[Block, None, None]:
        with naming_keywords(), workers:
            yield from aligner.run(queries, partners, block_of)

    return Stream(blocks(), alignments_of)


def _checked(options: Iterable[Option], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """These options' arguments, held to their kinds as strictly as at the shell."""
    return {option.name: _checked_value(option, arguments[option.name]) for option in options}


def _checked_value(option: Option, value: Any) -> Any:
    match option.kind:
        case Integer(lowest, highest):
            return whole(option.name, value, lowest, highest)
        case ByteSize():
            return whole(option.name, value)
        case RealNumber(lowest, highest):
            return number(option.name, value, lowest, highest)
        case OneOf(choices):
            return choice(option.name, value, choices)
        case Switch() | YesOrNo():
            return None if value is None else _switch(option.name, value)
        case ThreeNumbers():
            return None if value is None else _three_numbers(option.name, value)
        case FreeText(may_be_path):
            return path_or_name(option.name, value, may_be_path)
    raise TypeError(f"{option.name} is of a kind that no keyword has")


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise UsageError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _three_numbers(name: str, value: Any) -> tuple[float, ...]:
    if not isinstance(value, tuple | list) or len(value) != 3 or None in value:
        raise UsageError(f"{name} must be three numbers, not {value!r}")
    return tuple(float(number(name, each, 0, LARGEST_REAL) or 0) for each in value)
