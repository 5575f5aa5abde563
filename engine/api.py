"""What `salign.engine` exports; see docs/python.md."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..core.errors import UsageError
from ..core.threads import Workers
from ..core.values import choice, naming_keywords, number, path_or_name, whole
from ..db.api import Database, Molecule, alphabet_named, opened
from ..db.given import Sequences, reader_of, sources_of
from ..db.sequence_batch import SequenceBatch
from .common.columns import AlignedText, aligned_text
from .common.exons import introns_of, with_exons_joined
from .common.lca import classify, taxids_of_rows
from .common.results import Results
from .option_table import OPTIONS, SCORING
from .option_types import ByteSize, FreeText, Integer, OneOf, Option, RealNumber, Switch
from .options import SearchOptions, options_from
from .search.search import Search, molecules_named

if TYPE_CHECKING:
    from .profiles.reader import ProfileReader

Strand = Literal["both", "plus", "minus"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Alignment:
    """Positions are those of a Python slice of the sequence as it was given, whatever the strand.

    A frame is 0 for a protein, 1 or -1 for a strand of DNA, and ±1 to ±3 for a translation.
    """

    query_id: str
    subject_id: str
    subject_title: str = field(repr=False)
    subject_length: int
    query_start: int
    query_end: int
    query_frame: int
    subject_start: int
    subject_end: int
    subject_frame: int
    score: float
    bit_score: float
    evalue: float
    length: int
    identities: int
    positives: int
    gaps: int
    gap_opens: int
    query_aligned: str = field(repr=False)
    subject_aligned: str = field(repr=False)
    subject_taxids: tuple[int, ...] = field(default=(), repr=False)
    introns: tuple[tuple[int, int], ...] = field(default=(), repr=False)
    round: int = field(default=1, repr=False)  # of an iterated search, in which the subject was first included


@dataclass(frozen=True, slots=True, kw_only=True)
class QueryResult:
    """One query's alignments, in the order of `salign search`."""

    query_id: str
    query_title: str
    query_length: int
    alignments: tuple[Alignment, ...] = field(repr=False)
    lca: int = field(default=0, repr=False)  # the taxid that --outfmt lca gives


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
    iterations: int | None = None,
    inclusion_evalue: float | None = None,
    save_profiles: str | os.PathLike[str] | None = None,
    evalue: float | None = None,
    max_targets: int | None = None,
    max_hsps: int | None = None,
    min_identity: float = 0,
    min_query_cover: float = 0,
    min_subject_cover: float = 0,
    taxids: int | str | Iterable[int | str] | None = None,
    exclude_taxids: int | str | Iterable[int | str] | None = None,
    matrix: str | os.PathLike[str] | None = None,
    match: int | None = None,
    mismatch: int | None = None,
    gap_open: float | None = None,
    gap_extend: float | None = None,
    composition: Literal["none", "rescale", "adjust"] | None = None,
    mask: Literal["none", "soft", "distant", "hard"] | None = None,
    strand: Strand | None = None,
    query_code: int | None = None,
    subject_code: int | None = None,
    word_size: int | None = None,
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
        keywords = [option for option in OPTIONS.values() if option.name in arguments]
        options = options_from(_checked(keywords, arguments) | {"profile_queries": isinstance(queries, Profiles)})
        query_alphabet, subject_alphabet = molecules_named(options)
        reader = (
            _profile_reader(queries, options) if isinstance(queries, Profiles) else reader_of(queries, query_alphabet)
        )
        search = Search(opened(database, subject_alphabet, options.memory), reader.alphabet, options)
    return _search_chunks(search, reader.input_chunks())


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


def _search_chunks(search: Search, chunks: Iterable[Iterable[SequenceBatch]]) -> Iterator[QueryResult]:
    with naming_keywords(), search:
        for chunk in chunks:
            for results, text in search.run(chunk, lambda results: (results, aligned_text(results))):
                yield from _query_results(results, text)


def _query_results(results: Results, text: AlignedText) -> Iterator[QueryResult]:
    """A query's objects are made only when the caller asks for them."""
    queries = results.queries
    alignments = _alignments_of(results, text)
    about = (queries.ids.strings(), queries.titles.strings(), queries.lengths.tolist())
    tree = results.subjects.taxonomy.tree
    lcas = classify(results, tree)[0].tolist() if tree else [0] * len(queries)
    for name, title, length, count, lca in zip(*about, np.diff(results.row_starts).tolist(), lcas, strict=True):
        own = tuple(islice(alignments, count))
        yield QueryResult(query_id=name, query_title=title, query_length=length, alignments=own, lca=lca)


def _alignments_of(results: Results, text: AlignedText) -> Iterator[Alignment]:
    rows = results.rows
    subjects = rows["subject"].copy()
    columns = {name: rows[name].tolist() for name in rows.dtype.names or () if name in Alignment.__slots__}
    columns["bit_score"] = rows["bits"].tolist()
    if "round" in results.extra:
        columns["round"] = results.extra["round"].tolist()
    columns["query_id"] = results.queries.ids.pick(rows["query"])
    columns["subject_id"] = results.subjects.ids(subjects).strings()
    columns["subject_title"] = results.subjects.titles(subjects).strings()
    columns["subject_length"] = results.subjects.lengths(subjects).tolist()
    lines = text.text.tobytes().decode("latin-1")
    bounds = list(zip(text.starts[:-1].tolist(), columns["length"], strict=True))
    columns["query_aligned"] = (lines[start : start + length] for start, length in bounds)
    columns["subject_aligned"] = (lines[start + 2 * length : start + 3 * length] for start, length in bounds)
    columns["subject_taxids"] = taxids_of_rows(results)
    columns["introns"] = introns_of(results)
    for values in zip(*columns.values(), strict=True):
        yield Alignment(**dict(zip(columns, values, strict=True)))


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

    def with_text(results: Results) -> tuple[Results, AlignedText]:
        results = with_exons_joined(results) if method.has_exon_rows else results
        return results, aligned_text(results)

    def alignments() -> Iterator[Alignment]:
        with naming_keywords(), workers:
            for results, text in aligner.run(queries, partners, with_text):
                yield from _alignments_of(results, text)

    return alignments()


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
        case Switch():
            if not isinstance(value, bool):
                raise UsageError(f"{option.name} must be True or False, not {value!r}")
            return value
        case FreeText(may_be_path):
            return path_or_name(option.name, value, may_be_path)
    raise TypeError(f"{option.name} is of a kind that no keyword has")
