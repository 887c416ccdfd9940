"""Shows a run's progress, in a notebook or on a terminal."""

import html
import sys
import time
from typing import Any

from ._program import Event

QUIET_SECONDS = 0.3
"""A run that ends sooner shows no bar."""
BAR_LETTERS = 24
CLEAR_LINE = "\r\x1b[K"


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class ProgressBar:
    """With `is_wanted` left at None, it shows where a person is looking."""

    def __init__(self, is_wanted: bool | None) -> None:
        self._is_in_notebook = in_notebook()
        is_watched = self._is_in_notebook or (sys.stderr is not None and sys.stderr.isatty())
        self._is_wanted = is_watched if is_wanted is None else is_wanted
        self._started = time.monotonic()
        self._is_shown = False
        self._output: Any = None

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        self._clear()

    def watch(self, event: Event) -> None:
        if event["event"] == "notice":
            self._clear()
            print(event["message"], file=sys.stderr)
        is_due = self._is_wanted and time.monotonic() - self._started > QUIET_SECONDS
        if event["event"] == "progress" and is_due:
            self._draw(event["done"], _caption(event))

    def _draw(self, done: float, caption: str) -> None:
        self._is_shown = True
        if self._is_in_notebook:
            bar = f'<progress value="{done:.3f}" style="vertical-align: middle"></progress>'
            self._display({"text/html": f"{bar} {html.escape(caption)}", "text/plain": caption})
        else:
            bar = ("━" * round(done * BAR_LETTERS)).ljust(BAR_LETTERS)
            printable = "".join(filter(str.isprintable, caption))
            print(f"{CLEAR_LINE}{bar} {printable[:54]}", end="", file=sys.stderr, flush=True)

    def _clear(self) -> None:
        if self._is_shown and self._is_in_notebook:
            self._display({"text/html": "", "text/plain": ""})
        elif self._is_shown:
            print(CLEAR_LINE, end="", file=sys.stderr, flush=True)
        self._is_shown = False

    def _display(self, formats: dict[str, str]) -> None:
        if self._output is None:
            display = sys.modules["IPython"].display.display
            self._output = display(formats, raw=True, display_id=True)
        else:
            self._output.update(formats, raw=True)


def _caption(event: Event) -> str:
    done, seconds = event["done"], event["seconds"]
    left = f", {duration(seconds * (1 - done) / done)} left" if 0.01 < done < 1 else ""
    return f"{done:.0%}{left}: {', '.join(event['stages'])}"


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
