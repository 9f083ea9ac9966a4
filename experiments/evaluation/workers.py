"""Running tasks here, in local processes or on a Dask cluster. Each task has one thread, so all three agree."""

import itertools
import os
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import joblib
import psutil
from threadpoolctl import threadpool_limits

from ...data.errors import InputError, RunFailed
from ...data.extras import install_command
from ...data.fingerprint import code_version

Task = Callable[[Any, Any], Any]
_POOL_START_SECONDS = 5.0
_ONE_AT_A_TIME = threading.Lock()
_LOST_WORKER = (
    "A worker was lost, most often for lack of memory. Use fewer workers, or give each more memory. Finished folds "
    "and trials are kept: the same command resumes from them."
)


def _leave_with(parent: int) -> None:
    """After `kill -9`, no one is left to stop the workers."""

    def watch() -> None:
        # Not by os.getppid, which on Windows goes on naming a parent that has died.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _numbered(task: Task, shared: Any, number: int, item: Any) -> tuple[int, Any]:
    return number, task(shared, item)


def _on_dask(task: Task, shared: list[Any], number: int, item: Any, version: str) -> tuple[int, Any]:
    if version != code_version():
        raise InputError(
            "A Dask worker has another version of neurofold or its libraries. Use one environment for all."
        )
    # Seeds and MNE's log level belong to the whole process.
    with _ONE_AT_A_TIME, threadpool_limits(1):
        return number, task(shared[0], item)


class _Parcel:
    """Hides data from Dask, which would search it for tasks. Unlike scattered data, it survives a lost worker."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __call__(self) -> list[Any]:
        return [self.content]


class Workers:
    """With no ``jobs`` given, processes start only once the work ahead is worth their start-up."""

    def __init__(self, jobs: int | None = 1, scheduler: str | None = None) -> None:
        if jobs is not None and jobs < 1 and jobs != -1:
            raise InputError(f"`--jobs` is {jobs}. Give 1 or more, or -1 for all cores.")
        cores = joblib.cpu_count()
        self.jobs = cores if jobs is None or jobs == -1 else min(jobs, max(2, cores))
        self.pool_pays = jobs is not None
        self.seconds_alone = 0.0
        self.client = None if scheduler is None else _connect(scheduler)

    def close(self) -> None:
        if self.client:
            self.client.close()

    def map(self, task: Task, shared: Any, items: Sequence[Any], slow: bool = False) -> Iterator[tuple[int, Any]]:
        """``task(shared, item)`` for each item, with its number, in the order that they finish."""
        if self.client:
            yield from self._map_on_dask(self.client, task, shared, items)
            return
        self.pool_pays |= slow
        done = 0
        while done < len(items) and (self.jobs == 1 or not self.pool_pays or len(items) - done == 1):
            started = time.perf_counter()
            result = task(shared, items[done])
            seconds = time.perf_counter() - started
            yield done, result
            done += 1
            self.seconds_alone += seconds
            self.pool_pays |= self.seconds_alone + seconds * (len(items) - done) > 2 * _POOL_START_SECONDS
        if done < len(items):
            yield from self._map_on_pool(task, shared, items, first=done)

    def _map_on_pool(self, task: Task, shared: Any, items: Sequence[Any], first: int) -> Iterator[tuple[int, Any]]:
        # joblib renews a worker that has grown, loses nothing by it, and warns all the same.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        try:
            with joblib.parallel_config(
                "loky", inner_max_num_threads=1, initializer=_leave_with, initargs=(os.getpid(),)
            ):
                pool = joblib.Parallel(self.jobs, return_as="generator_unordered")
                results = pool(
                    joblib.delayed(_numbered)(task, shared, number, items[number])
                    for number in range(first, len(items))
                )
            yield from results
        except BrokenExecutor as error:
            raise RunFailed(_LOST_WORKER) from error

    @staticmethod
    def _map_on_dask(client: Any, task: Task, shared: Any, items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        from distributed import KilledWorker, as_completed

        if not items:
            return
        parcel = client.submit(_Parcel(shared), key=f"shared-{uuid.uuid4().hex}")
        on_worker = partial(_on_dask, task, version=code_version())
        futures = []
        for number, (item, place) in enumerate(zip(items, _placements(client), strict=False)):
            key = f"{task.__name__}-{uuid.uuid4().hex}"
            futures.append(client.submit(on_worker, parcel, number, item, key=key, **place))
        try:
            for future in as_completed(futures, loop=client.loop):
                yield future.result()
        except KilledWorker as error:
            raise RunFailed(_LOST_WORKER) from error
        finally:
            client.cancel([*futures, parcel])


def _placements(client: Any) -> Iterator[dict[str, Any]]:
    """Dask spreads tasks only once there are more than two for each thread. Fewer would all follow the shared data."""
    for address in 2 * list(client.nthreads()):
        yield {"workers": [address], "allow_other_workers": True}
    yield from itertools.repeat({})


def _connect(address: str) -> Any:
    if not address.strip():
        raise InputError("`--scheduler` is empty. Give an address, such as tcp://HOST:8786, or leave it out.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError(f"`--scheduler` needs Dask. Install it with: {install_command('dask')}") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one, or leave out `--scheduler`."
        ) from None
    try:
        client.run_on_scheduler(code_version)
    except ImportError as error:
        client.close()
        raise InputError(
            f"The Dask scheduler at {address} cannot import neurofold ({error}). It unpacks the tasks, so start it in "
            "the same environment as the workers."
        ) from None
    return client
