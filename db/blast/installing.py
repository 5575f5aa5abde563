"""Putting a new BLAST database, which is many files, in the place of an old one. Builds of one name may run at once."""

import contextlib
import fcntl
import os
import re
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from ...core.alphabet import Alphabet
from ...core.errors import DataError
from .database import read_alias
from .files import ENDINGS, file_of, split_names

PATIENCE_SECONDS = 10  # for another build to finish renaming its files; a lock held longer is someone else's
YOUNG_SECONDS = 60  # a draft that is newer than this may not be locked yet


@contextlib.contextmanager
def replacing(stem: Path, alphabet: Alphabet) -> Iterator[Path]:
    """A name in a hidden folder. If the block succeeds, the files that it wrote there replace those of `stem`."""
    prefix = f".{file_of(stem, alphabet, 'in').name[-100:]}.partial."
    draft = stem.with_name(prefix + os.urandom(6).hex())
    try:
        draft.mkdir(parents=True)
        with _locked(draft, 0):
            _clear_abandoned(draft, prefix)
            yield draft / stem.name
            with _locked(stem.parent, PATIENCE_SECONDS):
                _install(draft, stem, alphabet)
    except OSError as error:
        raise DataError(f"cannot write {stem}: {error.strerror}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextlib.contextmanager
def _locked(folder: Path, seconds: float) -> Iterator[bool]:
    """Whether the lock was had in that time. Some file systems have none."""
    descriptor = os.open(folder, os.O_RDONLY)
    deadline = time.monotonic() + seconds
    try:
        while (is_locked := _try_lock(descriptor)) is None and time.monotonic() < deadline:
            time.sleep(0.01)
        yield bool(is_locked)
    finally:
        os.close(descriptor)


def _try_lock(descriptor: int) -> bool | None:
    """None if another process has it."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return None
    except OSError:
        return False
    return True


def _clear_abandoned(own: Path, prefix: str) -> None:
    for folder in own.parent.iterdir():
        if folder.name.startswith(prefix) and folder != own:
            with contextlib.suppress(OSError):
                if time.time() - folder.stat().st_mtime > YOUNG_SECONDS:
                    with _locked(folder, 0) as is_abandoned:
                        if is_abandoned:
                            shutil.rmtree(folder)


def _install(draft: Path, stem: Path, alphabet: Alphabet) -> None:
    """The old index and alias go first and the new ones come last, so that no reader joins old files to new."""

    def opens_database(file: Path) -> int:
        return {"in": 1, "al": 2}.get(file.suffix[2:], 0)

    new_volumes = [stem.with_name(file.stem) for file in draft.iterdir() if opens_database(file) == 1]
    stems = dict.fromkeys([stem, *_own_volumes(stem, alphabet), *new_volumes])
    old = [file_of(each, alphabet, ending) for each in stems for ending in ENDINGS]
    for file in sorted(old, key=opens_database, reverse=True):
        file.unlink(missing_ok=True)
    for file in sorted(draft.iterdir(), key=opens_database):
        file.replace(stem.with_name(file.name))


def _own_volumes(stem: Path, alphabet: Alphabet) -> list[Path]:
    """Those that makeblastdb numbered for the old database. One with look-up files of its own name was built apart."""
    alias = file_of(stem, alphabet, "al")
    try:
        names = split_names(read_alias(alias).get("DBLIST", ""))
    except DataError:
        return []
    numbered = [stem.with_name(name) for name in names if re.fullmatch(rf"{re.escape(stem.name)}\.\d{{2,}}", name)]
    return [each for each in numbered if not file_of(each, alphabet, "db").exists()]


def belongs_to(stem: Path, alphabet: Alphabet, file: Path) -> bool:
    """Whether a database of this name, or one of its volumes, could have this file."""
    letter = re.escape(file_of(stem, alphabet, "").suffix)
    pattern = rf"{re.escape(stem.name)}(\.\d{{2,}})?{letter}({'|'.join(map(re.escape, ENDINGS))})"
    return bool(re.fullmatch(pattern, file.name)) and file.parent.resolve() == stem.parent.resolve()


def files_at_stake(stem: Path, alphabet: Alphabet) -> list[Path]:
    """The existing files that writing a database of this name could replace or remove."""
    files = stem.parent.iterdir() if stem.parent.is_dir() else ()
    return [file for file in files if belongs_to(stem, alphabet, file)]
