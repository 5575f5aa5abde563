"""Options that several commands share. One that is not given is None, and the engine picks its default."""

import math
import re
import warnings
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import click

from ..core.errors import SalignWarning
from ..core.values import LARGEST, LARGEST_REAL
from ..engine.option_table import GROUPS, OPTIONS, SCORING
from ..engine.option_types import ByteSize, Integer, Kind, OneOf, Option, RealNumber, Switch, ThreeNumbers, YesOrNo

Command = TypeVar("Command", bound=Callable[..., Any])


class Decorator(Protocol):
    def __call__(self, command: Command, /) -> Command: ...


def together(*options: Decorator) -> Decorator:
    """One decorator that adds these options in this order."""

    def add(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return add


def grouped(title: str, *options: Decorator) -> Decorator:
    """As `together`, under this heading in the help of a GroupedCommand."""

    def add(command: Command) -> Command:
        earlier = len(getattr(command, "__click_params__", ()))
        command = together(*options)(command)
        for param in getattr(command, "__click_params__", [])[earlier:]:
            param.group = title
        return command

    return add


class Number(click.ParamType):  # type: ignore[type-arg]
    """A finite number within limits; a whole one comes back as an int."""

    name = "number"

    def __init__(self, lowest: float = -LARGEST_REAL, highest: float = LARGEST_REAL) -> None:
        self.lowest = lowest
        self.highest = highest

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            number = float(value)
        except ValueError:
            number = float("nan")
        if number < self.lowest:
            self.fail(f"{value} is below {self.lowest:g}.", param, ctx)
        if number > self.highest:
            self.fail(f"{value} is above {self.highest:g}.", param, ctx)
        if math.isnan(number):
            self.fail(f"'{value}' is not a number.", param, ctx)
        return int(number) if number.is_integer() and abs(number) < 1 << 53 else number


class Whole(Number):
    """Unlike click.IntRange, it keeps its limits out of the help."""

    name = "integer"

    def __init__(self, lowest: int, highest: int = LARGEST) -> None:
        super().__init__(lowest, highest)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if not isinstance(number, int):
            self.fail(f"{value} is not a whole number.", param, ctx)
        return number


class Size(click.ParamType):  # type: ignore[type-arg]
    """Bytes, from `500M`, `2G` or `1.5GB`. Units are powers of 1024, as batch schedulers count them."""

    name = "size"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        parts = re.fullmatch(r"(\d{1,18}\.?\d*|\.\d+) ?(?:([KMGT])I?)?B?", str(value).strip().upper())
        size = int(float(parts[1]) * 1024 ** " KMGT".index(parts[2] or " ")) if parts else 0
        if not size:
            self.fail(f"'{value}' is not a size such as 500M or 2G.", param, ctx)
        return size


SIZE = Size()
COUNT = Whole(1)
PERCENT = Number(0, 100)


def click_type(kind: Kind) -> Any:
    """For a flag that takes a value."""
    match kind:
        case Integer(lowest, highest):
            return Whole(lowest, highest)
        case RealNumber(lowest, highest, open_ends=True):
            return click.FloatRange(lowest, highest, min_open=True, max_open=True)
        case RealNumber(lowest, highest):
            return Number(lowest, highest)
        case OneOf(choices, any_case):
            return click.Choice(choices, case_sensitive=not any_case)
        case ByteSize():
            return SIZE
        case ThreeNumbers():
            return (float, float, float)
        case YesOrNo():
            return bool
    return str


def table_option(option: Option) -> Decorator:
    """The flag for a row of the table of search options."""
    if isinstance(option.kind, Switch):
        return click.option(option.flag, is_flag=True, help=option.help)
    if isinstance(option.kind, YesOrNo):
        return click.option(f"{option.flag}/--no-{option.flag.removeprefix('--')}", default=None, help=option.help)
    return click.option(
        *filter(None, [option.short, option.flag]),
        type=click_type(option.kind),
        default=option.default,
        metavar=option.metavar,
        help=option.help,
        callback=_warn_of_missing_unit if isinstance(option.kind, ByteSize) else None,
    )


def table_options(command: str, *changed: Option) -> Decorator:
    """All the table's flags that this command has. `changed` take the place of the rows of their names."""
    rows = OPTIONS | {option.name: option for option in changed}
    groups = (
        grouped(title, *(table_option(rows[option.name]) for option in group if command in option.commands))
        for title, group in GROUPS.items()
    )
    return together(*groups)


def _warn_of_missing_unit(_: click.Context, __: click.Parameter, size: int | None) -> int | None:
    """Batch schedulers take a bare number for megabytes."""
    if size and size < 1 << 20:
        warnings.warn(f"--memory is {size:,} bytes, which no run can keep to; add M or G", SalignWarning, stacklevel=1)
    return size


scoring_options = grouped("Scoring", *map(table_option, SCORING))
threads_option = table_option(OPTIONS["threads"])
memory_option = table_option(OPTIONS["memory"])
no_hits_option = click.option("--no-hits", metavar="FILE", help="List the ids of the queries that have no hit here.")
skip_bad_option = click.option(
    "--skip-bad-records", is_flag=True, help="Skip, and name, a query or record that cannot be read."
)
output_option = click.option(
    "-o",
    "--output",
    type=click.Path(readable=False, allow_dash=True),
    metavar="FILE",
    help="Write here, not to standard output. The file appears only when it is complete. An ending "
    "of .gz, .bz2, .xz or .zst compresses it.",
)


def report_options(default: str, more: str = "") -> Decorator:
    """Adds the parameters output, outfmt and header. `more` names a command's own formats, for its help."""
    usual = "tabular (6), commented (7), pairwise (0), xml (5), xml2 (16), json (15), csv (10), sam, paf"
    names = ", ".join(filter(None, [usual, more]))
    return together(
        output_option,
        click.option(
            "-f",
            "--outfmt",
            default=default,
            metavar="'FORMAT [COLUMN...]'",
            help=f"{names}, gff, bed, jsonl or html. Tables take columns: "
            f"'6 qseqid sseqid score'.  [default: {default}]",
        ),
        click.option("--header", is_flag=True, help="Start a table with a line of column names."),
    )


MOLECULE = click.Choice(["protein", "dna"], case_sensitive=False)
type_option = click.option(
    "--type", "molecule", type=MOLECULE, help="Molecule type.  [default: judged from the letters]"
)
