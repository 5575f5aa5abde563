"""What BLAST+'s programs share: single-dash flags, -h, -help and -version."""

import re
import warnings
from typing import Any

import click

from ...core.errors import UsageError
from ..version import BLAST_VERSION, salign_version


class BlastCommand(click.Command):
    """Pipelines read the version from -version, and from the line after DESCRIPTION in -h."""

    section = "With BLAST+'s flags"

    def __init__(self, name: str, **settings: Any) -> None:
        super().__init__(name, add_help_option=False, **settings)
        for names, text, about in (
            (["-h"], self._usage, "Show the flags in brief and exit."),
            (["-help", "--help"], self.get_help, "Show this message and exit."),
            (["-version"], self._version, "Show the version and exit."),
        ):

            def show(ctx: click.Context, _: click.Parameter, wanted: bool, text: Any = text) -> None:
                if wanted and not ctx.resilient_parsing:
                    click.echo(text(ctx))
                    ctx.exit()

            self.params.append(
                click.Option(names, is_flag=True, is_eager=True, expose_value=False, callback=show, help=about)
            )

    def _version(self, _: click.Context) -> str:
        return f"{self.name}: {BLAST_VERSION}\n Package: salign {salign_version()}, which stands in for NCBI BLAST+"

    def _usage(self, _: click.Context) -> str:
        flags = click.wrap_text(" ".join(f"[{param.opts[0]}]" for param in self.params), 78, "    ", "    ")
        return (
            f"USAGE\n  {self.name}\n{flags}\n\nDESCRIPTION\n   salign, standing in for {self.name} {BLAST_VERSION}\n\n"
            "Use '-help' for a description of each flag"
        )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """click would take an unknown -flag for the short options -f, -l and so on."""
        takes_value = {name: not getattr(param, "is_flag", False) for param in self.params for name in param.opts}
        words = iter(() if ctx.resilient_parsing else args)
        for word in words:
            name, equals, _ = word.partition("=")
            if name not in takes_value:
                problem = "is not supported" if word.startswith("-") else "follows no flag"
                raise UsageError(f"{name if word.startswith('-') else repr(word)} {problem}; see {self.name} -help")
            if takes_value[name] and not equals:
                next(words, None)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        # BLAST+ is silent about repeated ids, and some pipelines take any message for a failure.
        warnings.filterwarnings("ignore", ".*(id of an earlier record|repeat an earlier id)")
        return super().invoke(ctx)


class IntervalType(click.ParamType):  # type: ignore[type-arg]
    """START-STOP, counted from 1 with both ends, as a slice."""

    name = "start-stop"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> slice:
        parts = re.fullmatch(r"(\d{1,18})-(\d{0,18})", str(value).strip())
        if not parts or not 1 <= int(parts[1]) <= int(parts[2] or parts[1]):
            self.fail(f"'{value}' is not a range such as 1-100.", param, ctx)
        return slice(int(parts[1]) - 1, int(parts[2]) if parts[2] else None)


INTERVAL = IntervalType()


def flag(name: str, about: str, kind: Any = None, destination: str = "", **settings: Any) -> click.Option:
    """One that takes no value has the kind None."""
    settings |= {"type": kind} if kind else {"is_flag": True}
    return click.Option([f"-{name}", destination or name], help=about, **settings)
