"""A progress bar with the time left, shown on a terminal only, and only once a run has taken a while."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator

DELAY_SECONDS = 1.0
REFRESH_SECONDS = 0.2

Total = float | Callable[[], float | None] | None


class Progress:
    """Work done so far. `total` may be set at any time; without one the bar only counts."""

    def __init__(self, total: Total) -> None:
        self.done: float = 0
        self.total = total
        self._finished = threading.Event()
        self._drawing: threading.Thread | None = None

    def advance(self, amount: float = 1) -> None:
        self.done += amount

    def close(self) -> None:
        """Take the bar off the screen for good, as before results go to the same terminal."""
        self._finished.set()
        if self._drawing:
            self._drawing.join()

    def _start(self, label: str) -> None:
        self._drawing = threading.Thread(target=self._draw, args=(label,), daemon=True)
        self._drawing.start()

    def _draw(self, label: str) -> None:
        if self._finished.wait(DELAY_SECONDS):
            return
        from rich import progress as rich
        from rich.console import Console

        console = Console(stderr=True)
        bar = rich.Progress(
            rich.TextColumn(label, markup=False),
            rich.BarColumn(),
            rich.TaskProgressColumn(text_format_no_percentage="{task.completed:,.0f}"),
            rich.TimeElapsedColumn(),
            rich.TextColumn("{task.fields[left]}"),
            console=console,
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
        )
        task = bar.add_task(label, total=None, left="")
        with bar:
            console.show_cursor()  # a killed run could not bring it back
            bar.refresh()
            total = self.total() if callable(self.total) else None
            while not self._finished.wait(REFRESH_SECONDS):
                total = total if callable(self.total) else self.total
                seconds = DELAY_SECONDS + (bar.tasks[0].elapsed or 0)
                bar.update(task, total=total, completed=self.done, left=time_left(self.done, total, seconds))
                bar.refresh()


def time_left(done: float, total: float | None, seconds: float) -> str:
    if not done or not total or done > total:
        return ""
    minutes, rest = divmod(round(seconds * (total - done) / done), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02} left"


@contextlib.contextmanager
def progress(label: str, total: Total = None) -> Iterator[Progress]:
    """A total that is costly to find may be a function: it is called only if the bar appears."""
    state = Progress(total)
    if sys.stderr.isatty():
        state._start(label)
    try:
        yield state
    finally:
        state.close()
