"""A progress bar with the time left, shown on a terminal only, and only once a run has taken a while."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator

DELAY_SECONDS = 1.0
REFRESH_SECONDS = 0.2
STALL_SECONDS = 2.0

Total = float | Callable[[], float | None] | None


class Progress:
    """Work done so far. `total` may be set at any time; without one the bar only counts."""

    def __init__(self, total: Total) -> None:
        self.done: float = 0
        self.total = total
        # Within one long query or pair, `done` stands still. The bar then follows this share of the current step.
        self.step: Callable[[], float | None] = lambda: None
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
            done, moved = self.done, DELAY_SECONDS
            while not self._finished.wait(REFRESH_SECONDS):
                total = total if callable(self.total) else self.total
                seconds = DELAY_SECONDS + (bar.tasks[0].elapsed or 0)
                if self.done != done:
                    done, moved = self.done, seconds
                share = self.step() if seconds - moved > STALL_SECONDS or not done else None
                if share is not None and not done:
                    percent, step = _place_in_step(share)
                    bar.update(task, total=100, completed=percent, left=f"of {step}")
                else:
                    notes = [time_left(done, total, seconds)]
                    notes += [] if share is None else ["({}% of {})".format(*_place_in_step(share))]
                    bar.tasks[0].total = total  # `update` would take None for no change
                    bar.update(task, completed=done, left=" ".join(notes))
                bar.refresh()


def _place_in_step(share: float) -> tuple[int, str]:
    """A long alignment fills its matrix again to find the path, so its share may pass 1."""
    passes, percent = divmod(int(100 * share), 100)
    return (percent, f"pass {passes + 1}") if share > 1 else (int(100 * share), "this step")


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
