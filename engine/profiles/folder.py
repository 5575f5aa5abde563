"""--save-profiles: three files for each query, named after its id."""

import os
import threading
from collections.abc import Iterable
from urllib.parse import quote

from ...core.errors import DataError, UsageError
from ...stats.scoring import Scheme
from ..common.results import Results
from .a3m import alignment_texts
from .checkpoint import checkpoint_text
from .pssm import ascii_text, pssms_of
from .scaling import profile_model

ENDINGS = (".pssm", ".asn", ".a3m")


class ProfileFolder:
    def __init__(self, path: str, scheme: Scheme) -> None:
        profile_model(scheme.matrix)  # refuses a matrix before any work is done
        try:
            os.makedirs(path, exist_ok=True)
        except (OSError, ValueError) as error:
            raise DataError(f"cannot make the folder {path}: {getattr(error, 'strerror', error)}") from None
        self._path = path
        self._scheme = scheme
        self._names: set[str] = set()
        self._naming = threading.Lock()

    def save(self, results: Results) -> None:
        """The profile that gave each query's rows, and those rows as an alignment. Any thread may call it."""
        alignments, starts = alignment_texts(results, with_insertions=True)
        ids = results.queries.ids.strings()
        for index, pssm in enumerate(pssms_of(results.queries, self._scheme)):
            # Four lines, since many scripts cut the foot off by counting them.
            labels = ("Standard Ungapped", "Standard Gapped", "PSI Ungapped", "PSI Gapped")
            contents = (
                ascii_text(pssm, dict(zip(labels, (pssm.ungapped, pssm.gapped) * 2, strict=True))).encode(),
                checkpoint_text(pssm, self._scheme).encode(),
                alignments[starts[index] : starts[index + 1]].tobytes(),
            )
            stem = self._claim(ids[index] or f"Query_{pssm.number + 1}")
            for ending, content in zip(ENDINGS, contents, strict=True):
                _write(stem + ending, content)

    def _claim(self, query_id: str) -> str:
        """The path of a query's files, without an ending."""
        with self._naming:
            if query_id in self._names:
                raise DataError(f"two queries have the id {query_id}, so their profiles would have the same files")
            self._names.add(query_id)
        return os.path.join(self._path, quote(query_id, safe="|:,+=@"))


def _write(path: str, content: bytes) -> None:
    try:
        with open(path, "wb") as file:
            file.write(content)
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror or error}") from None


def refuse_files_within(folder: str | None, paths: Iterable[str | None]) -> None:
    """Those that a query's files might replace."""
    for path in map(os.path.realpath, filter(None, paths)):
        if folder and path.endswith(ENDINGS) and os.path.dirname(path) == os.path.realpath(folder):
            raise UsageError(f"--save-profiles might replace {path}; choose another folder")
