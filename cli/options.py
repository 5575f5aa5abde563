"""Options that several commands share. One that is not given is None, and the engine picks its default."""

import re
import warnings
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import click

from ..core.errors import SalignWarning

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


class Number(click.ParamType):  # type: ignore[type-arg]
    """A finite number within limits; a whole one comes back as an int."""

    name = "number"

    def __init__(self, lowest: float = -1e300, highest: float = 1e300) -> None:
        self.lowest, self.highest = lowest, highest

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            number = float(value)
        except ValueError:
            number = float("nan")
        if number < self.lowest:
            self.fail(f"{value} is below {self.lowest:g}.", param, ctx)
        if number > self.highest:
            self.fail(f"{value} is above {self.highest:g}.", param, ctx)
        if number != number:
            self.fail(f"'{value}' is not a number.", param, ctx)
        return int(number) if number.is_integer() and abs(number) < 1 << 53 else number


class Whole(Number):
    """Unlike click.IntRange, it keeps its limits out of the help."""

    name = "integer"

    def __init__(self, lowest: int, highest: int = 1 << 52) -> None:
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


def scoring_options(command: Command) -> Command:
    """Adds the parameters matrix, match, mismatch, gap_open and gap_extend."""
    return together(
        click.option("--matrix", metavar="NAME|FILE", help="Substitution matrix, such as BLOSUM62 or PAM30."),
        click.option("--match", type=int, metavar="N", help="Score of two equal letters, in place of a matrix."),
        click.option("--mismatch", type=int, metavar="N", help="Score of two different letters, such as -3."),
        click.option("--gap-open", type=Number(0), metavar="O", help="A gap of k letters costs O + k*E."),
        click.option("--gap-extend", type=Number(0), metavar="E", help="Cost of each letter in a gap."),
    )(command)


output_option = click.option(
    "-o",
    "--output",
    type=click.Path(readable=False, allow_dash=True),
    metavar="FILE",
    help="Write here, not to standard output. The file appears only when it is complete.",
)


def report_options(default: str, more: str = "") -> Decorator:
    """Adds the parameters output, outfmt and header. `more` names a command's own formats, for its help."""
    names = ", ".join(filter(None, ["tabular (6), commented (7), pairwise (0), xml (5), csv (10), sam, paf", more]))
    return together(
        output_option,
        click.option(
            "--outfmt",
            default=default,
            metavar="'FORMAT [COLUMN...]'",
            help=f"{names}, jsonl or html. Tables take columns: '6 qseqid sseqid score'.  [default: {default}]",
        ),
        click.option("--header", is_flag=True, help="Start a table with a line of column names."),
    )


def _budget(_: click.Context, __: click.Parameter, size: int | None) -> int | None:
    """Batch schedulers take a bare number for megabytes."""
    if size and size < 1 << 20:
        warnings.warn(f"--memory is {size:,} bytes, which no run can keep to; add M or G", SalignWarning, stacklevel=1)
    return size


threads_option = click.option(
    "--threads", type=Whole(1, 4096), metavar="N", help="Threads to use.  [default: all cores the job may use]"
)
memory_option = click.option(
    "--memory", type=SIZE, callback=_budget, metavar="SIZE", help="Memory to stay within, such as 2G."
)
type_option = click.option(
    "--type",
    "molecule",
    type=click.Choice(["protein", "dna"], case_sensitive=False),
    help="Molecule type.  [default: judged from the letters]",
)
