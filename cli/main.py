"""The `salign` process: its settings, signals and exit. It imports little, so that the settings come first."""

import atexit
import contextlib
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from typing import NoReturn

from ..core.errors import SalignError
from ..core.platforms import SIGNALLED, require_unix

BLAS_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
GRACE_SECONDS = 0.5


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command in this process and return its exit status."""
    from .group import run_command

    return run_command(argv)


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
    try:
        require_unix()
    except SalignError as error:
        sys.exit(f"salign: error: {error}")
    os.environ.update(dict.fromkeys(BLAS_THREAD_VARIABLES, "1"))
    gc.set_threshold(100_000)  # imports make many objects that live to the end
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # the caller closed it
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    _watch_signals()
    try:
        status = main()
    except KeyboardInterrupt:  # during the first imports
        status = SIGNALLED + signal.SIGINT
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    _leave(status)
