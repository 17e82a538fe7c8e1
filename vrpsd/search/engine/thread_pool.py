"""A pool of threads for one search.

Compiled code releases Python's global interpreter lock, so each thread can use a core of its own.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")


class ThreadPool:
    """Runs up to `size` jobs at a time: one in the calling thread, the rest in other threads."""

    def __init__(self, size: int) -> None:
        self.size, self._executor = size, ThreadPoolExecutor(max(size - 1, 1))

    def map(self, job: Callable[..., Outcome], *iterables: Iterable[Any]) -> list[Outcome]:
        """Do as the built-in `map`, but in parallel. None of the `iterables` may be empty."""
        first, *others = zip(*iterables, strict=False)
        futures = [self._executor.submit(job, *arguments) for arguments in others]
        return [job(*first), *(future.result() for future in futures)]

    def close(self) -> None:
        """Let the pool's threads end once their jobs are done, without waiting for them."""
        self._executor.shutdown(wait=False)
