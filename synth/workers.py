"""Spreads independent tasks over the local cores or a Dask cluster, with the same results on either."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any, TypeVar

import cloudpickle
from threadpoolctl import ThreadpoolController

from forward_models.errors import InputError
from forward_models.threads import one_thread, thread_count
from objectives.registry import registered

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_SECONDS_TO_CONNECT = 3
_SECONDS_FOR_A_WORKER = 120


def spread(
    function: Callable[[Item], Outcome], items: Sequence[Item], scheduler: Any = None
) -> Iterator[Outcome]:
    """`function` of each item, in order, each on one core.

    `scheduler` is None for the local cores, a Dask scheduler's address, or a Dask `Client`.
    """
    if scheduler is None and min(thread_count(), len(items)) < 2:
        for item in items:
            with one_blas_thread():
                outcome = function(item)
            yield outcome
        return
    own_objectives = {name: each for name, each in registered().items() if not each.thread_safe}
    task = cloudpickle.dumps((function, own_objectives))
    if scheduler is None:
        from joblib import Parallel, delayed

        pool = Parallel(thread_count(), return_as="generator", batch_size=1, max_nbytes=None)
        yield from pool(delayed(_perform)(task, item) for item in items)
        return
    with connected(scheduler) as client:
        futures = [client.submit(_perform, task, item, pure=False) for item in items]
        try:
            for future in futures:
                yield future.result()
        finally:
            client.cancel([future for future in futures if not future.done()])


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client for an address, closed afterwards. A client, or None, passes through."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask: pip install ".[cluster]" in the checkout.'
        ) from None
    try:
        client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`, "
            "or leave out --scheduler to run on this machine."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {scheduler} has no workers. Start one: dask worker {scheduler}"
            ) from None
        yield client


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS rounds differently on more threads, and its threads would compete with ours."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its own BLAS must be loaded to be found)

    return ThreadpoolController()


def _perform(task: bytes, item: Any) -> Any:
    with one_thread(), one_blas_thread():
        return _unpack(task)(item)


@lru_cache(maxsize=4)
def _unpack(task: bytes) -> Callable[[Any], Any]:
    function, own_objectives = cloudpickle.loads(task)
    registered().update(own_objectives)
    return function
