"""Where salign runs."""

import os

from .errors import SalignError

SIGNALLED = 128  # an exit status, plus the signal's number: the convention of Unix shells


def require_unix() -> None:
    """Call it before anything imports a kernel, which would fail obscurely."""
    if os.name != "posix":
        raise SalignError("salign needs Linux or macOS; on Windows, run it in WSL (Windows Subsystem for Linux)")
