"""Runs tasks on a Dask cluster. Instances travel with the tasks, and records come back."""

from collections.abc import Iterable, Iterator
from itertools import islice

from vrpsd.lab.plan import Task
from vrpsd.lab.worker import failure, perform
from vrpsd.problem.errors import InputError
from vrpsd.records.format import Record

_CONNECT_SECONDS = 10
_TASKS_PER_THREAD = 2


class DaskExecutor:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("executor=dask needs the dask extra: pip install '.[dask]'") from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None

    @property
    def workers(self) -> int:
        return max(sum(self._client.nthreads().values()), 1)

    def run(self, tasks: Iterable[Task]) -> Iterator[Record]:
        """The scheduler itself repeats the task of a lost worker elsewhere."""
        from distributed import as_completed

        waiting, finishing = iter(tasks), as_completed(loop=self._client.loop)
        running: dict[object, Task] = {}

        def top_up() -> None:
            for task in islice(waiting, max(_TASKS_PER_THREAD * self.workers - len(running), 0)):
                future = self._client.submit(_perform, _Opaque(task), pure=False)
                running[future] = task
                finishing.add(future)

        top_up()
        for future in finishing:
            task = running.pop(future)
            if future.cancelled():
                raise InputError("the Dask scheduler is gone; repeat the command to resume")
            try:
                record = future.result()
            except Exception as error:
                record = failure(task, error)
            yield record
            top_up()

    def close(self) -> None:
        self._client.close()


class _Opaque:
    """Keeps Dask from taking the task apart in search of futures."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _perform(wrapped: _Opaque) -> Record:
    return perform(wrapped.task)
