"""How a long solve tells its caller where it is, through any model or study that lies between."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str, float], None] | None] = ContextVar("progress", default=None)


@contextmanager
def reporting_to(listener: Callable[[str, float], None]) -> Iterator[None]:
    """Within this block, solves call `listener(stage, done)`, with `done` from 0 to 1."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(stage: str, done: float) -> None:
    if listener := _listener.get():
        listener(stage, done)
