"""Runs independent tasks on any `concurrent.futures.Executor`."""

import os
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from itertools import islice
from queue import SimpleQueue
from threading import Event
from typing import Any, TypeVar

from rtfilter._errors import Error, UsageError
from rtfilter._spec.arguments import argument
from rtfilter._spec.values import Number

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_SUBMITTED = 1024  # keeps a cluster busy, without a future for each of a million files


def run_all(
    work: Callable[[Task, Event | None], Result],
    tasks: Sequence[Task],
    executor: Executor | None,
    jobs: int | None,
) -> Generator[tuple[int, Result | str], None, None]:
    """Yields each task's index with its result, or with the reason it failed, as tasks end.

    With no executor they run on threads, since the engine and the codecs release the GIL; `work`
    then gets an event that is set when it should give up.
    """
    if executor is not None and jobs is not None:
        raise UsageError("give jobs or an executor, not both")
    threads = argument(Number(least=1, most=1024, whole=True), jobs, "jobs") or os.cpu_count()
    cancelled = None if executor else Event()
    pool = executor or ThreadPoolExecutor(threads)
    waiting = iter(enumerate(tasks))
    running: dict[Future[Any], int] = {}
    # Not concurrent.futures.wait: Ctrl-C there can leave the futures' locks held for good.
    finished = SimpleQueue[Future[Any]]()
    try:
        while True:
            for at, task in islice(waiting, _MOST_SUBMITTED - len(running)):
                running[future := pool.submit(work, task, cancelled)] = at
                future.add_done_callback(finished.put)
            if not running:
                return
            error = (future := finished.get()).exception()
            yield running.pop(future), future.result() if error is None else _reason(error)
    finally:
        for future in running:
            future.cancel()
        if cancelled:
            cancelled.set()
            pool.shutdown()


def _reason(error: BaseException) -> str:
    return str(error) if isinstance(error, Error) else f"{type(error).__name__}: {error}"
