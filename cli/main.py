"""The `salign` command: finds sub-commands, and turns every expected failure into a message and a status."""

import atexit
import contextlib
import gc
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

import click

from ..core.errors import SalignError, SalignWarning, UsageError
from ..core.limits import require_address_space
from .version import salign_version

COMMANDS = os.path.join(os.path.dirname(__file__), "commands")
COMPLETION_VARIABLE = "_SALIGN_COMPLETE"
BLAS_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
SIGNALLED = 128  # plus the signal's number: the shell's convention
GRACE_SECONDS = 0.5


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
    return 2 if isinstance(error, UsageError) else 1


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("warning", message)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command in this process and return its exit status."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", SalignWarning)
        warnings.showwarning = _show_warning
        try:
            status = salign.main(argv, "salign", COMPLETION_VARIABLE, standalone_mode=False)
            sys.stdout.flush()
        except click.ClickException as error:
            error.show()
            return error.exit_code
        except (click.Abort, KeyboardInterrupt, OSError) as error:
            return _explain(error)
    return status if isinstance(status, int) else 0


def _leave(status: int) -> NoReturn:
    """Exit without waiting for threads that are inside a kernel, or for the interpreter to free its objects."""
    atexit._run_exitfuncs()
    os._exit(status)


def _watch_signals() -> None:
    """Python handles a signal only between kernels, so a thread ends the process if that takes too long."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)
    signal.signal(signal.SIGTERM, lambda number, _: _leave(SIGNALLED + number))

    def watch() -> None:
        while (number := os.read(reader, 1)[0]) not in (signal.SIGINT, signal.SIGTERM):
            pass
        time.sleep(GRACE_SECONDS)
        _leave(SIGNALLED + number)

    with contextlib.suppress(RuntimeError):  # no room for a thread
        threading.Thread(target=watch, daemon=True).start()


def run() -> NoReturn:
    """The installed command."""
    os.environ.update(dict.fromkeys(BLAS_THREAD_VARIABLES, "1"))
    gc.set_threshold(100_000)  # imports make many objects that live to the end
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # the caller closed it
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    _watch_signals()
    status = main()
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    _leave(status)
