"""Spreads independent tasks over the local cores or a Dask cluster, with the same results."""

import json
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar
from warnings import catch_warnings

import psutil

from forward_models._numerics.threads import thread_count
from forward_models.errors import InputError
from objectives.registry import registered
from synth.run.task import one_blas_thread, pack, perform
from synth.store.settings import versions

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_SECONDS_TO_CONNECT = 3
_SECONDS_FOR_A_WORKER = 120.0
_SECONDS_BETWEEN_CHECKS = 1.0
_GO_ON = "What was saved is safe: go on with --resume."


def spread(
    function: Callable[[Item], Outcome], items: Sequence[Item], scheduler: Any = None
) -> Iterator[Outcome]:
    """`function` of each item, in order, each on one core.

    `scheduler` is None for the local cores, a Dask scheduler's address or file, or a `Client`.
    """
    early: dict[int, Outcome] = {}
    with closing(as_finished(function, items, scheduler)) as finished:
        for index in range(len(items)):
            while index not in early:
                early.update([next(finished)])
            yield early.pop(index)
        next(finished, None)  # a pool that is left early is torn down, and slow to start again


def as_finished(
    function: Callable[[Item], Outcome], items: Sequence[Item], scheduler: Any = None
) -> Generator[tuple[int, Outcome], None, None]:
    """As `spread`, but each outcome comes with its item's index as soon as it is ready."""
    if scheduler is None and min(thread_count(), len(items)) < 2:
        for index, item in enumerate(items):
            with one_blas_thread():
                outcome = function(item)
            yield index, outcome
        return
    own_objectives = {name: each for name, each in registered().items() if not each.thread_safe}
    task = pack((function, own_objectives))
    parcels = [pack(numbered) for numbered in enumerate(items)]
    if scheduler is None:
        yield from _on_cores(task, parcels)
    else:
        with connected(scheduler) as client:
            yield from _on_cluster(client, task, parcels)


def _on_cores(task: bytes, parcels: list[bytes]) -> Iterator[Any]:
    from joblib.parallel import LokyBackend, Parallel, delayed

    class Watched(LokyBackend):  # Parallel itself takes an initializer only from joblib 1.5
        def configure(self, *arguments: Any, **options: Any) -> Any:
            # A pool is used again only if its initargs are equal.
            start = {"initializer": _die_with, "initargs": (os.getpid(), _surroundings())}
            return super().configure(*arguments, **options | start)

    pool = Parallel(
        thread_count(),
        backend=Watched(nesting_level=0),
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
    )
    outcomes = pool(delayed(perform)(task, parcel) for parcel in parcels)
    try:
        for outcome in outcomes:  # noqa: UP028  (`yield from` would close it with a warning)
            yield outcome
    except BrokenExecutor:
        raise InputError(
            "A worker process died, perhaps for want of memory; NUMBA_NUM_THREADS sets how many "
            f"run at once. {_GO_ON}"
        ) from None
    finally:
        with catch_warnings(action="ignore"):
            outcomes.close()


def _surroundings() -> object:
    """What a worker takes in only when it starts. A module may since be edited and reloaded."""
    edited = 0
    for module in list(sys.modules.values()):
        with suppress(OSError, TypeError, KeyError):
            edited = max(edited, Path(vars(module)["__file__"]).stat().st_mtime_ns)
    return Path.cwd(), list(sys.path), edited


def _die_with(parent: int, surroundings: object) -> None:
    """A worker that outlived a killed parent would go on writing, and keep its folder locked."""

    def watch() -> None:
        # Windows gives an orphan no new parent, so the process is looked up too.
        while os.getppid() == adopted_by and psutil.pid_exists(parent):
            time.sleep(0.05)
        os._exit(1)

    adopted_by = parent if os.name == "posix" else os.getppid()
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(client: Any, task: bytes, parcels: list[bytes]) -> Iterator[Any]:
    """Dask hands a dead worker's tasks to the others. What it cannot mend becomes a plain error."""
    from distributed import KilledWorker

    ours = versions()["arraysynth"]

    # Nested, so that it travels by value: the scheduler needs none of our packages.
    def arraysynth(parcel: bytes, task: bytes) -> Any:
        import synth.run.task

        return synth.run.task.perform(task, parcel, ours)

    finished: SimpleQueue[Any] = SimpleQueue()
    futures = set()
    try:
        _check_running(client)
        futures = set(client.map(arraysynth, parcels, task=task, pure=False))
        for future in futures:
            future.add_done_callback(finished.put)
        while futures:
            future = _next_finished(client, finished)
            outcome = future.result()
            futures.remove(future)
            yield outcome
    except KilledWorker as error:
        raise InputError(
            f"One task was running on {error.allowed_failures + 1} workers in turn when they died. "
            f"See their logs; they may need more memory. {_GO_ON}"
        ) from None
    except CancelledError:
        raise _lost() from None
    except Exception:
        _check_running(client)  # a broken connection surfaces as any of several errors
        raise
    finally:
        if futures and client.status == "running":
            with suppress(OSError):
                client.cancel(list(futures))


def _next_finished(client: Any, finished: SimpleQueue[Any]) -> Any:
    deserted_at = None
    while True:
        with suppress(Empty):
            return finished.get(timeout=_SECONDS_BETWEEN_CHECKS)
        _check_running(client)
        if client.nthreads():
            deserted_at = None
        elif deserted_at is None:
            deserted_at = time.monotonic()
            print(f"Waiting for a worker to join {client.scheduler.address}.", file=sys.stderr)
        # A cluster object, such as a SLURMCluster, has asked for workers that may be long queued.
        elif client.cluster is None and time.monotonic() - deserted_at > _SECONDS_FOR_A_WORKER:
            raise InputError(
                f"The scheduler has had no workers for {_SECONDS_FOR_A_WORKER:g} s. Start one with "
                f"`dask worker {client.scheduler.address}`. {_GO_ON}"
            )


def _check_running(client: Any) -> None:
    if client.status != "running":
        raise _lost() from None


def _lost() -> InputError:
    return InputError(
        "The connection to the Dask scheduler was lost, or the work was cancelled there. "
        f"Start it again, or leave out --scheduler. {_GO_ON}"
    )


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client for an address or a scheduler file, closed afterwards.

    A client, or None, passes through.
    """
    if scheduler is None or hasattr(scheduler, "submit"):
        yield scheduler
        return
    address = _address(scheduler)
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask: pip install ".[cluster]" in the checkout.'
        ) from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        if address.startswith("tls://") and re.search("ssl|tls exp|certif", str(error).lower()):
            raise InputError(
                f"The scheduler at {address} admits only those with its certificate. Set the "
                "DASK_DISTRIBUTED__COMM__TLS variables as its job does: see docs/cluster.md."
            ) from None
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "or leave out --scheduler to run on this machine."
        ) from None
    with client:
        yield client


def _address(scheduler: Any) -> str:
    if not isinstance(scheduler, str | Path) or not str(scheduler).strip():
        raise InputError(
            "scheduler must be an address such as tcp://127.0.0.1:8786, a scheduler file or a "
            f"Dask Client, but is {scheduler!r}."
        )
    if not str(scheduler).endswith(".json"):
        return str(scheduler)
    try:  # Dask itself would wait for the file for ever
        return json.loads(Path(scheduler).read_bytes())["address"]
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError(
            f"Cannot read a scheduler's address from {scheduler}. "
            f"Start one with `dask scheduler --scheduler-file {scheduler}`."
        ) from None
