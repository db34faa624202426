"""One task of a worker: how it is packed, and how it is performed on one core."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import cloudpickle
from threadpoolctl import ThreadpoolController

from forward_models._numerics.threads import one_thread
from forward_models.errors import InputError
from objectives.registry import registered
from synth.store.settings import versions

_unpacked = threading.local()


def pack(value: Any) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise InputError(
            f"The study cannot be sent to other processes: {error}. Open files and locks inside "
            "your function, not beside it; or keep to one process with NUMBA_NUM_THREADS=1."
        ) from None


def perform(task: bytes, parcel: bytes, version: str | None = None) -> tuple[int, Any]:
    if version and version != versions()["arraysynth"]:
        raise InputError(
            f"A worker has arraysynth {versions()['arraysynth']}, and this machine has {version}. "
            "Install the same version on both."
        )
    with one_thread(), one_blas_thread():
        # Each thread keeps its own copy, since a user's model need not be thread-safe.
        if getattr(_unpacked, "task", None) != task:
            _unpacked.contents, _unpacked.task = _unpack(task), task
        function, own_objectives = _unpacked.contents
        registered().update(own_objectives)
        index, item = _unpack(parcel)
        return index, function(item)


def _unpack(packed: bytes) -> Any:
    try:
        return cloudpickle.loads(packed)
    except ModuleNotFoundError as error:
        raise InputError(
            f"A worker cannot import {error.name}. Install it there or put it on the workers' "
            "PYTHONPATH, or move its code into the study script, which travels by itself."
        ) from None


class _Blas:
    """The limit holds for a whole process, so the last thread to leave is the one to lift it."""

    lock, limit, users = threading.Lock(), ExitStack(), 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS rounds differently on more threads, and its threads would compete with ours."""
    with _Blas.lock:
        if not _Blas.users:
            _Blas.limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        _Blas.users += 1
    try:
        yield
    finally:
        with _Blas.lock:
            _Blas.users -= 1
            if not _Blas.users:
                _Blas.limit.close()


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its own BLAS must be loaded to be found)

    return ThreadpoolController()
