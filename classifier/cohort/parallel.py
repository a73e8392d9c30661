"""Run one function over many items: in this process, on local cores, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import closing
from functools import lru_cache, partial
from itertools import islice
from typing import Any, TypeVar

from processor.features.function import catalogue
from streamer.errors import InputError, import_extra
from streamer.native.signals import interrupts_held
from streamer.progress import ProgressCallback

Item = TypeVar("Item")
Result = TypeVar("Result")

AHEAD = 3
"""Items in flight per worker. Enough to keep workers busy, and the bound on results held in memory."""
ATTEMPTS = 3
CLUSTER_WAIT_S = 30

_INTERRUPT_S = 0.2
# Windows waits on at most 63 handles, and the pool needs three of them itself.
_MAX_WORKERS = 60 if sys.platform == "win32" else sys.maxsize
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_function: Callable[[Any], Any]


def run_all(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: ProgressCallback | None = None,
    step: str = "Working",
) -> Generator[Result, None, None]:
    """Yield ``function(item)`` for each item, in order. An exception in ``function`` is raised here.

    ``function`` goes to each worker once, so bind large shared arguments to it with ``functools.partial``.
    Items whose worker dies are run again.

    >>> list(run_all(abs, [-1, 2, -3], jobs=1))
    [1, 2, 3]
    """
    from joblib import cpu_count

    todo = list(items)
    workers = min(jobs or cpu_count(), len(todo), _MAX_WORKERS)
    if (scheduler is not None or workers > 1) and (codes := catalogue.named()):
        function = partial(_with_families, codes, function)
    if scheduler is not None:
        results = _on_cluster(function, todo, scheduler)
    elif workers > 1:
        results = _on_cores(function, todo, workers)
    else:
        results = (_call(function, item) for item in todo)
    if report:
        report(step, 0, len(todo))
    with closing(results):
        for done, result in enumerate(results, 1):
            if report:
                report(step, done, len(todo))
            yield result


def _with_families(codes: dict[str, Any], function: Callable[[Item], Result], item: Item) -> Result:
    catalogue.restore(codes)
    return function(item)


def _call(function: Callable[[Item], Result], item: Item) -> Result:
    # Sums come out the same wherever they run only if the linear algebra is split the same way.
    with _thread_pools(len(sys.modules)).limit(limits=1):
        return function(item)


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Find the loaded libraries' pools. That is slow, so it is repeated only once ``modules`` has changed."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _in_order(submit: Callable[[Any], Any], items: Sequence[Any], ahead: int) -> Generator[Any, None, None]:
    waiting = iter(items)
    futures = deque(map(submit, islice(waiting, ahead)))
    while futures:
        future = futures.popleft()
        # Windows does not interrupt a wait for Ctrl-C, so there it is cut into short ones.
        while sys.platform == "win32" and isinstance(future, Future) and not future.done():
            wait([future], _INTERRUPT_S)
        yield future.result()
        futures.extend(map(submit, islice(waiting, 1)))


def _on_cores(
    function: Callable[[Item], Result], items: list[Item], workers: int
) -> Generator[Result, None, None]:
    # loky starts fresh interpreters with this one's import path, and does not run the user's script again.
    from joblib.externals.loky import ProcessPoolExecutor
    from joblib.externals.loky.backend import reduction

    def submit(item: Item) -> Any:
        with interrupts_held():
            return pool.submit(_work, item)

    # As bytes, so that a worker is listening to its lifeline before it imports what the function needs.
    packed = bytes(reduction.dumps(function))
    done = failures = 0
    while done < len(items):
        lifeline, held = multiprocessing.Pipe(duplex=False)
        pool = ProcessPoolExecutor(
            workers, initializer=_start_worker, initargs=(packed, lifeline), env=_ONE_THREAD
        )
        try:
            for result in _in_order(submit, items[done:], AHEAD * workers):
                done, failures = done + 1, 0
                yield result
        except BrokenExecutor as error:
            failures += 1
            if failures == ATTEMPTS:
                raise RuntimeError(
                    f"A worker process died {ATTEMPTS} times in a row, most likely because memory ran out. "
                    "Try a lower --jobs."
                ) from error
        finally:
            # Not loky's kill_workers, which fails in a thread of its own while items are still queued.
            if done < len(items):
                held.close()
            pool.shutdown()
            held.close()
            lifeline.close()


def _start_worker(packed: bytes, lifeline: Any) -> None:
    global _function
    # Ctrl-C reaches the whole process group. The parent alone answers it, by ending its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_cut, args=(lifeline,), daemon=True).start()
    _function = pickle.loads(packed)


def _exit_when_cut(lifeline: Any) -> None:
    """End this worker when the parent closes its pipe, by dying or by wanting no more results."""
    try:
        lifeline.recv_bytes()
    finally:
        os._exit(1)


def _work(item: Any) -> Any:
    return _call(_function, item)


def _on_cluster(
    function: Callable[[Item], Result], items: list[Item], address: str
) -> Generator[Result, None, None]:
    distributed = import_extra("distributed", "dask")
    import dask

    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). "
            "Give the address that `dask scheduler` printed, or leave out --scheduler."
        ) from error
    # The function is a task, not scattered data, so the scheduler can replace a copy that dies with a worker.
    with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        try:
            client.wait_for_workers(1, timeout=CLUSTER_WAIT_S)
        except TimeoutError as error:
            raise InputError(
                f"The Dask scheduler at {address} has no workers. Start some with: dask worker {address}"
            ) from error
        _check_installed(client, address)
        shared = client.submit(_Sealed.open, _Sealed(function), pure=False)
        ahead = AHEAD * max(1, sum(client.nthreads().values()))
        yield from _in_order(
            lambda item: client.submit(_call_sealed, shared, _Sealed(item), pure=False), items, ahead
        )


def _check_installed(client: Any, address: str) -> None:
    """Refuse a cluster on which this version of eegwatch cannot be imported."""

    # Nested, so that it travels as code and runs where this module is missing.
    def installed() -> str:
        from importlib import import_module, metadata

        try:
            import_module("classifier.cohort.parallel")
            return f"has eegwatch {metadata.version('eegwatch')}"
        except Exception as error:
            return f"cannot import eegwatch ({error})"

    found = {f"worker {name}": state for name, state in client.run(installed).items()}
    found["the scheduler"] = client.run_on_scheduler(installed)
    if unfit := [f"{name} {state}" for name, state in found.items() if state != installed()]:
        raise InputError(
            f"The Dask cluster at {address} cannot do this work: {'; '.join(unfit[:3])}. This machine "
            f"{installed()}. Install the same on the scheduler and every worker, or leave out --scheduler."
        )


class _Sealed:
    """Hides a value from Dask, which would otherwise search tuples and lists for tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def open(self) -> Any:
        return self.value


def _call_sealed(function: Callable[[Any], Any], item: _Sealed) -> Any:
    return _call(function, item.open())
