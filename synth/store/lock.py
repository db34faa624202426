"""One writer for a folder, on any file system, and no lock that outlives a killed job."""

import errno
import json
import os
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock, Timeout

_SECONDS_BETWEEN_BEATS = 2.0
_SECONDS_OF_SILENCE = 30.0


def locked(folder: Path) -> AbstractContextManager[object]:
    """Raises `TimeoutError` if another process holds the folder."""
    if _has_flock(folder):
        return FileLock(folder / ".lock", timeout=0)
    return _marked(folder / ".owner")


def _has_flock(folder: Path) -> bool:
    """Lustre and NFS may be mounted without it. filelock then fails, or leaves a file for good."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno in (errno.EAGAIN, errno.EACCES)
    return True


@contextmanager
def _marked(path: Path) -> Iterator[None]:
    """A file that names its owner, who keeps changing it to show other machines that it lives."""
    owner = {"host": socket.gethostname(), "pid": os.getpid(), "born": _born(os.getpid())}
    if (found := _read(path)) is not None and _is_abandoned(path, found):
        path.unlink(missing_ok=True)
    try:
        with path.open("x") as file:
            json.dump(owner, file)
    except FileExistsError:
        raise Timeout(str(path)) from None
    done = threading.Event()

    def beat() -> None:
        for number in count():
            if done.wait(_SECONDS_BETWEEN_BEATS):
                return
            with suppress(OSError), path.open("r+") as file:
                json.dump(owner | {"beat": number}, file)

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    finally:
        done.set()
        heart.join()
        path.unlink(missing_ok=True)


def _is_abandoned(path: Path, found: bytes) -> bool:
    """Machines' clocks differ, so the file is watched rather than dated."""
    with suppress(ValueError, LookupError, TypeError):  # Its owner was killed while writing it.
        owner: dict[str, Any] = json.loads(found)
        if owner["host"] == socket.gethostname():
            return _born(owner["pid"]) != owner["born"] and _read(path) == found
    print(f"Waiting to see whether another machine still writes to {path.parent}.", file=sys.stderr)
    deadline = time.monotonic() + _SECONDS_OF_SILENCE
    while _read(path) == found:
        if time.monotonic() > deadline:
            return True
        time.sleep(_SECONDS_BETWEEN_BEATS / 4)
    return False


def _born(pid: int) -> int | None:
    """In seconds after boot, which tells a process from a later one of its number. None if dead."""
    with suppress(psutil.Error):
        if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
            return round(process.create_time() - psutil.boot_time())
    return None


def _read(path: Path) -> bytes | None:
    with suppress(FileNotFoundError):
        return path.read_bytes()
    return None
