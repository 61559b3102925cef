"""Independent runs on every core."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

# Windows cannot wait for more processes than this.
MOST_WORKERS = 60

Result = TypeVar("Result")


def each_run(run: Callable[[int], Result], count: int, workers: int | None = None) -> Iterator[Result]:
    """run(0), run(1), … in order. `run` must pickle."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = min(workers or cores, count, MOST_WORKERS)
    if workers == 1:
        with threadpool_limits(1):
            yield from map(run, range(count))
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _prepare)
    try:
        yield from pool.map(run, range(count))
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare() -> None:
    # Ctrl+C reaches every process of the console, and the first one is enough to report it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)
