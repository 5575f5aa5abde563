"""Where a search writes. A report on its way to a file is kept, with checkpoints, so that a later run can continue it.

A hidden folder beside the file holds the report so far, the list of queries with no hit, and a log. The log's first
line is the search's identity; each other line is a checkpoint, with the size and checksum that both files
had there. A line that the files do not bear out is dropped, so nothing has to reach the disk in any order.
"""

import atexit
import contextlib
import fcntl
import json
import os
import shutil
import stat
import threading
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import BinaryIO

from ...core.arrays import U8
from ...core.errors import DataError, SalignWarning, UsageError
from ...db.sequence_batch import SequenceBatch
from ..output import compression_of, copy_into, open_output, refuse_overwrite, refuse_shared_input
from .checkpoint import Checkpoint
from .identity import Facts, differences

CHECKPOINT_SECONDS = 1.0
CHUNK = 1 << 22

Extent = tuple[int, int]  # the size and checksum of a file's start


class Outputs:
    """Streams that cannot be continued."""

    def __init__(self, report: BinaryIO, no_hits: BinaryIO | None = None) -> None:
        self.report = report
        self.no_hits = no_hits

    def begin(self, facts: Callable[[], Facts]) -> Checkpoint:
        """Up to where the outputs are already written."""
        return Checkpoint()

    def written(self, queries: SequenceBatch, no_hits: U8) -> None:
        """Hears of each block once it is in the report."""
        if self.no_hits:
            self.no_hits.write(no_hits.data)


@contextlib.contextmanager
def open_outputs(
    output: str | None, no_hits: str | None, inputs: Sequence[str | None], resume: bool = False
) -> Iterator[Outputs]:
    refuse_shared_input(inputs)
    refuse_shared_output(output, no_hits)
    with open_output(no_hits, inputs) if no_hits is not None else contextlib.nullcontext() as listing:
        if output and _is_ordinary(output):
            refuse_overwrite(output, inputs)
            with _kept(output, listing, resume) as outputs:
                yield outputs
        else:
            with open_output(output, inputs) as stream:
                if resume:
                    raise UsageError("--resume needs -o with an ordinary file, in a folder that can be written")
                yield Outputs(stream, listing)


def refuse_shared_output(output: str | None, no_hits: str | None) -> None:
    if no_hits not in (None, os.devnull) and os.path.realpath(no_hits or "") == os.path.realpath(output or "-"):
        raise UsageError("--no-hits needs a file of its own")


def _is_ordinary(path: str) -> bool:
    if (
        path == "-"
        or not os.path.basename(path)
        or os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))
    ):
        return False
    if not os.path.exists(path):
        return True
    folder = os.path.dirname(os.path.realpath(path))
    return os.path.isfile(path) and os.access(path, os.W_OK) and os.access(folder, os.W_OK)


def resume_folder(path: str) -> str:
    parent, name = os.path.split(os.path.realpath(path))
    short = name if len(name) <= 50 else f"{name[:50]}{zlib.crc32(os.fsencode(name)):08x}"
    return os.path.join(parent, f".{short}.salign-resume")


@contextlib.contextmanager
def _kept(path: str, listing: BinaryIO | None, resume: bool) -> Iterator[Outputs]:
    folder = resume_folder(path)
    try:
        with contextlib.suppress(FileExistsError):
            os.mkdir(folder, 0o700)
        status = os.lstat(folder)
        if not stat.S_ISDIR(status.st_mode) or status.st_uid not in (os.getuid(), os.stat(f"{folder}/..").st_uid):
            raise DataError(f"cannot write {path}: {folder} is in the way")
        with contextlib.ExitStack() as stack:
            names = ["log", "report", "no-hits"] if listing else ["log", "report"]
            log, *files = (stack.enter_context(open(os.path.join(folder, name), "a+b")) for name in names)
            _lock(log, path)
            outputs = _Checkpointed(path, log, files, resume)
            stack.callback(outputs.close)
            atexit.register(outputs.close)  # a signal may end the process without unwinding
            stack.callback(atexit.unregister, outputs.close)
            yield outputs
            if listing:
                files[1].seek(0)
                shutil.copyfileobj(files[1], listing)
                listing.flush()
            outputs.finish()
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror or error}") from None


def _lock(log: BinaryIO, path: str) -> None:
    try:
        fcntl.flock(log, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise DataError(f"cannot write {path}: another search is writing it") from None
    except OSError:  # a file system without locks
        pass


class _Checkpointed(Outputs):
    def __init__(self, path: str, log: BinaryIO, files: Sequence[BinaryIO], resume: bool) -> None:
        super().__init__(*files)
        self._path = path
        self._folder = resume_folder(path)
        self._log = log
        self._files = files
        self._resume = resume
        self._extents: list[Extent] = [(0, 0)] * len(self._files)
        self._noted = Checkpoint()  # the last in the log
        self._reached = self._noted, list[int]()  # with the sizes of the files there
        self._stopped = threading.Event()
        self._noting = threading.Lock()

    def begin(self, facts: Callable[[], Facts]) -> Checkpoint:
        def all_facts() -> Facts:
            return facts() | {"--no-hits": str(bool(self.no_hits))}

        self._log.truncate(self._recover(all_facts) if self._resume else 0)
        for file, (size, _) in zip(self._files, self._extents, strict=True):
            file.truncate(size)
            file.seek(size)
        self._reached = self._noted, []
        threading.Thread(target=self._keep_noting, args=(all_facts,), daemon=True).start()
        return self._noted

    def _recover(self, facts: Callable[[], Facts]) -> int:
        """Go to the last checkpoint that holds, and give the length of the log up to there."""
        sound = 0
        self._log.seek(0)
        with contextlib.suppress(json.JSONDecodeError, UnicodeError, TypeError):
            if changed := differences(json.loads(self._log.readline()), facts()):
                raise refusal(self._path, changed)
            while (line := self._log.readline()).endswith(b"\n"):
                (queries, letters, query_checksums), sizes, checksums = json.loads(line)
                extents = self._extended(sizes)
                if extents != list(zip(sizes, checksums, strict=True)):
                    break
                self._noted = Checkpoint(queries, letters, tuple(query_checksums))
                self._extents = extents
                sound = self._log.tell()
        return sound

    def _extended(self, sizes: list[int]) -> list[Extent]:
        extents = []
        for file, (size, checksum), end in zip(self._files, self._extents, sizes, strict=True):
            while size < end and (chunk := os.pread(file.fileno(), min(CHUNK, end - size), size)):
                size += len(chunk)
                checksum = zlib.crc32(chunk, checksum)
            extents.append((size, checksum))
        return extents

    def written(self, queries: SequenceBatch, no_hits: U8) -> None:
        super().written(queries, no_hits)
        self._reached = self._reached[0].after(queries), [file.tell() for file in self._files]

    def _keep_noting(self, facts: Callable[[], Facts]) -> None:
        """In a thread, since the next block may be long in coming. The writer reports a full disk."""
        with contextlib.suppress(OSError, MemoryError, ValueError):
            while not self._stopped.wait(CHECKPOINT_SECONDS):
                checkpoint, sizes = self._reached
                if checkpoint != self._noted:
                    self._note(checkpoint, sizes, [] if self._noted.queries else [facts()])

    def _note(self, checkpoint: Checkpoint, sizes: list[int], heading: list[Facts]) -> None:
        with self._noting:
            if not self._stopped.is_set():
                for file in self._files:
                    file.flush()
                self._noted = checkpoint
                self._extents = self._extended(sizes)
                lines = [*heading, [checkpoint, *zip(*self._extents, strict=True)]]
                os.write(self._log.fileno(), "".join(json.dumps(line) + "\n" for line in lines).encode())

    def finish(self) -> None:
        with self._noting:
            self._stopped.set()
        self.report.flush()
        if compression_of(self._path):  # only now, since a compressed stream cannot be cut and continued
            self.report.seek(0)
            with open_output(self._path) as packed:
                shutil.copyfileobj(self.report, packed, CHUNK)
        elif os.path.exists(self._path):
            copy_into(self._path, self.report)
        else:
            os.fsync(self.report.fileno())
            os.replace(self.report.name, os.path.realpath(self._path))
        self._log.truncate(0)

    def close(self) -> None:
        """The folder stays only if there is something to continue."""
        self._stopped.set()
        if self._noting.acquire(timeout=0.2):  # a signal handler must not wait for long
            self._noting.release()
        if self._log.closed:
            return
        if os.fstat(self._log.fileno()).st_size:
            if self._noted.queries:
                kept = f"the results up to query {self._noted.queries:,} are kept in {self._folder} for --resume"
                warnings.warn(kept, SalignWarning, stacklevel=1)
        else:
            for file in (*self._files, self._log):  # NFS keeps a folder whose files are open
                with contextlib.suppress(OSError, RuntimeError):
                    file.close()
            shutil.rmtree(self._folder, ignore_errors=True)


def refusal(path: str, changed: str) -> UsageError:
    return UsageError(f"cannot resume {path}, since this has changed: {changed}; without --resume it starts again")
