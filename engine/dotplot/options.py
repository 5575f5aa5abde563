"""What a user may ask of a dot plot, and which requests go together."""

from typing import NamedTuple

from ...core.alphabet import DNA, Alphabet
from ...core.errors import UsageError

MAX_WINDOW = 1000  # letters; it must leave most of a tile of A for windows to start in
WINDOW_OPTIONS = ("window", "stringency", "matrix", "min_score")
CONFLICTS = [*(("word_size", name) for name in WINDOW_OPTIONS), ("stringency", "matrix"), ("stringency", "min_score")]


class DotOptions(NamedTuple):
    """None leaves the choice to `dot_plot`."""

    window: int | None = None
    stringency: int | None = None
    matrix: str | None = None
    min_score: int | None = None
    word_size: int | None = None
    strand: str | None = None

    def given(self, name: str) -> bool:
        return getattr(self, name) is not None

    def check(self, alphabet: Alphabet) -> None:
        for first, second in CONFLICTS:
            if self.given(first) and self.given(second):
                raise UsageError(f"--{first} cannot be used with --{second}".replace("_", "-"))
        if self.strand and alphabet is not DNA:
            raise UsageError("--strand does not apply to proteins")
        if self.stringency and not self.window:
            raise UsageError("--stringency needs --window")
        if self.window and not (self.stringency or 1) <= self.window <= MAX_WINDOW:
            raise UsageError(f"the window must be at least the stringency and at most {MAX_WINDOW}")
