"""The `salign` command: finds sub-commands, and turns every expected failure into a message and a status."""

import contextlib
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import click

from ..core.errors import SalignError, SalignWarning, UsageError
from ..core.limits import require_address_space
from ..core.platforms import SIGNALLED
from .version import salign_version

COMMANDS = os.path.join(os.path.dirname(__file__), "commands")
COMPLETION_VARIABLE = "_SALIGN_COMPLETE"


class Commands(click.Group):
    """Each commands/NAME.py holds a click command called `command`, imported only when it is wanted."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        files = map(os.path.splitext, os.listdir(COMMANDS))
        return sorted(name for name, suffix in files if suffix == ".py" and name[0].isalpha())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        names = self.list_commands(ctx)
        if cmd_name in names:
            command: click.Command = import_module(f".commands.{cmd_name}", __package__).command
            return command
        if ctx.resilient_parsing:
            return None
        from difflib import get_close_matches

        hint = "".join(f" Did you mean '{name}'?" for name in get_close_matches(cmd_name, names, 1))
        raise click.UsageError(f"No such command '{cmd_name}'.{hint}", ctx)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Commands": []}
        for name in self.list_commands(ctx):
            if command := self.get_command(ctx, name):
                sections.setdefault(getattr(command, "section", "Commands"), []).append(
                    (name, command.get_short_help_str(80))
                )
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> Any:
        """Keeps click's own handling, which would call any EOFError an interrupt, away from failures."""
        try:
            require_address_space()
            return super().invoke(ctx)
        except (SalignError, OSError, EOFError, MemoryError, KeyboardInterrupt) as error:
            ctx.exit(_explain(error))
        except RuntimeError as error:
            if "can't start new thread" not in str(error):
                raise
            ctx.exit(_explain(MemoryError()))


def _show_version(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not ctx.resilient_parsing:
        click.echo(f"salign {salign_version()}")
        ctx.exit()


def _show_completion(ctx: click.Context, _: click.Parameter, shell: str | None) -> None:
    if shell and not ctx.resilient_parsing:
        from click.shell_completion import shell_complete

        ctx.exit(shell_complete(salign, {}, "salign", COMPLETION_VARIABLE, f"{shell}_source"))


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.option("--version", is_flag=True, expose_value=False, callback=_show_version, help="Show the version and exit.")
@click.option(
    "--completion",
    type=click.Choice(["bash", "zsh", "fish"]),
    expose_value=False,
    callback=_show_completion,
    help='Print a tab-completion script, as in: eval "$(salign --completion bash)"',
)
def salign() -> None:
    """Search and align protein and DNA sequences.

    \b
    Example:
      salign makedb proteins.fa -o proteins.db
      salign search -q queries.fa -d proteins.db --evalue 1e-5
    """


def _say(kind: str, message: object) -> None:
    with contextlib.suppress(OSError):
        click.echo(f"salign: {kind}: {message}", err=True)


def _explain(error: BaseException) -> int:
    """Tell the user what went wrong, and give the exit status."""
    if isinstance(error, KeyboardInterrupt | click.Abort):
        return SIGNALLED + signal.SIGINT
    if isinstance(error, BrokenPipeError):
        return 0  # the reader has all that it wants, which must not fail a script under `set -o pipefail`
    if isinstance(error, MemoryError):
        _say("error", "out of memory; allow the job more, or use fewer threads or smaller inputs")
    elif isinstance(error, OSError) and error.strerror:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error.strerror)
    else:
        _say("error", error)
        if sys.stderr.isatty():
            from .hints import about_bare_letters

            about_bare_letters(error)
    return 2 if isinstance(error, UsageError) else 1


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("warning", message)


def run_command(argv: Sequence[str] | None) -> int:
    """Gives the exit status."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", SalignWarning)
        warnings.showwarning = _show_warning
        try:
            status = salign.main(argv, "salign", COMPLETION_VARIABLE, standalone_mode=False)
            sys.stdout.flush()
        except click.ClickException as error:
            error.show()
            if sys.stderr.isatty():
                from .hints import about_blast_flags

                about_blast_flags(sys.argv[1:] if argv is None else argv)
            return error.exit_code
        except (click.Abort, KeyboardInterrupt, OSError) as error:
            return _explain(error)
    return status if isinstance(status, int) else 0
