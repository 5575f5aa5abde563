"""What a row of the option table is made of. Like the table, it loads without NumPy, so that --help is quick."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from ..core.values import LARGEST, LARGEST_REAL


class Integer(NamedTuple):
    lowest: int
    highest: int = LARGEST


class RealNumber(NamedTuple):
    lowest: float
    highest: float = LARGEST_REAL
    open_ends: bool = False  # the limits themselves are refused


class OneOf(NamedTuple):
    choices: tuple[Any, ...]
    any_case: bool = False
    numbered: bool = False  # SearchOptions holds the choice's index


class FreeText(NamedTuple):
    may_be_path: bool = False


class Switch:
    """Off unless it is given."""


class YesOrNo:
    """Either may be asked for, since the default depends on the program."""


class ByteSize:
    """At the shell it may have a unit."""


class ThreeNumbers:
    """Of a masking method."""


Kind = Integer | RealNumber | OneOf | FreeText | Switch | YesOrNo | ByteSize | ThreeNumbers


class BlastFlag(NamedTuple):
    """How the BLAST+ commands spell an option. Where the kind or the help is None, it is the option's."""

    name: str
    programs: tuple[str, ...]
    kind: Kind | None = None
    help: str | None = None
    default: Any = None
    parameter: str | None = None  # if it is not the option's value, but one that cli/blast/settings.py derives it from


class Searches(NamedTuple):
    """A class of searches. While a search's program is not yet known, it is in none that depends on the program."""

    description: str  # for a message; it may name fields of the `options`
    includes: Callable[[Any], bool]  # given SearchOptions


class Refusal(NamedTuple):
    """An option that is given has its effect, or is refused."""

    searches: Searches
    of_value: Callable[[Any], bool] | None = None  # if only some values are refused
    message: str = "{flag} does not apply to {searches}"  # it may also name the `value`


@dataclass(frozen=True)
class Option:
    name: str  # of the field of SearchOptions and of the Python keyword; with dashes, of the flag
    kind: Kind
    help: str
    _: KW_ONLY
    short: str | None = None  # such as "-e"
    metavar: str | None = None
    default: Any = None  # None leaves it to the program and task
    commands: tuple[str, ...] = ("search",)  # salign's own that have it; those of `search` are Python's keywords
    blast: tuple[BlastFlag, ...] = ()
    conflicts: tuple[str, ...] = ()  # options that cannot be given with it
    not_for: tuple[Searches | Refusal, ...] = ()

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def refusals(self) -> list[Refusal]:
        return [each if isinstance(each, Refusal) else Refusal(each) for each in self.not_for]
