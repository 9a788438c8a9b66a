"""A progress bar that appears only once work turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from rtfilter._cli.messages import printable, say

if TYPE_CHECKING:
    from rich.progress import Progress

_BAR_AFTER_SECONDS = 0.5
_LINE_EVERY_SECONDS = 10


@contextmanager
def progress(label: str, quiet: bool) -> Iterator[Callable[[int, int | None], None]]:
    """Without a terminal it prints a plain line now and then."""
    is_terminal = sys.stderr.isatty()
    due = time.monotonic() + (_BAR_AFTER_SECONDS if is_terminal else _LINE_EVERY_SECONDS)
    bar = None

    def advanced(done: int, total: int | None) -> None:
        nonlocal bar, due
        if quiet or time.monotonic() < due:
            return
        if is_terminal:
            bar = bar or stack.enter_context(_bar(label))
            bar.update(bar.task_ids[0], completed=done, total=total)
        else:
            say(f"{label}: {done / total:.0%}" if total else f"{label}: {done:,} frames")
            due = time.monotonic() + _LINE_EVERY_SECONDS

    with ExitStack() as stack:
        yield advanced


def _bar(label: str) -> "Progress":
    from rich import progress as bars
    from rich.console import Console

    bar = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task(printable(label), total=None)
    return bar
